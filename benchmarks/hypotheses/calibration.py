"""Are the probabilities of `audit`'s hypotheses and of their consensus honest?

Small models and signalling cascades get one edit from the catalogue, two, one from outside it, or none. A hypothesis is
right if its pieces are the planted ones: the same mechanisms and regulators, on some of the same species. For an edit
from outside the catalogue `unknown` is right, and with no edit `none` is. Of several right ones, only the most
probable counts. An answer of the consensus is right if a planted edit has that place, regulator or mechanism.
"""

import time

import numpy as np
import pandas as pd
from cases import planted, signalling
from cases.running import plain_parser
from joblib import Parallel, delayed

import sbml_boundary as sb
from sbml_boundary.inference.fit_findings import Hypothesis

TURNS = (
    "one",
    "none",
    "two",
    "one",
    "none",
    "outside",
    "one in a cascade",
    "none in a cascade",
    "one in a cascade",
    "outside in a cascade",
)
BINS = (0, 0.05, 0.2, 0.5, 0.8, 1)


def case_of(turn: str, rng: np.random.Generator) -> planted.Planted:
    truth, _, is_large = turn.partition(" in a ")
    source = signalling if is_large else planted
    pool = list(source.OUTSIDE if truth == "outside" else source.IN_CATALOGUE)
    names = rng.choice(pool, {"none": 0, "two": 2}.get(truth, 1), replace=False).tolist()
    return signalling.cascade("".join(names), rng) if is_large else planted.plant(names, rng)


def is_right(hypothesis: Hypothesis, truth: str, case: planted.Planted) -> bool:
    if truth in ("none", "outside") or hypothesis.kind in ("none", "unknown"):
        return (truth, hypothesis.kind) in (("none", "none"), ("outside", "unknown"))
    return len(hypothesis.pieces) == len(case.signatures) and all(
        any((x.mechanism, {*x.regulators}) == (how, by) and not where.isdisjoint(x.partners) for x in hypothesis.pieces)
        for how, where, by in case.signatures
    )


def run_case(number: int, seed: int) -> pd.DataFrame:
    turn = TURNS[number % len(TURNS)]
    case, truth, started = case_of(turn, np.random.default_rng([seed, number])), turn.split()[0], time.process_time()
    answers = {("how", how) for how, _, _ in case.signatures}
    answers |= {
        (question, name)
        for _, *sets in case.signatures
        for question, names in zip(("where", "by"), sets, strict=True)
        for name in names
    }
    try:
        result = sb.audit(case.model, data=case.data, jobs=1)
        hypotheses = result._run.completion.hypotheses  # the table has the pieces only in words
        rights = np.array([is_right(each, truth, case) for each in hypotheses])
        rows = [
            (x.probability, right, x.kind, x.words)
            for x, right in zip(hypotheses, rights & (rights.cumsum() == 1), strict=True)
        ]
        rows += [
            (x.probability, (x.question, x.answer) in answers, x.question, x.answer)
            for x in result.consensus.itertuples()
        ]
    except sb.InputError as refusal:
        rows = [(np.nan, False, "refused", str(refusal))]
    table = pd.DataFrame(rows, columns=["probability", "right", "kind", "words"]).rename_axis("rank").reset_index()
    return table.assign(case=number, truth=turn, planted=case.label, seconds=time.process_time() - started)


def reliability(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.groupby(pd.cut(rows.probability, BINS, include_lowest=True), observed=True)
    return groups.agg(answers=("right", "size"), stated=("probability", "mean"), right=("right", "sum"))


def main() -> None:
    parser = plain_parser(__doc__)
    parser.add_argument("--count", type=int, default=100, help="the number of data sets")
    parser.add_argument("--rows", help="write each answer to this CSV file")
    options = parser.parse_args()
    numbers = range(0, options.count, options.every)
    rows = pd.concat(Parallel(options.jobs)(delayed(run_case)(k, options.seed) for k in numbers), ignore_index=True)
    if options.rows:
        rows.to_csv(options.rows, index=False)
    is_consensus = rows.kind.isin(["where", "by", "how"])
    named = rows[rows.kind.isin(["reaction", "species", "reading"])]
    print(f"Hypotheses that name a mechanism\n{reliability(named).round(3)}\n")
    print(f"The consensus\n{reliability(rows[is_consensus]).round(3)}\n")
    for truth, part in rows[~is_consensus].groupby("truth"):
        first = part[part["rank"] == 0]
        counts = {
            "right first": int(first.right.sum()),
            "in three": int(part.right[part["rank"] < 3].sum()),
            **{f"{kind} first": int((first.kind == kind).sum()) for kind in ("none", "unknown", "refused")},
        }
        print(f"{truth:21}{len(first):3} data sets  {counts}  median {first.seconds.median():.0f} s")


if __name__ == "__main__":
    main()
