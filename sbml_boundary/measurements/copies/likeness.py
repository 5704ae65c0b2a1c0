"""Whether two runs hold the same numbers, allowing for rounding and for a factor on each species.

Arrays are (..., times, species), with NaN for gaps.
"""

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats

_DIGITS = 7  # numbers with more are compared to this many, which is what single precision keeps
_FACTOR_SLACK = 1.5  # on the rounding errors, since the factor is estimated from rounded numbers too
_ORDER = 4  # of the differences that show noise. A sum of m exponentials changes their sign at most m - 1 times
_SOLVER_ERROR = 1e-4  # of a species' range: jitter below this may be a solver's, which proportional runs share
_SWING = 0.2  # a course that goes this far below zero may be a linear oscillator, which looks rough if samples are few
_FEWEST_TURNS = 4


def last_digits(values: Floats) -> Floats:
    """The size of the last digit that each number was written with: to fixed decimals, or to significant digits."""
    size = np.abs(values)
    blank = ~(size > 1e-290)
    size = np.where(blank, 1.0, size)
    decade = 10.0 ** np.floor(np.log10(size) + 1e-12)
    mantissa = size / decade * 10.0 ** (_DIGITS - 1)
    whole = np.rint(mantissa).astype(np.int64)
    zeros = sum((whole % 10**count == 0).astype(int) for count in range(1, _DIGITS))
    share = 10.0 ** (np.where(np.abs(mantissa - whole) < 1e-6, zeros, 0) - _DIGITS + 1)
    fixed = np.where(blank, np.inf, decade * share).min(axis=-2, keepdims=True)
    significant = np.where(blank, 0, decade) * np.where(blank, 1, share).min(axis=-2, keepdims=True)
    return np.maximum(np.where(np.isinf(fixed), 0, fixed), significant)


def are_equal(first: Floats, second: Floats, first_digits: Floats, second_digits: Floats) -> Booleans:
    """One is the other, or the other rounded."""
    coarse, fine = np.maximum(first_digits, second_digits), np.minimum(first_digits, second_digits)
    allowed = (coarse + np.where(fine < coarse / 2, fine, 0)) * 0.5001
    return ~np.any(np.abs(first - second) > allowed, axis=(-2, -1))


def factors_between(first: Floats, second: Floats, first_digits: Floats, second_digits: Floats) -> Floats:
    """For each species, what turns `first` into `second` within their rounding; NaN where nothing does."""
    shared = ~np.isnan(first + second)
    a, b = np.where(shared, first, 0), np.where(shared, second, 0)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        factor = np.abs(b).sum(axis=-2, keepdims=True) / np.abs(a).sum(axis=-2, keepdims=True)
        factor = np.where(np.isnan(factor), 1, factor)
        fits = np.abs(factor * a - b) <= _FACTOR_SLACK * (factor * first_digits + second_digits) / 2
    return np.where(fits.all(axis=-2) & (factor[..., 0, :] > 0), factor[..., 0, :], np.nan)


def bits_in(values: Floats, digits: Floats) -> float:
    """How much a run's steps tell. Runs at rest, or of a few molecules, tell little and may well agree by chance."""
    steps = np.abs(np.diff(values, axis=0))
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.nansum(np.log2(1 + steps / np.maximum(digits[1:], digits[:-1]))))


def is_noisy(time: Floats, values: Floats, digits: Floats) -> bool:
    """Honest runs of a linear system are multiples of one another, but they do not share their noise."""
    turns = steps = 0
    for column, digit in zip(values.T, digits.T, strict=True):
        given = ~np.isnan(column)
        t, difference = time[given], column[given]
        order = min(_ORDER, (len(t) - 1) // 2)
        if order < 2 or difference.min() < -_SWING * difference.max():
            continue
        doubt = np.maximum(digit[given] / 2, _SOLVER_ERROR * np.ptp(difference))
        for lag in range(1, order + 1):
            span = (t[lag:] - t[:-lag]) / np.ptp(t)
            difference, doubt = np.diff(difference) / span, (doubt[1:] + doubt[:-1]) / span
        signs = np.sign(difference[np.abs(difference) > doubt])
        turns, steps = turns + np.sum(signs[1:] != signs[:-1]), steps + max(len(signs) - 1, 0)
    return bool(turns >= _FEWEST_TURNS and turns >= steps / 2)
