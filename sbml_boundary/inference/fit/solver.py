"""Damped Gauss-Newton on the path, the unknowns and the hidden inputs together, on a mesh refined as needed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.linearised import Linearised, kept_positive
from sbml_boundary.inference.fit.paths.collocation import BrokenFit

ITERATIONS = 20
_TRUST = 0.4  # of a logarithm, in Levenberg's damping
_SETTLED = 0.2  # a change of the log evidence
_CLOSE = 1.0  # squared posterior standard deviations
_DRIFT = 0.04  # the same, for each point
_RELEARNINGS = 3  # of the noise; outliers can go in and out for ever
_ALLOWED_ERROR = 0.15  # of a point's noise, from one step in time
_REFINEMENTS = 3
_MOST_STEPS_EACH = 250


def polished(fit: Linearised, hopeless: float = -np.inf) -> Linearised:
    """Solved, with the noise learned afresh, on steps that are fine enough."""
    fit = solve(fit, ITERATIONS, relearn_noise=True, hopeless=hopeless)
    for _ in range(_REFINEMENTS * (fit.log_evidence > hopeless)):
        if not (fit.converged and fit.guess.system.effort.within(0.5) and (finer := refined(fit))):
            break
        if not (finer := solve(finer, ITERATIONS)).converged:
            break
        fit = finer
    return fit


def solve(start: Linearised, iterations: int, relearn_noise: bool = False, hopeless: float = -np.inf) -> Linearised:
    """Iterate until nothing is left to gain. Without `relearn_noise`, only the factors on the noise adapt.

    A linearisation flatters a fit that is far from its path, so one that sinks to a `hopeless` evidence is given up.
    """
    current, step, longest, calm, relearned = start, _damped(start), 1.0, 0, 0
    defect = 1.0  # what is left of that of the first path
    for _ in range(iterations):
        if not start.guess.system.effort.within():
            break
        share = min(longest, step.safe_share)
        guess = step.advanced(share)
        try:
            reached = guess.collocation()
            curvature = step.curvature(share, reached)
            if curvature > 2:
                longest = share * max(0.8 * curvature**-0.5, 0.02)
                continue
            if share > 0.3:  # before that, the residuals are those of a fit that is far away
                afresh = relearn_noise and share == 1 and relearned < _RELEARNINGS
                adapt = guess.noise.relearned if afresh else guess.noise.rescaled
                guess, relearned = replace(guess, noise=adapt(step.fitted, step.leverage)), relearned + afresh
            following = Linearised(guess, reached)
            after = _damped(following)
        except BrokenFit:
            longest = share / 10
            continue
        longest = min(1.0, share * (0.5 if _turns_back(step, after) else max(curvature, 1 / 16) ** -0.5))
        calm += share > 0.05 and abs(following.log_evidence - current.log_evidence) < _SETTLED * share**0.5
        sinking = following.log_evidence < min(hopeless, current.log_evidence + 0.1 * (hopeless - current.log_evidence))
        # Past the point where it fits, a path may drift to where constants amplify the inputs. Evidence then falls.
        defect *= 1 - share
        drifting = defect < 0.05 and following.log_evidence < current.log_evidence
        drifting &= following.remaining < _DRIFT * following.regression.count and bool(guess.inputs)
        current, step = following, after
        if calm > 1 or drifting or share == 1 and curvature < 0.5 and current.remaining < _CLOSE:
            current.converged = True
        if current.converged or sinking:
            break
    return current


def _damped(fit: Linearised) -> Linearised:
    """A long step is mostly along directions that the data hardly fix, and damping shortens those."""
    return fit if fit.safe_share == 1 else Linearised(fit.guess, fit.collocation, _TRUST, fit.regression)


def _turns_back(first: Linearised, second: Linearised) -> bool:
    def direction(each: Linearised) -> Floats:
        moves = (each.advanced(1.0).path - each.guess.path)[:, -1] / each.guess.sizes
        return np.concatenate([moves.ravel() / np.sqrt(len(moves)), each.change.ravel() / np.sqrt(len(each.change))])

    before, after = direction(first), direction(second)
    return bool(before @ after < -0.4 * (before @ before))


def refined(fit: Linearised) -> Linearised | None:
    """The fit on a finer mesh, or None if this one is fine enough. Each step is tried against its two halves."""
    guess, mesh = fit.guess, fit.guess.mesh
    halved, path, parent = mesh.split(np.full(len(mesh), 2), guess.path)
    try:
        finer = replace(guess, mesh=halved, path=kept_positive(path, 0.0, guess)).collocation()
        of_halves, of_wholes = finer.errors(fit.inputs_on(halved)), fit.collocation.errors(fit.inputs_on(mesh))
        errors, weights = [], np.sqrt(guess.noise.precision)
        for halves, wholes, rows, parents in zip(
            of_halves, of_wholes, finer.rows, np.split(parent, halved.offsets[1:-1]), strict=True
        ):
            paired = np.add.reduceat(halves, np.flatnonzero(np.diff(parents, prepend=-1)), axis=1)
            errors.append((abs(paired - wholes) * weights[rows, None]).max(axis=0, initial=0))
        excess = np.concatenate(errors) / _ALLOWED_ERROR
        parts = np.where(excess > 1, np.ceil(excess**0.25).clip(2, 4), 1).astype(np.intp)
        parts[(np.diff(mesh.offsets) > _MOST_STEPS_EACH)[mesh.experiment] | (mesh.width == 0)] = 1
        if parts.max() == 1:
            return None
        mesh, path, _ = mesh.split(parts, guess.path)
        return Linearised(replace(guess, mesh=mesh, path=kept_positive(path, 0.0, guess)))
    except BrokenFit:
        return None
