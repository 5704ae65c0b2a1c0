"""Score the hypotheses of `audit` on curated models in which one reaction has lost a regulator."""

from argparse import Namespace

from cases import accuracy_corpus as corpus
from cases import assays
from cases.lost_regulators import ASSAY, Gap, read_gaps, without_regulator
from cases.running import parser_for
from joblib import Parallel, delayed

from hypotheses import ranking


def run_case(gap: Gap, options: Namespace) -> dict[str, object]:
    sbml = corpus.read_model(options.models, gap.case)
    model = assays.given_model(without_regulator(sbml, gap), gap.case, ASSAY, options.seed)
    data = assays.sample(sbml, gap.case, ASSAY, options.seed).table
    answer = ranking.Answer(gap.acts_on, ["inhibition" if gap.slows else "catalysis"], [gap.regulator])
    return ranking.judged(f"{gap.case.model} {gap.reaction}", answer, model=model, data=data)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rows", help="write each case to this CSV file")
    options = parser.parse_args()
    gaps = read_gaps()[:: options.every]
    ranking.report(Parallel(options.jobs)(delayed(run_case)(each, options) for each in gaps), options.rows)


if __name__ == "__main__":
    main()
