"""A design: everything that determines an ensemble of simulated experiments."""

import math
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError

INTEGRATORS = ("cvode", "gillespie", "langevin")
REFERENCES = {
    "steady": "the steady state",
    "trajectory": "typical values along the model's own trajectory",
    "initial": "the model's initial values",
}
MAX_ROWS = 50_000_000
MAX_EXPERIMENTS = 1_000_000


@dataclass(frozen=True)
class Design:
    integrator: str
    epsilon: float  # the concentration of one molecule; 0 for no noise
    experiments: int
    duration: float
    step: float | None  # of an even grid. If None, `points` samples lie at steps that widen from `first_step`
    first_step: float | None
    points: int | None
    seed: int
    perturbation: float  # each variable starts uniformly within this fraction of its level
    reference: str
    levels: dict[str, float] = field(repr=False)  # the reference state: a value for each changing variable
    notes: tuple[str, ...] = field(default=(), repr=False)
    dosed: tuple[str, ...] = ()  # if any, experiments add a dose of one of these in place of perturbing every variable

    def __post_init__(self) -> None:
        check_settings(**self.settings())

    @property
    def times(self) -> Floats:
        if self.step is not None:
            return self.step * np.arange(_even_points(self.duration, self.step), dtype=float)
        assert self.first_step is not None and self.points is not None
        return widening_grid(self.first_step, self.duration, self.points)

    def settings(self) -> dict[str, Any]:
        """The keywords that make `choose_design` give this design again."""
        grid = ("step",) if self.step is not None else ("first_step", "points")
        names = ("integrator", "epsilon", "experiments", "duration", *grid, "seed", "perturbation", "reference")
        return {name: getattr(self, name) for name in names}

    def summary(self) -> list[str]:
        noise = f" at epsilon {self.epsilon:g}" if self.integrator != "cvode" else ""
        if self.step is not None:
            sampling = f"every {self.step:g}"
        else:
            sampling = f"at {self.points} times whose steps widen from {self.first_step:g}"
        return [
            f"Simulated {self.experiments} experiments of duration {self.duration:g} with {self.integrator}{noise}, "
            f"sampled {sampling}. Each starts within {self.perturbation * 100:g} % of {REFERENCES[self.reference]} "
            f"(seed {self.seed}).",
            *self.notes,
        ]


def widening_grid(first_step: float, duration: float, points: int) -> Floats:
    """Times from zero to `duration`, whose steps grow from `first_step` by a constant factor."""
    powers = np.arange(points - 1)
    low, high = 0.0, math.log(max(duration / first_step, 1.0)) / max(points - 2, 1)
    for _ in range(60):
        growth = (low + high) / 2
        low, high = (growth, high) if first_step * np.exp(growth * powers).sum() < duration else (low, growth)
    elapsed = np.cumsum(np.exp(low * powers))
    return np.concatenate([[0.0], duration * (elapsed / elapsed[-1])])


def _even_points(duration: float, step: float) -> int:
    return math.floor(min(duration / step, 1e18) * (1 + 1e-12)) + 1


def check_settings(**settings: Any) -> None:
    """Refuse senseless settings. Those that are missing or None are still to be chosen."""
    given = {name: value for name, value in settings.items() if value is not None}
    for name, value in given.items():
        if wanted := _requirement(name, value):
            raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}.")
    if given.get("integrator") == "cvode" and given.get("epsilon", 0) > 0:
        raise InputError("cvode simulates no noise. Leave out --epsilon, or use --integrator langevin or gillespie.")
    if given.get("integrator") == "gillespie" and given.get("epsilon") == 0:
        raise InputError("gillespie needs --epsilon above 0: it simulates 1/epsilon molecules per unit concentration.")
    if "step" in given and given.keys() & {"first_step", "points"}:
        raise InputError("--step sets an even grid, and --first-step and --points a widening one. Give only one kind.")
    points = given.get("points", 1)
    if "duration" in given:
        for name in given.keys() & {"step", "first_step"}:
            if _even_points(given["duration"], given[name]) < 3:
                raise InputError(
                    f"--{name.replace('_', '-')} {given[name]:g} is too long for --duration {given['duration']:g}. "
                    "An experiment needs at least two steps."
                )
        if "first_step" in given and points > _even_points(given["duration"], given["first_step"]):
            raise InputError(
                f"{points} --points at a --first-step of {given['first_step']:g} do not fit into --duration "
                f"{given['duration']:g}. Use fewer points or a shorter first step."
            )
        points = _even_points(given["duration"], given["step"]) if "step" in given else points
    if (rows := points * given.get("experiments", 1)) > MAX_ROWS:
        raise InputError(
            f"These settings give {rows:.3g} rows, and the limit is {MAX_ROWS:,}. "
            "Use fewer --experiments, a shorter --duration or a longer --step."
        )


def _requirement(name: str, value: Any) -> str | None:
    """What the setting has to be, if `value` is not that."""
    if choices := {"integrator": INTEGRATORS, "reference": tuple(REFERENCES)}.get(name):
        return None if value in choices else f"one of {', '.join(choices)}"
    whole = {"experiments": (1, MAX_EXPERIMENTS), "points": (3, MAX_ROWS), "seed": (0, 2**64 - 1)}
    if name in whole:
        least, most = whole[name]
        valid = isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most
        return None if valid else f"a whole number from {least} to {most:,}"
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if name == "perturbation":
        return None if 0 <= number <= 1 else "a fraction from 0 to 1"
    if name == "epsilon":
        return None if 0 <= number < math.inf else "a finite number of at least 0"
    return None if 1e-100 < number < 1e100 else "a finite number above 0"
