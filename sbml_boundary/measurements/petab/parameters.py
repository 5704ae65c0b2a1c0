"""The parameter table: values, bounds, what is estimated, and priors."""

import math
from typing import cast

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import Parameter, Scale
from sbml_boundary.measurements.petab.rows import Row

SCALES = ("lin", "log", "log10")
_ESTIMATE = ("0", "1", "false", "true", "0.0", "1.0")
# Prior -> its law in scipy.stats, and the scale that the law holds on; None for the parameter's own.
_PRIORS: dict[str, tuple[str, Scale | None]] = {
    "parameterScaleUniform": ("uniform", None),
    "parameterScaleNormal": ("norm", None),
    "parameterScaleLaplace": ("laplace", None),
    "normal": ("norm", "lin"),
    "logNormal": ("norm", "log"),
    "log-normal": ("norm", "log"),
    "logLaplace": ("laplace", "log"),
    "log-laplace": ("laplace", "log"),
    "log-uniform": ("uniform", "lin"),  # its limits are given as they are
    "chisquare": ("chi2", "lin"),
    "exponential": ("expon", "lin"),
    **{name: (name, "lin") for name in ("uniform", "laplace", "cauchy", "gamma", "rayleigh")},
}
_ARGUMENTS = {"chi2": ("df",), "expon": ("scale",), "rayleigh": ("scale",), "gamma": ("a", "scale")}
_ONE_DEVIATION = np.array([0.15865525393145707, 0.5, 0.8413447460685429])  # a normal law's quantiles at -1, 0, 1


def parameter_of(row: Row, name: str, version: int) -> Parameter:
    estimated = row.choice("estimate", _ESTIMATE) in _ESTIMATE[1::2]
    value = row.number("nominalValue")
    if not estimated:
        return Parameter(name, value, False, cast(Scale, row.choice("parameterScale", SCALES)))
    lower, upper = row.number("lowerBound", -math.inf), row.number("upperBound", math.inf)
    if lower > upper:
        raise InputError(f"{row.place('lowerBound')}: {lower:g} is above the upper bound, {upper:g}. Correct them.")
    kind_column = "objectivePriorType" if version == 1 else "priorDistribution"
    numbers_column = "objectivePriorParameters" if version == 1 else "priorParameters"
    kind = row.choice(kind_column, list(_PRIORS))
    # Format 2 leaves the scale to the tool.
    scale = cast(Scale, row.choice("parameterScale", SCALES))
    if version == 2 and (kind.startswith("log") or lower > 0 and not row[kind_column]):
        scale = "log"
    if scale != "lin":
        lower = max(lower, 0.0)
    law, axis = _PRIORS[kind][0], _PRIORS[kind][1] or scale
    if law == "uniform" and not row[numbers_column]:
        return Parameter(name, value, True, scale, lower, upper)
    numbers = _prior_numbers(row, numbers_column, law)
    if law == "uniform":
        limits = [float(_from_scale(each, axis)) for each in numbers]
        return Parameter(name, value, True, scale, max(lower, limits[0]), min(upper, limits[1]))
    return Parameter(name, value, True, scale, lower, upper, _nearest_normal(law, numbers, axis, scale))


def _prior_numbers(row: Row, column: str, law: str) -> list[float]:
    count = len(_ARGUMENTS.get(law, ("loc", "scale")))
    try:
        numbers = [float(each) for each in row.items(column)]
    except ValueError:
        numbers = []
    if len(numbers) != count or not numbers[-1] > (numbers[0] if law == "uniform" else 0):
        raise InputError(
            f"{row.place(column)}: this prior takes {count} numbers, separated by ';', and a width above 0."
        )
    return numbers


def _nearest_normal(law: str, numbers: list[float], axis: Scale, scale: Scale) -> tuple[float, float] | None:
    """The normal law on `scale` with the same median and the same central 68 %."""
    if law == "norm" and axis == scale:
        return numbers[0], numbers[1]
    import scipy.stats  # slow to import, and seldom needed

    prior = getattr(scipy.stats, law)(**dict(zip(_ARGUMENTS.get(law, ("loc", "scale")), numbers, strict=True)))
    impossible = prior.cdf(0.0) if axis == "lin" and scale != "lin" else 0.0
    with np.errstate(all="ignore"):
        low, middle, high = on_scale(
            _from_scale(prior.ppf(impossible + (1 - impossible) * _ONE_DEVIATION), axis), scale
        )
    return (float(middle), float(high - low) / 2) if math.isfinite(high - low) else None


def on_scale(values: Floats, scale: Scale) -> Floats:
    return values if scale == "lin" else np.log(values) if scale == "log" else np.log10(values)


def _from_scale(values: Floats | float, scale: Scale) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(values) if scale == "lin" else np.power(math.e if scale == "log" else 10.0, values)
