"""Score the completed model. One species is cut out of a curated model, and `detect` has to put something back.

It sees the cut model and eight noisy experiments. The completed model then has to predict doses that it never saw.
For comparison, the uncut model is fitted to the same data. With --cut reaction, the model lacks a reaction instead, so
any hidden species that `audit` proposes is a false one.
"""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import roadrunner
from cases import accuracy_corpus as corpus
from cases import assays
from cases.running import for_each, parser_for, shown

import sbml_boundary as sb

CASES = Path(__file__).with_name("completion_cases.jsonl")
SEEN = assays.Assay(8, 12, 2, 0.05)
UNSEEN = assays.Assay(4, 12, 1, 0.0, background=0.0, doses=(0.5, 2.5))


def prediction_error(sbml: str, truth: pd.DataFrame, observed: list[str]) -> float:
    """The root mean square, as a share of each species' size. Added species start as the model says."""
    runner, predicted = roadrunner.RoadRunner(sbml), []
    runner.integrator.absolute_tolerance = 1e-14
    for _, run in truth.groupby("experiment"):
        runner.reset()
        for species in observed:
            runner[f"[{species}]"] = run[species].iloc[0]
        try:
            predicted.append(np.array(runner.simulate(times=list(run.time), selections=[f"[{s}]" for s in observed])))
        except RuntimeError:
            return np.inf
    true = truth[observed].to_numpy()
    errors = (np.vstack(predicted) - true) / np.sqrt((true**2).mean(axis=0))
    return float(np.sqrt(np.nan_to_num(errors**2, nan=np.inf).mean()))


def run_case(sbml: str, case: corpus.Case, seed: int) -> dict[str, float]:
    observed, partners = list(case.hidden_share), {name for name, share in case.hidden_share.items() if share}
    truth, data = assays.sample(sbml, case, UNSEEN, seed + 1).table, assays.sample(sbml, case, SEEN, seed).table
    started = time.perf_counter()
    result = sb.detect(assays.given_model(sbml, case, SEEN, seed), data=data, jobs=1)
    try:
        added, completed = result.missing[result.missing.kind == "species"].partners.tolist(), result.completed_sbml()
    except sb.InputError:  # the fit did not converge
        added, completed = [], ""
    seconds, proposed = time.perf_counter() - started, {name for group in added for name in group}
    whole = sb.audit(assays.given_model(sbml, assays.with_nothing_hidden(case), SEEN, seed), data=data, proposals=False)
    is_sound = not whole.suspects and whole.table.score.notna().any()
    unedited = whole.completed_sbml(list(whole.hypotheses.kind).index("none")) if is_sound else ""
    return {
        "error of the true structure": prediction_error(unedited, truth, observed) if unedited else np.inf,
        "error": prediction_error(completed, truth, observed) if completed else np.inf,
        "error of the cut model": prediction_error(corpus.observed_part(sbml, case, 0, 1.0), truth, observed),
        "seconds": seconds,
        "one species": len(added) == 1,
        "partners right": len(proposed & partners) > len(proposed | partners) / 2,
        "reactions alone": not added and bool(completed) and len(result.missing) > 0,
    }


def run_without_a_reaction(sbml: str, case: corpus.Case, seed: int) -> str:
    case, assay = assays.with_nothing_hidden(case), replace(SEEN, flawed=True)
    data = assays.sample(sbml, case, assay, seed).table
    kinds = set(sb.audit(assays.given_model(sbml, case, assay, seed), data=data, jobs=1).missing.kind)
    return "a hidden species" if "species" in kinds else "reactions alone" if kinds else "nothing"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--cut", choices=["species", "reaction"], default="species")
    options = parser.parse_args()
    if options.cut == "reaction":
        proposed = for_each(partial(run_without_a_reaction, seed=options.seed), corpus.read_cases(CASES), options)
        print(f"{len(proposed)} models; proposed: {pd.Series(proposed).value_counts().to_dict()}")
        return
    rows = pd.DataFrame(for_each(partial(run_case, seed=options.seed), corpus.read_cases(CASES), options))
    shares = rows.select_dtypes(bool).assign(**{"within 10 %": rows.error <= 0.1}).mean()
    print(
        f"{len(rows)} models  medians: {shown(rows.select_dtypes(float).median().to_dict())}  {shown(shares.to_dict())}"
    )
    for label in ("one species", "reactions alone"):
        part = rows[rows[label]]
        print(f"{label}: {len(part)}, median error {part.error.median():.3f}, {(part.error < 0.03).sum()} under 3 %")


if __name__ == "__main__":
    main()
