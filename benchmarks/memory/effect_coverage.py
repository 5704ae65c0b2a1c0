"""How often the effect's interval holds the true effect, which the simulation behind the data gives.

    python -m memory.effect_coverage FOLDER_OR_ZIP --condition noisy [--with-model] [--method memory]
    python -m memory.effect_coverage FOLDER_OR_ZIP --condition doses [--audit]

The models are those of accuracy.py. A species with no interval counts as not covered.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from cases import accuracy_corpus as corpus
from cases import assays
from joblib import Parallel, delayed
from scipy.optimize import least_squares

import sbml_boundary as sb
from sbml_boundary.inference.effect import INDEPENDENT, effect, fit_weights
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.rate_law import TIME, RateLaw
from sbml_boundary.network.network import Network

ROUNDING = 1e-4  # an interval that misses by less holds the truth, since neither is ever shown to more digits
NUDGE = 1e-6
ANCHOR = 1e-3  # pull on the constants' logarithms, only so that those which do not matter stay finite


def true_effects(
    network: Network, observed: Sequence[str], times: np.ndarray, states: Mapping[str, np.ndarray], blind: bool
) -> pd.Series:
    """`states` has every species of the full `network`, free of noise, each of shape (experiments, times)."""
    count = len(states[observed[0]])
    position = np.tile(np.arange(len(times)), count)
    point = {name: values.ravel() for name, values in states.items()} | {TIME: np.tile(times, count)}
    whole = known_laws(network, list(states), exact=True)
    permitted = whole if blind else known_laws(network, observed)
    with np.errstate(all="ignore"):
        return pd.Series(
            {name: _true_effect(name, whole, permitted, observed, point, position, blind) for name in observed}
        )


def _true_effect(
    species: str,
    whole: Sequence[RateLaw],
    permitted: Sequence[RateLaw],
    observed: Sequence[str],
    point: dict[str, np.ndarray],
    position: np.ndarray,
    blind: bool,
) -> float:
    whole, permitted = ([law for law in laws if law.stoichiometry.get(species)] for laws in (whole, permitted))
    if {name for law in whole for name in law.variables} <= {*observed, TIME}:
        return 0.0

    def rate(laws: Sequence[RateLaw], at: dict) -> np.ndarray:
        total = np.zeros(len(position))
        for k, law in enumerate(laws):
            constants = (at.get(name, value) for name, value in law.constants.items())
            flux = law.function(*(at[name] for name in law.variables), *constants)
            total += at.get(k, 1) * law.stoichiometry[species] * flux
        return total

    def slopes(at: dict) -> np.ndarray:
        here, steps = rate(permitted, at), NUDGE * (np.abs(values) + NUDGE * np.abs(values).mean(axis=1, keepdims=True))
        moved = [rate(permitted, at | {name: at[name] + step}) for name, step in zip(observed, steps, strict=True)]
        return np.nan_to_num((np.array(moved) - here) / steps, posinf=0, neginf=0)

    def refitted(shifts: np.ndarray) -> dict:
        return point | {name: value * np.exp(shift) for (name, value), shift in zip(free.items(), shifts, strict=True)}

    def misfit(shifts: np.ndarray) -> np.ndarray:
        return np.append(np.nan_to_num((true - rate(permitted, refitted(shifts))) * weights, nan=1), ANCHOR * shifts)

    # A factor on each law, its constants, and the level at which each hidden species is held.
    free: dict = dict.fromkeys(range(len(permitted)), 1.0)
    for law in permitted:
        free |= {name: value for name, value in law.constants.items() if value}
        free |= {name: point[name].mean() for name in law.variables if name not in (*observed, TIME)}
    true, values, shifts = rate(whole, point), np.array([point[name] for name in observed]), np.zeros(len(free))
    weights = fit_weights(true, values, slopes(refitted(shifts)), position)
    if free:
        shifts = least_squares(misfit, shifts, max_nfev=30, ftol=1e-3).x
    fitted, gradient = rate(permitted, refitted(shifts)), slopes(refitted(shifts))
    if blind:
        terms = np.vstack([values, np.ones_like(fitted), fitted])
        sizes = np.linalg.norm(terms * weights, axis=1) + 1e-300
        added = np.linalg.lstsq((terms * weights).T / sizes, (true - fitted) * weights, rcond=INDEPENDENT)[0] / sizes
        fitted, gradient = fitted + added @ terms, (1 + added[-1]) * gradient + added[:-2, None]
    return float(effect(true - fitted, fitted, values, gradient, position))


def run_case(case: corpus.Case, options: argparse.Namespace) -> pd.DataFrame | None:
    if (sbml := corpus.read_model(options.models, case)) is None:
        return None
    if options.condition == "doses":
        arguments = sbml, case, assays.ASSAYS["doses"], options.seed
        sample, model = assays.sample(*arguments), assays.given_model(*arguments)
    else:
        sample = corpus.sample(sbml, case, corpus.CONDITIONS[options.condition], options.seed)
        model = corpus.observed_part(sbml, case, options.seed) if options.with_model or options.audit else None
    method = {"method": options.method} if options.method else {}
    table = (sb.audit if options.audit else sb.detect)(model, data=sample.table, **method).table
    states = dict(zip(case.reference, np.moveaxis(sample.states, 2, 0), strict=True))
    truth = true_effects(load_network(sbml), list(case.hidden_share), sample.times, states, blind=model is None)
    rows = pd.DataFrame({"model": case.model, "hidden_share": case.hidden_share, "truth": truth})
    return rows.join(table[["verdict", "effect", "effect_low", "effect_high"]])


def figures(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(
        covered=rows.truth.between(rows.effect_low - ROUNDING, rows.effect_high + ROUNDING),
        width=rows.effect_high - rows.effect_low,
        error=(rows.effect - rows.truth).abs(),
    )
    groups = {
        "all species": rows,
        "truly interior": rows[rows.hidden_share == 0],
        "truly boundary": rows[rows.hidden_share > 0],
        "called boundary": rows[rows.verdict == "boundary"],
    }
    summary = [(len(g), g.covered.mean(), g.width.median(), g.error.median()) for g in groups.values()]
    return pd.DataFrame(summary, list(groups), ["species", "covered", "median width", "median error"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path)
    parser.add_argument("--condition", choices=[*corpus.CONDITIONS, "doses"], default="lab")
    parser.add_argument("--with-model", action="store_true", help="doses always comes with the model")
    parser.add_argument("--audit", action="store_true", help="call audit in place of detect")
    parser.add_argument("--method", help="passed on to detect")
    parser.add_argument("--every", type=int, default=1, help="take every Nth case")
    parser.add_argument("--seed", type=int, default=2, help="the intervals were developed on 0 and 1")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--rows", type=Path, help="write a row for each species here, as CSV")
    options = parser.parse_args()

    cases = corpus.read_cases()[:: options.every]
    rows = pd.concat(Parallel(options.jobs)(delayed(run_case)(case, options) for case in cases))
    if options.rows:
        rows.to_csv(options.rows, index_label="species")
    print(figures(rows).round(3).to_string())


if __name__ == "__main__":
    main()
