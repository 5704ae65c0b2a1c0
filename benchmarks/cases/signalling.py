"""Signalling networks of 10 to 14 species with a known gap, simulated by RoadRunner without the package's help."""

import antimony
import numpy as np
import pandas as pd
import roadrunner

from cases.planted import SPREAD, Planted

TIMES = np.array([0, 0.5, 1, 2, 3, 5, 8, 12, 18, 26])
DOSES = (0.3, 1.0, 4.0)
IN_CATALOGUE, OUTSIDE = ("slows", "speeds", "removal", "pool"), ("rhythm", "pause")


def cascade(gap: str, rng: np.random.Generator) -> Planted:
    """Each protein P is switched on, as A, by the input or by an earlier one. Two in three active forms are read."""
    count = int(rng.integers(5, 8))
    drivers = ["ligand", *(f"A{rng.integers(max(k - 2, 0), k)}" for k in range(1, count))]
    laws = {f"on{k}": f"P{k} -> A{k}; a{k} * P{k} * {driver}" for k, driver in enumerate(drivers)}
    laws |= {f"off{k}": f"A{k} -> P{k}; d{k} * A{k}" for k in range(count)}
    rates = {
        f"{letter}{k}": usual * SPREAD ** rng.uniform(-1, 1)
        for letter, usual in (("a", 0.6), ("d", 0.3))
        for k in range(count)
    }
    starts = {f"{letter}{k}": level for letter, level in (("P", 1.0), ("A", 0.0)) for k in range(count)} | {
        "ligand": 1.0
    }
    host = int(rng.integers(count - 1))
    both, active, later = frozenset([f"P{host}", f"A{host}"]), f"A{host}", f"A{rng.integers(host + 1, count)}"
    changed, signature = {
        "": ({}, None),
        "slows": (
            {f"on{host}": f"{laws[f'on{host}']} / (1 + {later} / 0.15)"},
            ("inhibition", both, frozenset([later])),
        ),
        "speeds": (
            {f"off{host}": f"{laws[f'off{host}']} * (1 + {later} / 0.2)"},
            ("catalysis", both, frozenset([later])),
        ),
        "removal": ({"more": f"{active} -> ; 0.08 * {active}"}, ("decay", frozenset([active]), frozenset())),
        "pool": (
            {"to": f"{active} -> H; 0.3 * {active}", "back": f"H -> {active}; 0.08 * H; H = 0"},
            ("reservoir", frozenset([active]), frozenset()),
        ),
        "rhythm": ({f"on{host}": f"{laws[f'on{host}']} * (1 + 0.8 * sin(0.6 * time))"}, ("", both, frozenset())),
        "pause": ({f"on{host}": f"{laws[f'on{host}']} * (1 - exp(-(time - 6)^2 / 6))"}, ("", both, frozenset())),
    }[gap]
    read = [f"A{k}" for k in sorted(rng.choice(count, round(2 * count / 3), replace=False))]
    data = _measured(_text(laws | changed, rates | starts), read, float(rng.choice([0.05, 0.1])), rng)
    guesses = {name: value * SPREAD ** rng.uniform(-1, 1) for name, value in rates.items()}
    label = f"cascade of {2 * count} species: {gap or 'nothing'} at {active}"
    return Planted(label, _text(laws, guesses | starts), data, frozenset(filter(None, [signature])))


def _text(laws: dict[str, str], values: dict[str, float]) -> str:
    return "".join(f"{name}: {law};\n" for name, law in laws.items()) + "".join(
        f"{k} = {x:.6g};\n" for k, x in values.items()
    )


def _measured(model: str, read: list[str], noise: float, rng: np.random.Generator) -> pd.DataFrame:
    antimony.clearPreviousLoads()
    if antimony.loadAntimonyString(model) < 0:
        raise ValueError(antimony.getLastError())
    runner, frames = roadrunner.RoadRunner(antimony.getSBMLString()), []
    for dose in DOSES:
        runner.reset()
        runner["ligand"] = dose
        true = np.array(runner.simulate(times=list(TIMES), selections=[f"[{name}]" for name in read]))
        for replicate in range(2):
            values = true + np.hypot(noise * true, 0.005) * rng.standard_normal(true.shape)
            frames.append(
                pd.DataFrame(values, columns=read).assign(
                    experiment=f"dose {dose}", replicate=replicate, time=TIMES, ligand=dose
                )
            )
    return pd.concat(frames, ignore_index=True)
