"""The measurement that would tell the members of a set of suspects apart."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.inputs.accounts import Accounts

_TIMES_NAMED = 3
OTHER_ASSAY = 0.25  # a further assay has to separate twice as well to be advised


def what_to_measure(accounts: Accounts, members: Sequence[int]) -> str:
    """The unmeasured species on which the fits with an input on each member differ most."""
    best, problem = accounts.best.iterate, accounts.best.problem
    names, points = problem.kinetics.state, problem.points
    iterates = [best]
    for barred in range(1, len(members)):
        if rival := accounts.best_without(members[:barred]):
            iterates.append(rival.iterate)
    unread = [k for k, name in enumerate(names) if name not in problem.read_by]
    if not unread:
        return ""
    paths = np.array([each.path[each.mesh.step_of_point, -1][:, unread] for each in iterates])
    # A new assay has a scale of its own, so only shapes count.
    shapes = paths / np.sqrt((paths**2).mean(axis=1, keepdims=True)).clip(1e-300)
    spread = shapes.var(axis=0) + 1e-12 * np.isin(unread, members)
    place = int((spread.sum(axis=0) * np.where(np.isin(unread, members), 1, OTHER_ASSAY)).argmax())
    experiment = np.bincount(points.experiment, spread[:, place]).argmax()
    own = points.experiment == experiment
    times, label = best_times(points.time[own], spread[own, place]), problem.data.experiments[experiment].label
    return f"measure {names[unread[place]]} too, above all {at_times(times)} in '{label}', to tell which suspect it is"


def best_times(times: Floats, gains: Floats) -> tuple[float, ...]:
    return tuple(sorted(list(dict.fromkeys(times[np.argsort(-gains)].tolist()))[:_TIMES_NAMED]))


def at_times(times: Sequence[float]) -> str:
    return "at the time" + "s" * (len(times) > 1) + " " + ", ".join(f"{time:.3g}" for time in times)
