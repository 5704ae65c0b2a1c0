"""The fit's likelihood, gradient and Fisher information, timed beside AMICI's through pyPESTO at the same tolerance.

It needs `pip install "amici[petab]" pypesto`, and a C++ compiler for AMICI. The folder holds PEtab problems.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from sbml_boundary.inference.fit.optimum import first_objective
from sbml_boundary.inference.problem.building import problems_of
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.measurements.petab import read_petab

PROBLEMS = "Boehm,Sneyd,Raia,Elowitz,Crauste,Bachmann"
TOLERANCE = 1e-4


def ours(path: Path) -> Callable[[], float]:
    network, data = read_petab(path, None)
    (problem,) = problems_of(network.kinetics, data)
    objective = replace(first_objective(problem, StatisticalModel(problem)), tolerance=TOLERANCE)
    sizes = objective.at(problem.unknowns.first).prediction.sizes

    def evaluate() -> float:
        found = objective.at(problem.unknowns.first, sizes)
        found.free  # noqa: B018  # it takes the gradient and the information
        return found.log_likelihood + problem.points.log_jacobian

    return evaluate


def amicis(path: Path, folder: Path) -> Callable[[], float]:
    import pypesto.petab

    importer = pypesto.petab.PetabImporter.from_yaml(str(path), output_folder=str(folder / path.stem))
    problem = importer.create_problem()
    objective, values = problem.objective, np.array(importer.petab_problem.x_nominal_free_scaled)
    objective = getattr(objective, "_objectives", [objective])[0]
    objective.amici_solver.set_relative_tolerance(TOLERANCE)
    objective.amici_solver.set_absolute_tolerance(TOLERANCE**2)
    values = values if problem.objective is objective else problem.get_full_vector(values)
    return lambda: -objective(values, sensi_orders=(0, 1, 2))[0]


def timed(evaluate: Callable[[], float]) -> tuple[float, float]:
    """The log likelihood, and the least of several times."""
    value, times = evaluate(), []
    for _ in range(7):
        began = time.process_time()
        evaluate()
        times.append(time.process_time() - began)
    return value, min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=Path)
    parser.add_argument("--only", default=PROBLEMS, help="comma-separated beginnings of their names")
    options, ratios = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only.split(","):
            path = next(options.problems.glob(f"{name}*/*.yaml"))
            (value, seconds), (other, theirs) = timed(ours(path)), timed(amicis(path, Path(folder)))
            ratios.append(theirs / seconds)
            print(f"{name:10} {ratios[-1]:5.1f} times as fast; log likelihood {value:.2f} and {other:.2f}", flush=True)
    print(f"median {np.median(ratios):.1f}")


if __name__ == "__main__":
    main()
