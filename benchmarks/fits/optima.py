"""Does `compare` reach the likelihood of the published values: from those values, and from values up to tenfold off?

optima.json has that log likelihood for each problem of the PEtab benchmark collection that is used.
"""

import json
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from cases.first_drafts import write_draft
from cases.running import plain_parser
from joblib import Parallel, delayed

import sbml_boundary as sb

CASES = Path(__file__).with_name("optima.json")
ROUGH_FOLD, ROUGH_DRAWS = 10.0, 2
SHORT = 2.0  # of log likelihood, that still counts as reached


def run_case(name: str, published: float, problems: Path, seed: int | None) -> dict[str, object]:
    """From rough values if there is a seed."""
    case = {"case": name, "problem": name, "edits": []}
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        problem = write_draft(case, problems, Path(scratch))
        if seed is not None:
            table = pd.read_csv(problem.with_name("parameter.tsv"), sep="\t", index_col="parameterId")
            values = table.nominalValue[table.estimate == 1]
            values *= ROUGH_FOLD ** np.random.default_rng([seed, *name.encode()]).uniform(-1, 1, len(values))
            write_draft(case | {"values": values.to_dict()}, problems, Path(scratch))
        started = time.process_time()
        fit = sb.compare([problem.with_name("model.xml")], data=problem, jobs=1).iloc[0]
    figures = {"short": published - fit.log_likelihood, "evidence": fit.log_evidence}
    return {"problem": name, "rough": seed is not None, **figures, "seconds": time.process_time() - started}


def main() -> None:
    parser = plain_parser(__doc__)
    parser.add_argument("problems", type=Path, help="a folder of problems of the PEtab benchmark collection")
    parser.add_argument("--rows", help="write each fit to this CSV file")
    options = parser.parse_args()
    cases = list(json.loads(CASES.read_text()).items())[:: options.every]
    seeds = [None, *range(options.seed, options.seed + ROUGH_DRAWS)]
    runs = (delayed(run_case)(*case, options.problems, seed) for case in cases for seed in seeds)
    rows = pd.DataFrame(Parallel(options.jobs)(runs))
    if options.rows:
        rows.to_csv(options.rows, index=False)
    rough, own = rows[rows.rough], rows[~rows.rough].set_index("problem")
    moved = (rough.evidence - rough.problem.map(own.evidence))[rough.short <= SHORT].abs().median()
    for words, part in (("published", own), ("rough", rough)):
        print(
            f"from {words} values: {(part.short <= SHORT).sum()} of {len(part)}, median {part.seconds.median():.1f} s"
        )
    print(f"the log evidence moves between them by a median of {moved:.2f}")


if __name__ == "__main__":
    main()
