"""Score `audit`, or `detect` with a model, on curated BioModels measured as a laboratory would."""

import time
from functools import partial

import pandas as pd
from cases import accuracy_corpus as corpus
from cases import assays
from cases.running import for_each, parser_for, shown
from memory.accuracy import STRONG_SHARE, figures

import sbml_boundary as sb

RANDOM_STARTS = ("lab", "gels")
SMALL_SET = 3


def run_case(sbml: str, case: corpus.Case, condition: str, command: str, seed: int) -> pd.DataFrame:
    if condition in RANDOM_STARTS:
        data, model = (
            corpus.sample(sbml, case, corpus.CONDITIONS[condition], seed),
            corpus.observed_part(sbml, case, seed),
        )
    else:
        assay = assays.ASSAYS[condition]
        data, model = assays.sample(sbml, case, assay, seed), assays.given_model(sbml, case, assay, seed)
    started = time.perf_counter()
    result = getattr(sb, command)(model, data=data.table, jobs=1)
    truth = pd.DataFrame({"model": case.model, "hidden_share": case.hidden_share})
    return truth.join(result.table[["verdict", "score"]]).assign(
        seconds=time.perf_counter() - started,
        located=truth.index.isin([name for each in result.suspects if len(each) <= SMALL_SET for name in each]),
        astray=any(not truth.hidden_share.reindex(each).any() for each in result.suspects),
    )


def figures_of_sets(rows: pd.DataFrame) -> dict[str, float]:
    """Strong boundary species in a small set of suspects, and data sets with a set that holds no boundary species."""
    return {
        "located": rows.located[rows.hidden_share >= STRONG_SHARE].mean(),
        "astray": rows.groupby("model").astray.first().mean(),
    }


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--command", choices=["audit", "detect"], default="audit")
    parser.add_argument(
        "--conditions", nargs="+", choices=[*assays.ASSAYS, *RANDOM_STARTS], default=["single", "doses", "blots"]
    )
    options = parser.parse_args()
    for condition in options.conditions:
        run = partial(run_case, condition=condition, command=options.command, seed=options.seed)
        rows = pd.concat(for_each(run, corpus.read_cases(), options))
        found = figures(rows) | figures_of_sets(rows)
        print(f"{condition:16}{options.command:7}{rows.model.nunique()} models  {shown(found)}", flush=True)


if __name__ == "__main__":
    main()
