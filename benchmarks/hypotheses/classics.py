"""Score `audit` and `compare` on real measurements for which it is known what a simpler model lacks.

Each case is a folder with measurements.csv, accepted.ant, and perhaps simple.ant with the answer in case.json. It is
audited with the simple model, with the accepted one, and with the accepted one from constants up to tenfold off.
"""

import json
import time
from pathlib import Path
from typing import Any

import antimony
import numpy as np
import pandas as pd
from cases import disturbances
from cases.running import plain_parser, shown
from joblib import Parallel, delayed

import sbml_boundary as sb

ROUGH_FOLD, ROUGH_DRAWS = 10.0, 3
SURE = 0.8
FIGURES = {
    "simple": (
        "located",
        "astray",
        "mechanism right",
        "mechanism wrong",
        "in three",
        "sure and right",
        "sure and wrong",
    ),
    "accepted": ("quiet",),
    "rough": ("quiet",),
    "compare": ("accepted preferred",),
}


def rough_models(folder: Path, seed: int) -> list[str]:
    antimony.clearPreviousLoads()
    antimony.loadAntimonyString((folder / "accepted.ant").read_text())
    sbml, rng = antimony.getSBMLString(), np.random.default_rng([seed, *folder.name.encode()])
    return [disturbances.rescaled(sbml, lambda _: ROUGH_FOLD ** rng.uniform(-1, 1)) for _ in range(ROUGH_DRAWS)]


def is_right(row: Any, answer: dict[str, Any]) -> bool:
    """Of the right kind, at the right place and, if any are listed, by name."""
    named = row.mechanism in answer["mechanisms"] or not answer["mechanisms"]
    return row.kind == answer["kind"] and named and not set(answer["acts_on"]).isdisjoint(row.partners)


def judged(result: sb.Result, answer: dict[str, Any]) -> dict[str, object]:
    hits = [not set(answer["acts_on"]).isdisjoint(each) for each in result.suspects]
    named = list(result.hypotheses.query("kind in ('reaction', 'species')").head(3).itertuples())
    row = {"located": any(hits), "astray": not all(hits), "in three": any(is_right(each, answer) for each in named)}
    if not result.missing.empty:
        piece = result.missing.sort_values("evidence").iloc[-1]
        row |= {"mechanism right" if is_right(piece, answer) else "mechanism wrong": True, "first": piece.description}
    if named and named[0].probability >= SURE:
        row["sure and right" if is_right(named[0], answer) else "sure and wrong"] = True
    return row


def outcome(folder: Path, role: str, model: Path | str) -> dict[str, object]:
    data = folder / "measurements.csv"
    if role == "compare":
        evidence = sb.compare({"simple": folder / "simple.ant", "accepted": model}, data=data).evidence
        return {"accepted preferred": evidence["accepted"] > evidence["simple"], "log10 odds": evidence.diff().iloc[1]}
    result = sb.audit(model, data=data, jobs=1)
    row = {"suspects": result.suspects, "quiet": result.table.score.notna().any() and not result.suspects}
    return row | (judged(result, json.loads((folder / "case.json").read_text())) if role == "simple" else {})


def run(folder: Path, role: str, model: Path | str) -> dict[str, object]:
    started = time.perf_counter()
    try:
        row = outcome(folder, role, model)
    except sb.InputError as refusal:
        print(f"{folder.name}, {role}: {refusal}", flush=True)
        row = {}
    return {"case": folder.name, "role": role, **row, "seconds": round(time.perf_counter() - started, 1)}


def main() -> None:
    parser = plain_parser(__doc__)
    parser.add_argument("cases", type=Path, help="a folder with a folder for each case")
    parser.add_argument("--roles", nargs="+", choices=FIGURES, default=list(FIGURES))
    parser.add_argument("--rows", type=Path, help="write a row for each run here, as CSV")
    options = parser.parse_args()

    runs = []
    for folder in sorted(path.parent for path in options.cases.glob("*/accepted.ant"))[:: options.every]:
        simple, accepted = folder / "simple.ant", folder / "accepted.ant"
        models = {"accepted": [accepted], "rough": rough_models(folder, options.seed)}
        models |= {"simple": [simple], "compare": [accepted]} if simple.exists() else {}
        runs += [(folder, role, model) for role in options.roles for model in models.get(role, ())]
    if not runs:
        parser.error(f"{options.cases} holds no case")
    rows = pd.DataFrame(Parallel(options.jobs)(delayed(run)(*each) for each in runs))
    if options.rows:
        rows.to_csv(options.rows, index=False)
    for role, part in rows.groupby("role", sort=False):
        shares = part.reindex(columns=FIGURES[role]).eq(True).mean().to_dict()
        print(f"{role:9}{len(part)} runs  {shown(shares | {'median seconds': part.seconds.median()})}")


if __name__ == "__main__":
    main()
