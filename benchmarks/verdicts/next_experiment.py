"""Does measuring the advised species narrow a set of suspects more often than measuring a random unmeasured one?"""

import re
from functools import partial

import numpy as np
from cases import accuracy_corpus as corpus
from cases import assays
from cases.running import for_each, parser_for, shown

import sbml_boundary as sb

ASSAY = assays.Assay(4, 12, 2, 0.05, unmeasured=0.5)


def run_case(sbml: str, case: corpus.Case, seed: int) -> tuple[bool, bool] | None:
    """None if there is no set to narrow, or nothing to choose from."""
    model = assays.given_model(sbml, case, ASSAY, seed)

    def audit(also_measured: str = "") -> sb.Result:
        return sb.audit(model, data=assays.sample(sbml, case, ASSAY, seed, also_measured).table, jobs=1)

    def narrows(species: str) -> bool:
        """To a smaller set that overlaps the old one and holds a species that is truly driven."""
        driven = {name for name, share in case.hidden_share.items() if share}
        return any(
            len(each) < len(widest) and {*each} & {*widest} and {*each} & driven for each in audit(species).suspects
        )

    first = audit()
    widest = max(first.suspects, key=len, default=[])
    if len(widest) < 2 or not (advice := re.search(r"measure (\S+) too", first.table.remedy[widest[0]])):
        return None
    drawn = str(case.random(seed, 5).choice(first.table.index[~first.table.measured]))
    followed = narrows(advice[1])
    return followed, followed if drawn == advice[1] else narrows(drawn)


def main() -> None:
    options = parser_for(__doc__).parse_args()
    rows = np.array(
        [row for row in for_each(partial(run_case, seed=options.seed), corpus.read_cases(), options) if row]
    )
    advised, drawn = rows.mean(axis=0)
    print(f"{len(rows)} sets narrowed by  {shown({'the advice': advised, 'a random choice': drawn})}")


if __name__ == "__main__":
    main()
