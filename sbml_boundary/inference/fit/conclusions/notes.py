"""What a reader has to know about how the fit went, and what was put down to scatter."""

from __future__ import annotations

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, OFFSET, SCALE, START
from sbml_boundary.inference.fit.statistics import priors
from sbml_boundary.inference.fit_findings import Scatter
from sbml_boundary.measurements.measurements import Measurements

_FAR = 10.0  # fold
_NOTABLE = 0.03  # a relative size of variation, gain, offset or drift that is worth a word
_CLEAR = 2.0  # times as large as it would seem by chance


def scatter_in(fit: Linearised) -> tuple[Scatter, ...]:
    problem, points, found = fit.problem, fit.problem.points, []
    unknowns, own = problem.unknowns, fit.guess.coordinates[1:]
    determined = fit.regression.determined[1][:, : len(unknowns.own)].mean(axis=0)
    for column, share in zip(unknowns.own, determined, strict=True):
        each, size = unknowns.each[column], float(fit.scales[1, column])
        is_stated = priors.STATED_VARIATION.for_(each.name) in each.own_components
        if each.own_components and (is_stated or share > 1 / 3 and min(size, _CLEAR * own[:, column].std()) > _NOTABLE):
            cause, name = (
                ("gain", each.name.removeprefix("scale of ")) if each.kind == SCALE else ("variation", each.name)
            )
            found.append(Scatter(cause, name.removeprefix("factor on "), size))
    names = np.array([each.name for each in problem.data.observables])[points.observable]
    outliers, drift = points.total(fit.guess.weighting.outlying > 0.5), fit.drift()
    for name in dict.fromkeys(names.tolist()):
        rows = names == name
        size = np.sqrt(np.mean((drift / fit.guess.model.noise.sizes)[rows] ** 2))
        if size > _NOTABLE / 2 and np.mean((drift / fit.noise.deviation)[rows] ** 2) > 1 / _CLEAR:
            found.append(Scatter("drift", name, float(size)))
        if outliers[rows].any():
            found.append(Scatter("outliers", name, float(outliers[rows].sum())))
    return tuple(found)


def notes_on(fit: Linearised) -> tuple[str, ...]:
    guess, problem, points, data = fit.guess, fit.problem, fit.problem.points, fit.problem.data
    unknowns, notes, shared = problem.unknowns, list(problem.notes), guess.coordinates[0]

    def moved(kinds: tuple[str, ...], beyond: float, component: priors.Component | None = None) -> list[str]:
        chosen = [each.kind in kinds and (component is None or component in each.components) for each in unknowns.each]
        return [
            name
            for name, x, is_chosen in zip(unknowns.names, shared, chosen, strict=True)
            if is_chosen and abs(x) > beyond
        ]

    if scales := moved((SCALE,), _NOTABLE, priors.CALIBRATION):
        notes.append(
            f"The readings seem not to be quite in the model's units, so these were fitted: {listing(scales)}."
        )
    if moved((SCALE, START), np.log(_FAR), priors.STARTS):
        notes.append("The experiments seem not to start as the model does, so its starting amounts were not relied on.")
    if offsets := moved((OFFSET,), _NOTABLE, priors.OFFSET):
        notes.append(f"The readings seem to hold a background, so these were fitted: {listing(offsets)}.")
    unread = [name for name in problem.kinetics.state if name not in problem.measured]
    if guess.hosts and unread:
        notes.append(
            f"Nothing measures {listing(unread)}, so the model's starting amounts matter. If the experiments start "
            "far from those, that can look like a gap."
        )
    if (points.time[points.point] != data.time[points.row]).any():
        notes.append("Dense traces were averaged over neighbouring times, wherever a parabola fits those.")
    if len(points.slips):
        slips = (_place(data, data.observable[k], data.time[k], data.experiment[k]) for k in points.slips)
        notes.append(f"Warning: left out readings far above all others, which look like slips: {listing(slips, 5)}.")
    if len(wild := points.point[guess.weighting.outlying > 0.9]):
        places = (_place(data, points.observable[k], points.time[k], points.experiment[k]) for k in wild)
        notes.append(f"Taken as outliers, and given little weight: {listing(places, 5)}.")
    if fit.scattered.any():
        names = np.array([each.name for each in data.observables])[points.observable[fit.scattered]]
        notes.append(
            f"Warning: the readings of {listing(names)} scatter about the fit over twice as much as "
            "replicates or stated errors suggest. That was taken as noise, but may be a gap too irregular to be placed."
        )
    if far := moved((CONSTANT,), np.log(_FAR)):
        notes.append(
            f"Warning: the fit moved {listing(far)} more than tenfold. If the given values are sure, that is "
            "a sign of a gap in itself, or of another unit of time."
        )
    return tuple(notes)


def notes_on_effort(ran_out: bool, untried: str | None) -> tuple[str, ...]:
    """`untried` is a species on which a first estimate favours an input."""
    if not ran_out:
        return ()
    words = "Warning: the effort ran out, so some rival fits were only estimated, and sets may be too narrow."
    if untried:
        words += f" An input on {untried} was not fitted, though a first estimate favours one."
    return (f"{words} Audit fewer experiments, or a module of the model.",)


def _place(data: Measurements, observable: int, time: float, experiment: int) -> str:
    return f"{data.observables[observable].name} at {time:g} in {data.experiments[experiment].label}"
