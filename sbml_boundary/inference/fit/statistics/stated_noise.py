"""What the user says about the noise: error bars, or PEtab's formulas at the nominal values."""

from __future__ import annotations

import numpy as np

from sbml_boundary.inference.fit.paths.collocation import Collocation
from sbml_boundary.inference.fit.problem.from_petab import nominal_value
from sbml_boundary.inference.fit.statistics.noise import Noise, first_noise
from sbml_boundary.network.mathematics.expression import replace, symbol, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME


def noise_of(about: Collocation) -> Noise:
    """A formula that depends on the state is evaluated on this path."""
    problem, mesh = about.system.problem, about.mesh
    points, observables, parameters = problem.points, problem.data.observables, problem.data.parameters or ()
    nominal = {each.name: nominal_value(each) for each in parameters}
    unguessed = {each.name: np.nan for each in parameters if np.isnan(each.value)}
    estimated = {each.name for each in parameters if each.estimated}
    stages = mesh.stage[mesh.step_of_point]
    by_formula = np.full(len(points), np.nan)
    groups: dict[object, int] = {}
    group_of = []
    for k, observable in enumerate(observables):
        open_: set[str] = set()
        for stage in np.unique(stages[points.observable == k]) if observable.noise else ():
            assert observable.noise is not None
            rows = (points.observable == k) & (stages == stage)
            open_ |= estimated & observable.noise.symbols
            constants = about.system.stages[stage].constants
            known = {symbol(name): constants[name] for name in observable.noise.symbols & constants.keys()}
            formula = with_values(replace([observable.noise], known), nominal | unguessed)
            state = about.path[mesh.step_of_point[rows], -1].T
            by_formula[rows] = Program(formula, [*about.system.variables, TIME])(*state, points.time[rows])[0]
        by_formula[points.observable == k] *= np.log(10) if observable.scale == "log10" else 1
        group_of.append(groups.setdefault(frozenset(open_) or observable.name, len(groups)))
    deviation = np.where(np.isnan(points.error), by_formula[points.point], points.error)
    laplace = np.array([each.distribution == "laplace" for each in observables])[points.observable[points.point]]
    adjustable = np.array([isinstance(key, frozenset) for key in groups])
    return first_noise(points, np.array(group_of)[points.observable], deviation**2 * (1 + laplace), adjustable, laplace)
