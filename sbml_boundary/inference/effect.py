"""The effect of what is hidden on one species: the quantity that the memory test and the fit test both estimate.

Fit the species' true rate as well as the permitted laws allow. Those are the known laws with their constants refitted
or, without a model, the true law with each hidden species held constant, plus any terms linear in the observed ones.
Over a stretch of samples,

    effect = unexplained / sqrt(unexplained² + drive²),

in root mean squares. The drive is how much the fitted rate moves when each observed species varies as much as it does
in that stretch. The stretches are the first 6, 12, 24 ... samples of all experiments, and the largest effect counts, so
that recording for longer cannot dilute it. A simulation has all that this takes, and so has a fit's posterior sample.

Shapes: experiments lie side by side along an axis of `samples`, and `position` counts from 0 within each.
`slopes` (variables, samples) is the fitted rate's derivative by each row of `values`, the observed species.
"""

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers

FIRST_STRETCH = 6  # samples: the fewest in which the memory test can see anything
STEADY_SHARE = 0.1  # of the fitted rate itself counts as drive, or a constant supply would have none
INDEPENDENT = 1e-6  # a combination of constants that moves the rate less than this, relatively, is not refitted


def effect(unexplained: Floats, fitted: Floats, values: Floats, slopes: Floats, position: Integers) -> Floats:
    """0 to 1. `unexplained` and `fitted` sum to the true rate. `unexplained` is (..., samples); the result is (...)."""
    block = _blocks(position)
    shares = []
    for last in np.unique(block):
        inside = block <= last
        hidden = np.mean(unexplained[..., inside] ** 2, axis=-1)
        whole = hidden + np.mean(_squared_drive(fitted[inside], values[:, inside], slopes[:, inside]))
        shares.append(hidden / np.where(whole > 0, whole, 1))
    return np.sqrt(np.max(shares, axis=0))


def fit_weights(rate: Floats, values: Floats, slopes: Floats, position: Integers) -> Floats:
    """What multiplies each misfit in the best fit to the true `rate`. Each doubling of `position` counts alike."""
    block, weights = _blocks(position), np.zeros(len(position))
    for each in np.unique(block):
        inside = block == each
        size = np.sum(rate[inside] ** 2 + _squared_drive(rate[inside], values[:, inside], slopes[:, inside]))
        weights[inside] = size**-0.5 if size > 0 else 0
    return weights


def beyond_refitting(inputs: Floats, by_constants: Floats, weights: Floats) -> Floats:
    """The part of hidden `inputs` (..., samples) that no small change of the constants can mimic.

    `by_constants` (constants, samples) is the known rate's derivative by each, and `weights` are the `fit_weights`.
    """
    sizes = np.linalg.norm(by_constants * weights, axis=1)
    columns = by_constants[sizes > 0] / sizes[sizes > 0, None]
    if not len(columns):
        return inputs
    return inputs - (inputs * weights) @ np.linalg.pinv(columns * weights, INDEPENDENT) @ columns


def _blocks(position: Integers) -> Integers:
    """0 for the first stretch, 1 for what the second adds to it, and so on. A short remainder joins the last block."""
    block = np.ceil(np.log2(position // FIRST_STRETCH + 1)).astype(int)
    return np.minimum(block, max(round(np.log2((position.max() + 1) / FIRST_STRETCH)), 0))


def _squared_drive(rate: Floats, values: Floats, slopes: Floats) -> Floats:
    return values.var(axis=1) @ slopes**2 + (STEADY_SHARE * rate) ** 2
