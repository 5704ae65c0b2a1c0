"""Score the hypotheses of `audit` on real measurements: published models, each with one mechanism taken out.

cases/drafts.jsonl says what each draft lacks. That is model-labelled, from the published model. A draft comes with its
constants refitted, as a modeller would bring it.
"""

import json
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

from cases.first_drafts import write_draft
from cases.running import plain_parser
from joblib import Parallel, delayed

from hypotheses import ranking

CASES = Path(__file__).parents[1] / "cases" / "drafts.jsonl"


def run_case(case: dict[str, Any], options: Namespace) -> dict[str, object]:
    answer = ranking.Answer(case["acts_on"], case["mechanisms"], case["regulators"])
    with tempfile.TemporaryDirectory() as scratch:
        problem = write_draft(case, options.problems, Path(scratch))
        involving = case["regulators"][:1] if options.involving else None
        return ranking.judged(case["case"], answer, data=problem, involving=involving, seed=options.seed)


def main() -> None:
    parser = plain_parser(__doc__)
    parser.add_argument("problems", type=Path, help="a folder of problems of the PEtab benchmark collection")
    parser.add_argument("--only", nargs="+", default=[""], help="beginnings of the cases' names")
    parser.add_argument("--involving", action="store_true", help="name the regulator, in the cases that have one")
    parser.add_argument("--rows", help="write each case to this CSV file")
    parser.set_defaults(seed=0)
    options = parser.parse_args()
    cases = [x for x in map(json.loads, CASES.read_text().splitlines()) if x["case"].startswith(tuple(options.only))]
    cases = [each for each in cases if each["regulators"] or not options.involving][:: -options.every]
    ranking.report(Parallel(options.jobs)(delayed(run_case)(each, options) for each in cases), options.rows)


if __name__ == "__main__":
    main()
