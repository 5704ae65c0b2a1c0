"""What a reader has to know about how the fit went."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.inference.estimation.starts import SAME_OPTIMUM
from sbml_boundary.inference.fit.null_fit import NullFit
from sbml_boundary.inference.problem.unknowns import CONSTANT, OFFSET, SCALE, START
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.adequacy import NOTABLE
from sbml_boundary.inference.statistics.posterior import Posterior
from sbml_boundary.measurements.measurements import Measurements

_FAR = 10.0  # fold
_APART, _DISTANT = 4.0, 1.3  # standard deviations, and fold: two optima are not one


def notes_on(fit: Posterior) -> tuple[str, ...]:
    problem, points, data = fit.problem, fit.problem.points, fit.problem.data
    unknowns, notes, shared = problem.unknowns, list(problem.notes), fit.coordinates[0]

    def moved(kinds: tuple[str, ...], beyond: float, component: priors.Component | None = None) -> list[str]:
        chosen = [each.kind in kinds and (component is None or component in each.components) for each in unknowns.each]
        return [
            name
            for name, x, is_chosen in zip(unknowns.names, shared, chosen, strict=True)
            if is_chosen and abs(x) > beyond
        ]

    if scales := moved((SCALE,), NOTABLE, priors.CALIBRATION):
        notes.append(
            f"The readings seem not to be quite in the model's units, so these were fitted: {listing(scales)}."
        )
    if moved((SCALE, START), np.log(_FAR), priors.STARTS):
        notes.append("The experiments seem not to start as the model does, so its starting amounts were not relied on.")
    if offsets := moved((OFFSET,), NOTABLE, priors.OFFSET):
        notes.append(f"The readings seem to hold a background, so these were fitted: {listing(offsets)}.")
    unread = [name for name in problem.kinetics.state if name not in problem.measured]
    if fit.inputs and unread:
        notes.append(
            f"Nothing measures {listing(unread)}, so the model's starting amounts matter. If the experiments start "
            "far from those, that can look like a gap."
        )
    if (points.time[points.point] != data.time[points.row]).any():
        notes.append("Dense traces were averaged over neighbouring times, wherever a parabola fits those.")
    if len(points.slips):
        slips = (_place(data, data.observable[k], data.time[k], data.experiment[k]) for k in points.slips)
        notes.append(f"Warning: left out readings far above all others, which look like slips: {listing(slips, 5)}.")
    if len(wild := points.point[fit.weighting.outlying > 0.9]):
        places = (_place(data, points.observable[k], points.time[k], points.experiment[k]) for k in wild)
        notes.append(f"Taken as outliers, and given little weight: {listing(places, 5)}.")
    if far := moved((CONSTANT,), np.log(_FAR)):
        notes.append(
            f"Warning: the fit moved {listing(far)} more than tenfold. If the given values are sure, that is "
            "a sign of a gap in itself, or of another unit of time."
        )
    return tuple(notes)


def notes_on_optimum(null: NullFit) -> tuple[str, ...]:
    """What was held, and what speaks against the best fit being the only one, or exact."""
    if (fitted := null.fitted) is None:
        return ()
    notes, held = [], fitted.problem.placeholders
    if held:
        values = (f"{name} = {fitted.problem.kinetics.constants[name]:g}" for name in held)
        notes.append(
            f"Held as given, since the data ask for no other value: {listing(values, len(held))}. --ranges frees one."
        )
    if ambiguous := _ambiguous(null):
        notes.append(
            f"Warning: distant values of {listing(ambiguous)} fit about as well as the best ones, so the data "
            "allow several optima. Give --ranges if you know which is meant."
        )
    return (*notes, *notes_on_steps(fitted.fit.is_coarse))


def notes_on_steps(is_coarse: bool) -> tuple[str, ...]:
    return ("Warning: the fit rests on coarse steps in time, since even finer ones changed the readings.",) * is_coarse


def notes_on_misfits(misfits: Sequence[str], has_inputs: bool = False) -> tuple[str, ...]:
    opening = "even with the hidden inputs, the fit is poor" if has_inputs else "the model does not fit"
    return (f"Warning: {opening}: {'; '.join(misfits)}.",) * bool(misfits)


def _ambiguous(null: NullFit) -> list[str]:
    """The constants that are well determined at the best optimum, and quite different at another that is as good."""
    assert null.fitted is not None
    fit, best, unknowns = null.fitted.posterior, null.starts.best, null.fitted.problem.unknowns
    columns, count = unknowns.shared, len(unknowns.shared)
    deviations = (
        np.sqrt(fit.regression.shared_covariance(np.arange(count))[:count].diagonal()) * fit.deviations[0, columns]
    )
    rivals = [x for x in null.starts.fits if x.converged and x.log_likelihood > best.log_likelihood - 2 * SAME_OPTIMUM]
    gaps = np.array([abs(each.coordinates - best.coordinates)[0, columns] for each in (best, *rivals)]).max(axis=0)
    is_apart = (gaps > np.maximum(_APART * deviations, np.log(_DISTANT))) & (deviations < np.log(_DISTANT))
    return [unknowns.names[k] for k in columns[is_apart] if unknowns.each[k].kind == CONSTANT]


def notes_on_effort(ran_out: bool, untried: str | None) -> tuple[str, ...]:
    """`untried` is a species on which a first estimate favours an input."""
    if not ran_out:
        return ()
    words = "Warning: the effort ran out, so some rival fits were only estimated, and sets may be too narrow."
    if untried:
        words += f" An input on {untried} was not fitted, though a first estimate favours one."
    return (f"{words} Raise --effort, or audit fewer experiments or a module of the model.",)


def _place(data: Measurements, observable: int, time: float, experiment: int) -> str:
    return f"{data.observables[observable].name} at {time:g} in {data.experiments[experiment].label}"
