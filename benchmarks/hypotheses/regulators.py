"""Where do published models have their regulators? It gives the factors of `priors.REGULATION_TRAITS`.

One regulator at a time is taken out of a curated model. A conditional logit then picks it from among all the pairs of
a reaction and a species, by their traits alone. Each model counts once, and those of regulation.py are left out.
"""

import argparse
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cases.lost_regulators import read_gaps
from scipy.optimize import minimize
from scipy.special import log_softmax

from sbml_boundary.errors import InputError
from sbml_boundary.inference.hypotheses.edits.amended import Amended
from sbml_boundary.inference.hypotheses.edits.roles import Roles
from sbml_boundary.inference.statistics.priors import REGULATION_TRAITS
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.expression import with_values
from sbml_boundary.network.mathematics.rate_law import TIME

TRAITS = ["slowed", *REGULATION_TRAITS]
SPECIES, MOST_OF_A_MODEL = range(5, 41), 4


def regulations(model: Amended) -> Iterator[tuple[str, str, bool]]:
    """A reaction, its regulator, and whether that slows it. Absent species get a level, so that all laws run."""
    state, initial = model.given.state, model.given.initial
    usual = np.median([abs(initial[name]) for name in state if abs(initial[name]) > 0] or [1.0])
    values = initial | {name: 0.3 * usual for name in state if not abs(initial[name]) > 0} | {TIME: 1.0}
    for step in model.steps.values():
        law, own = model.rate_of(step), dict(step.changes) if step.side(-1) else {}
        for name in sorted(law.symbols.intersection(state).difference(own)):
            before, after = (with_values([law], values | {name: k * values[name]})[0].value for k in (1, 1.3))
            if before and np.isfinite(after / before) and after != before:
                yield step.name, name, after / before < 1


def choices(model: Amended, answer: tuple[str, str, bool]) -> tuple[np.ndarray, int]:
    """The traits of each regulation that could be added to the model without this one, and the row of this one."""
    laws = {name: model.rate_of(step).symbols for name, step in model.steps.items()}
    laws[answer[0]] -= {answer[1]}
    roles, rows = Roles(model.steps, laws, model.given.state), {}
    for step in model.steps.values():
        for name in (each for each in model.given.state if each not in laws[step.name] | step.side(-1).keys()):
            for slows in (False, True):
                traits = [*roles.of_a_reaction(step.name, slows), *roles.of_a_regulator(name, dict(step.changes))]
                rows[step.name, name, slows] = [slows, *(each in traits for each in REGULATION_TRAITS)]
    return np.array([*rows.values()], dtype=float), [*rows].index(answer)


def cases_in(archive: Path, skipped: set[str]) -> Iterator[list[tuple[np.ndarray, int]]]:
    random = np.random.default_rng(0)
    with zipfile.ZipFile(archive) as models:
        for file in (each for each in sorted(models.namelist()) if each.endswith(".xml") and each[:-4] not in skipped):
            try:
                model = Amended(load_network(models.read(file)).kinetics)
            except InputError:
                continue
            if len(model.given.state) in SPECIES and (found := list(regulations(model))):
                yield [choices(model, found[k]) for k in random.permutation(len(found))[:MOST_OF_A_MODEL]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="a zip file of curated BioModels")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    models = list(cases_in(options.models, {gap.case.model for gap in read_gaps()}))

    def cost(weights: np.ndarray) -> float:
        return -np.mean([np.mean([log_softmax(rows @ weights)[k] for rows, k in each]) for each in models])

    fit = minimize(cost, np.zeros(len(TRAITS)))
    print(
        f"{len(models)} models; the traits make the true place {np.exp(cost(0 * fit.x) - fit.fun):.1f} times as likely"
    )
    for trait, weight in zip(TRAITS, fit.x, strict=True):
        print(f"{trait:22}{np.exp(weight):5.2f}")


if __name__ == "__main__":
    main()
