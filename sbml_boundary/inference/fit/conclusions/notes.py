"""What a reader has to know about how the fit went."""

from __future__ import annotations

import numpy as np

from sbml_boundary.common.arrays import Booleans
from sbml_boundary.errors import listing
from sbml_boundary.inference.fit.effort import Effort
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.problem.from_tables import BACKGROUND, GAINS, OTHER_STARTS, OTHER_UNITS
from sbml_boundary.inference.fit.problem.points import MOST_TIMES
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT
from sbml_boundary.measurements.measurements import Measurements

_DOUBTS = {
    OTHER_UNITS: "The readings seem not to be in the model's units, so a scale was fitted for each.",
    OTHER_STARTS: "The experiments seem not to start as the model does, so its starting amounts were not relied on.",
    GAINS: "The readings' scale differs between experiments, as on separate gels, so a gain was fitted for each.",
    BACKGROUND: "The readings seem to hold a background, so an offset was fitted for each.",
}
_FAR = 10.0  # fold
_SCATTERED = 4.0  # times the variance


def is_scattered(fit: Linearised) -> Booleans:
    """For each point."""
    return fit.guess.noise.factor[fit.guess.noise.group] > _SCATTERED


def moved_far(fit: Linearised) -> list[str]:
    """The constants that ended more than tenfold from their given values."""
    unknowns = fit.problem.unknowns
    far = (abs(fit.guess.coordinates[0]) > np.log(_FAR)) & unknowns.logarithmic
    return [each.name for each, is_far in zip(unknowns.each, far, strict=True) if is_far and each.kind == CONSTANT]


def notes_on(fit: Linearised, effort: Effort) -> tuple[str, ...]:
    guess, problem, points, data = fit.guess, fit.problem, fit.problem.points, fit.problem.data
    notes = [*problem.notes, *(_DOUBTS[name] for name, size in guess.doubts.items() if size)]
    unread = [name for name in problem.kinetics.state if name not in problem.measured]
    if guess.inputs and unread and data.parameters is None:
        notes.append(
            f"Nothing measures {listing(unread)}, so the model's starting amounts matter. If the experiments start "
            "far from those, that can look like a gap."
        )
    if points.left_out:
        notes.append(
            f"Long time courses were thinned to {MOST_TIMES} times, which left out {points.left_out:,} readings."
        )
    if len(points.slips):
        slips = (_place(data, data.observable[k], data.time[k], data.experiment[k]) for k in points.slips)
        notes.append(f"Warning: left out readings far above all others, which look like slips: {listing(slips, 5)}.")
    names = np.array([each.name for each in problem.data.observables])[points.observable]
    if len(wild := points.point[(guess.noise.weight < 0.1) & ~points.below_limit]):
        places = (_place(data, points.observable[k], points.time[k], points.experiment[k]) for k in wild)
        notes.append(f"Taken as outliers, and given little weight: {listing(places, 5)}.")
    if (scattered := is_scattered(fit)).any():
        notes.append(
            f"Warning: the readings of {listing(names[scattered])} scatter about the fit over twice as much as "
            "replicates or stated errors suggest. That was taken as noise, but may be a gap too irregular to be placed."
        )
    if moved := moved_far(fit):
        notes.append(
            f"Warning: the fit moved {listing(moved)} more than tenfold. If the given values are sure, that is "
            "a sign of a gap in itself."
        )
    if not effort.within(0.9):
        notes.append(
            "Warning: the problem is so large that some rival fits were only estimated. Sets may be too narrow."
        )
    return tuple(notes)


def _place(data: Measurements, observable: int, time: float, experiment: int) -> str:
    return f"{data.observables[observable].name} at {time:g} in {data.experiments[experiment].label}"
