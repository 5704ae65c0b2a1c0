"""What the rates and readings take as their arguments, along a path."""

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.inputs.paths.mesh import Mesh
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.network.mathematics.expression import symbol

_NARROWEST_RAMP = 1e-3  # of the sides of its comparison
_STEPS_ON_A_RAMP = 4  # on either side


def arguments_along(system: System, mesh: Mesh, path: Floats, slots: Floats) -> Floats:
    """(`System.arguments`, steps, 3), for a path in the model's units."""
    n, experiments = path.shape[2], system.problem.data.experiments
    arguments, clock = np.empty((len(system.arguments), len(mesh), 3)), n + slots.shape[1]
    arguments[:n] = path.transpose(2, 0, 1)
    arguments[n:clock] = slots[mesh.stage].T[..., None]
    arguments[clock] = mesh.times
    for row, name in enumerate(system.inputs, clock + 1):
        for stage, steps in mesh.stage_steps:
            course = experiments[system.experiment_of_stage[stage]].inputs.get(name)
            if course is not None:
                times = np.where(mesh.resting[steps, None], -np.inf, mesh.times[steps])
                arguments[row, steps] = np.interp(times, *course)
            else:
                arguments[row, steps] = system.stages[stage].constants.get(name, symbol(name)).value
    if system.ramps:
        sides = system.ramps.sparse(arguments.reshape(len(arguments), -1))[0].T.reshape(2, -1, len(mesh), 3)
        gaps = np.concatenate([np.roll(sides[0, ..., -1:], 1, axis=1), sides[0]], axis=2)
        # With the reach of its neighbours too, a ramp always spans several nodes, whose sum then moves evenly.
        reach = np.nan_to_num(np.ptp(gaps, axis=2)) * (mesh.width > 0)
        reach = np.maximum(reach, np.maximum(np.roll(reach, 1, axis=1), np.roll(reach, -1, axis=1)))
        widths = np.fmax(reach, _NARROWEST_RAMP * abs(sides[1]).mean(axis=2))
        # The steps on one ramp have to agree on its width, or its slopes would not add up to one.
        distance = 2 * np.where(gaps.min(axis=2) * gaps.max(axis=2) > 0, abs(gaps).min(axis=2), 0)
        for shift in (1, -1) * _STEPS_ON_A_RAMP:
            beside = np.roll(np.where(distance < widths, widths, 0), shift, axis=1)
            widths = np.where(distance < beside, np.maximum(widths, beside), widths)
        arguments[-len(widths) :] = widths[..., None] + 1e-300
    return arguments
