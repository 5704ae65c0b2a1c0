"""Seeded random models and conditions that exercise SBML's rules, and their courses according to libRoadRunner."""

from dataclasses import dataclass

import antimony
import numpy as np
import roadrunner

from sbml_boundary.measurements.measurements import Experiment, Period
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.expression import number

TIMES = np.linspace(0, 10, 21)
SPECIES = ("A", "B", "C", "D", "F")  # F is clamped
VOLUMES = {
    "constant": "V = {size}",
    "event": "V = {size}; at time > {when}: V = V * {factor}",
    "rate rule": "V = {size}; V' = 0.1 * {factor} * (3 - V)",
    "smooth rule": "V := {size} * (1 + 0.1 * {factor} * time)",
    "step": "V := piecewise({size}, time < {when}, {size} * {factor})",
    "stairs": "V := {size} + {factor} * floor(time / {when})",
    "step on a level": "V := piecewise({size}, x < 1.5, {size} * {factor})",
    "step by an event": "V := piecewise({size}, stage < 1, {size} * {factor}); stage = 0; at time > {when}: stage = 1",
}
EVENTS = {
    "none": "",
    "dose": "at time > {when}: A = A + {factor}",
    "constant": "at time > {when}: k1 = k1 * {factor}",
    # Not on x: simulators differ where one event both resizes a compartment and sets a concentration in it.
    "level": "y = 1; y' = growth * y; at y > 1.8: y = 1, B = B + {factor}",
    # libRoadRunner takes coinciding events in a random order, so these give the same result in any.
    "swap": "at time > {when}: A = B; at time > {when}: B = A",
    "in turn": "at time > {when}, fromTrigger=false: A = A + 1; at time > {when}, fromTrigger=false: A = A + {factor}",
    "cascade": "at time > {when}: alarm = 1; at alarm > 0.5: C = C * {factor} + alarm; alarm = 0",
}


@dataclass(frozen=True)
class Case:
    text: str  # Antimony
    experiment: Experiment  # its changes are numbers

    @property
    def network(self):
        return load_network(self.text)


def random_case(seed):
    """Seeds below len(VOLUMES) * len(EVENTS) give each pair of those once. No switch falls on one of the TIMES."""
    rng = np.random.default_rng(seed)

    def value(low, high):
        return round(float(rng.uniform(low, high)), 3)

    def filled(forms):
        form = list(forms.values())[seed % len(forms)]
        when = int(rng.integers(2, 7)) + 0.1 + value(0, 0.02) + 1e-4 * len(forms)
        return form.format(size=value(0.5, 2), factor=value(1.3, 2.5) ** rng.choice([-1, 1]), when=when)

    homes = {name: "V" if name in "AF" else rng.choice(["V", "W"]) for name in SPECIES}
    lines = [f"compartment V, W = {value(0.5, 3)}"]
    for name in SPECIES:
        kind = "substanceOnly species" if rng.random() < 0.3 else "species"
        lines.append(f"{kind} {'$' * (name == 'F')}{name} in {homes[name]}; {name} = {value(0.5, 3)}")
    lines[-2] = lines[-2].partition(";")[0] + "; D = dose * k2"
    first, second, third = rng.permutation(SPECIES[1:4])
    laws = [
        ("$F -> A", "k0 * F * V"),
        (f"A -> {first}", rng.choice(["k1 * A * V", "k1 * A / (1 + A)", "k1 * A * x"])),
        (f"{first} + {second} -> {third}", f"k2 * {first} * {second}"),
        (f"{third} -> {rng.choice(['', '2 '])}{second}", f"k3 * {third}"),
        (f"{second} -> ", f"k4 * {second} * W"),
    ]
    lines += [f"J{k}: {reaction}; {law}; k{k} = {value(0.1, 0.6)}" for k, (reaction, law) in enumerate(laws)]
    lines += [
        f"dose = {value(1, 4)}; x = 1; x' = growth * x; growth = {value(0.1, 0.2)}",
        filled(VOLUMES),
        filled(EVENTS),
    ]

    at_start = {name: value(0.3, 1) for name in ("dose", "k2", "A", "F") if rng.random() < 0.5}
    periods = [(0.0, at_start)]
    if later := {name: value(0.3, 1) for name in ("k3", "C", "W") if rng.random() < 0.3}:
        periods.append((int(rng.integers(1, 9)) + 0.25, later))
    periods = [Period(start, {name: number(x) for name, x in changes.items()}) for start, changes in periods]
    return Case("\n".join(lines), Experiment(f"run {seed}", tuple(periods)))


def reference_course(case, names, times=TIMES):
    """(time, name), with species as concentrations. It uses nothing of sbml-boundary's reading of the model."""
    first, *later = case.experiment.periods
    lines = [case.text]
    for name, value in first.changes.items():  # conditions give concentrations, and A and F lie in V
        lines.append(
            f"{name} = {value.value}" + " * V" * (f"substanceOnly species {name}" in case.text.replace("$", ""))
        )
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString("\n".join(lines)) >= 0, antimony.getLastError()
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12

    def selection(name):
        return f"[{name}]" if name in SPECIES else name

    rows = []
    for period, end in zip((first, *later), (*(each.start for each in later), np.inf), strict=True):
        if period is not first:
            for name in sorted(period.changes, key=SPECIES.__contains__):  # a compartment before its species
                runner[selection(name)] = period.changes[name].value
        own = times[(times >= period.start) & (times < end)]
        grid = np.unique([period.start, *own, min(end, times[-1] + 1)])
        course = np.array(runner.simulate(times=list(grid), selections=[selection(name) for name in names]))
        rows.append(course[np.isin(grid, own)])
    return np.concatenate(rows)
