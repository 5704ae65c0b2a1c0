"""Are the probabilities of `audit`'s hypotheses honest?

Small models get one edit from the catalogue, two, one from outside it, or none. A hypothesis is right if its pieces are
the planted ones: the same mechanisms, on the same species, driven by the same species. For an edit from outside the
catalogue `unknown` is right, and with no edit `none` is. Where several differ only in the form of a rate law, the most
probable alone counts as right.
"""

from __future__ import annotations

import time

import numpy as np
import pandas as pd
import planted
from joblib import Parallel, delayed
from running import plain_parser, shown

import sbml_boundary as sb
from sbml_boundary.inference.fit_findings import Hypothesis, Piece

TURNS = ("one", "none", "two", "one", "none", "outside")
BINS = (0, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 1)


def signature(piece: Piece, species: set[str]) -> planted.Signature:
    formulas = [*(each.rate for each in piece.reactions), *(each.factor for each in piece.changed)]
    read = {name for each in formulas for name in each.symbols} & species
    return piece.mechanism, frozenset(piece.partners), frozenset(read)


def is_right(hypothesis: Hypothesis, truth: str, case: planted.Planted) -> bool:
    if truth in ("none", "outside") or hypothesis.kind in ("none", "unknown"):
        return (truth, hypothesis.kind) in (("none", "none"), ("outside", "unknown"))
    return {signature(each, set(case.data.columns)) for each in hypothesis.pieces} == case.signatures


def run_case(number: int, seed: int) -> pd.DataFrame:
    rng, truth = np.random.default_rng([seed, number]), TURNS[number % len(TURNS)]
    pool = list(planted.OUTSIDE if truth == "outside" else planted.IN_CATALOGUE)
    case = planted.plant(rng.choice(pool, {"none": 0, "two": 2}.get(truth, 1), replace=False).tolist(), rng)
    started = time.perf_counter()
    try:
        # The table of hypotheses has the pieces only in words.
        hypotheses = sb.audit(case.model, data=case.data, jobs=1)._run.completion.hypotheses
        rows = [(x.probability, is_right(x, truth, case), x.kind, x.words) for x in hypotheses]
    except sb.InputError as refusal:
        rows = [(np.nan, False, "refused", str(refusal))]
    table = pd.DataFrame(rows, columns=["probability", "right", "kind", "words"]).rename_axis("rank").reset_index()
    table["right"] &= table.right.cumsum() == 1
    return table.assign(case=number, truth=truth, planted=case.label, seconds=time.perf_counter() - started)


def reliability(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.groupby(pd.cut(rows.probability, BINS, include_lowest=True), observed=True)
    return groups.agg(hypotheses=("right", "size"), stated=("probability", "mean"), right=("right", "mean"))


def main() -> None:
    parser = plain_parser(__doc__)
    parser.add_argument("--count", type=int, default=120, help="the number of data sets")
    parser.add_argument("--rows", help="write each hypothesis to this CSV file")
    options = parser.parse_args()
    numbers = range(0, options.count, options.every)
    rows = pd.concat(Parallel(options.jobs)(delayed(run_case)(k, options.seed) for k in numbers), ignore_index=True)
    if options.rows:
        rows.to_csv(options.rows, index=False)
    print(f"All hypotheses\n{reliability(rows).round(3)}\n")
    print(f"Those that name a mechanism\n{reliability(rows[rows.kind.isin(['reaction', 'species'])]).round(3)}\n")
    for truth, part in rows.groupby("truth"):
        first = part[part["rank"] == 0]
        figures = {
            "right first": first.right.mean(),
            "in three": part.right[part["rank"] < 3].sum() / len(first),
            "none first": (first.kind == "none").mean(),
            "unknown first": (first.kind == "unknown").mean(),
            "refused": (first.kind == "refused").mean(),
            "median seconds": first.seconds.median(),
        }
        print(f"{truth:8}{len(first):3} data sets  {shown(figures)}")


if __name__ == "__main__":
    main()
