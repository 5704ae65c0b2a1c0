"""The designs that a sweep compares."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from numbers import Integral, Real
from typing import Any

from sbml_boundary.errors import InputError, listing
from sbml_boundary.network.analysis.lookup import Observed, resolve_observed
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.design.choice import choose_design, notes_on_later_switches
from sbml_boundary.simulation.design.design import Design, check_settings

MAX_RUNS = 100_000
MAX_REPLICATES = 100
DOSES, RANDOM = "doses", "random"
_DEFAULTS: dict[str, list[Any]] = {
    "experiments": [10, 20, 40, 80],
    "points": [21, 41, 81],
    "noise": [0.01],
    "replicates": [1],
}
_FEW: dict[str, list[Any]] = {"experiments": [1, 2, 4, 8], "points": [11, 21]}  # where the fit test may judge doses


@dataclass(frozen=True)
class Candidate:
    design: Design
    noise: float  # of measurement: the standard deviation relative to each value
    replicates: int = 1  # readings of each sample time

    @property
    def samples(self) -> int:
        return self.design.experiments * len(self.design.times) * self.replicates

    def describe(self) -> dict[str, Any]:
        design = self.design
        return {
            "experiments": design.experiments,
            "duration": design.duration,
            "points": len(design.times),
            "step": design.step or math.nan,
            "first_step": design.first_step or math.nan,
            "epsilon": design.epsilon,
            "noise": self.noise,
            "replicates": self.replicates,
        }


def checked_axes(given: Mapping[str, Any], repeats: int, few: bool) -> dict[str, list[Any]]:
    """Each setting's values in rising order. A setting that the model is to decide has the one value None."""
    if given["step"] is not None and given["points"] is not None:
        raise InputError("--step sweeps even grids, and --points widening ones. Give only one of them.")
    defaults: dict[str, list[Any]] = (
        _DEFAULTS | (_FEW if few else {}) | ({} if given["step"] is None else {"points": [None]})
    )
    axes = {name: defaults.get(name, [None]) if each is None else _values(name, each) for name, each in given.items()}
    if (runs := math.prod(map(len, axes.values())) * repeats) > MAX_RUNS:
        raise InputError(f"This sweep has {runs:,} runs, and the limit is {MAX_RUNS:,}. Try fewer values or repeats.")
    return axes


def dosed_species(
    network: Network, observed: Sequence[str], starts: str | None, dose: Observed | None, may_fit: bool
) -> tuple[str, ...]:
    """Empty for random starts, which the other tests need: they learn from hidden species that start apart."""
    possible = tuple(name for name in observed if name in network.kinetics.state)
    if starts is None:
        starts = DOSES if dose is not None or may_fit and possible else RANDOM
    if starts not in (DOSES, RANDOM):
        raise InputError(f"--starts must be {DOSES} or {RANDOM}, not {starts!r}.")
    if starts == RANDOM:
        if dose is not None:
            raise InputError(f"--dose belongs to --starts {DOSES}. Leave one of them out.")
        return ()
    wanted = possible if dose is None else tuple(resolve_observed(network, dose))
    if not wanted or not set(wanted) <= set(possible):
        raise InputError(
            f"Only an observed species that no rule sets can be dosed; here that is {listing(possible) or 'none'}. "
            f"Change --dose or --observed, or use --starts {RANDOM}."
        )
    return wanted


def candidates(
    network: Network,
    observed: Sequence[str],
    axes: dict[str, list[Any]],
    dosed: tuple[str, ...],
    integrator: str | None,
    even_steps: bool,
) -> list[Candidate]:
    found = []
    for epsilon, duration in product(axes["epsilon"], axes["duration"]):
        solver = "cvode" if epsilon == 0 and integrator == "gillespie" else integrator
        base = choose_design(
            network, observed, integrator=solver, epsilon=epsilon, duration=duration, even_steps=even_steps
        )
        if dosed:  # the reference state then only sizes the doses
            base = replace(base, dosed=dosed, notes=tuple(notes_on_later_switches(network, base.duration)))
        swept = (axes[name] for name in ("noise", "experiments", "points", "step", "replicates"))
        for noise, experiments, points, step, replicates in product(*swept):
            design = replace(base, experiments=experiments, **_sampling(base, points, step))
            found.append(Candidate(design, noise, replicates))
    return found


def _values(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values or None in values:
        raise InputError(f"--{name} needs one number or several.")
    for value in values:
        if name == "replicates":
            if not (isinstance(value, Integral) and 1 <= int(value) <= MAX_REPLICATES):
                raise InputError(f"--replicates must be a whole number from 1 to {MAX_REPLICATES}, not {value!r}.")
        elif name != "noise":
            check_settings(**{name: value})
        elif not (isinstance(value, Real) and 0 <= float(value) < 1):
            raise InputError(f"--noise must be a share from 0 to below 1, not {value!r}. For 5 %, give 0.05.")
    return sorted(set(map(int if name in ("experiments", "points", "replicates") else float, values)))


def _sampling(base: Design, points: int | None, step: float | None) -> dict[str, Any]:
    """Fewer points stretch the model's own grid, and keep its shape."""
    if points is not None and base.first_step is not None:
        first = min(base.first_step * (len(base.times) - 1), base.duration) / (points - 1)
        return {"points": points, "first_step": float(f"{first:.2g}")}
    return {"step": step if points is None else base.duration / (points - 1), "points": None, "first_step": None}
