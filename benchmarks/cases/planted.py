"""Small models with known edits, written as Antimony and simulated by RoadRunner without the package's help."""

import re
from dataclasses import dataclass

import antimony
import numpy as np
import pandas as pd
import roadrunner

TIMES = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6.5, 8, 10])
DOSES = (0.2, 4.0)
SPREAD = 2.0  # fold: of the true constants about their typical values, and of the given ones about the true

# Every model has the steps A -> B and B -> C. These are its other reactions.
BASES = {
    "chain": ("C -> ; k3 * C",),
    "open chain": ("-> A; k3", "C -> ; k4 * C"),
    "cycle": ("C -> A; k3 * C",),
    "fork": ("C -> D; k3 * C", "D -> ; k4 * D", "A -> D; k5 * A"),
    "binding": ("C + D -> E; k3 * C * D", "E -> D; k4 * E"),
}
STEPS = ("ABC", "BCA")  # what X, Y and Z stand for
PLAIN_STEP = "X -> Y; k * X"

Signature = tuple[str, frozenset[str], frozenset[str]]


@dataclass(frozen=True)
class Plant:
    """An edit about the step X -> Y, where Z is a third species and H, G and F are hidden.

    The constants p and q are typically 0.4, and K is 1.
    """

    mechanism: str  # empty if the catalogue has none like it
    partners: str  # the species whose rates it changes; those that depend on a hidden one, if it has any
    regulators: str  # the modelled species that enter a new factor, or act without being changed
    added: tuple[str, ...] = ()
    step: str = PLAIN_STEP


IN_CATALOGUE = {
    "decay": Plant("decay", "X", "", ("X -> ; p * X",)),
    "production": Plant("production", "Y", "", ("-> Y; p / 2",)),
    "reverse": Plant("conversion", "XY", "", ("Y -> X; p * Y",)),
    "helped removal": Plant("catalysis", "X", "Z", ("X -> ; p * X * Z",)),
    "helped making": Plant("catalysis", "X", "Y", ("-> X; p * Y / 3",)),
    "annihilation": Plant("binding", "XZ", "", ("X + Z -> ; p * X * Z",)),
    "saturation": Plant("inhibition", "XY", "X", step="X -> Y; k * X / (1 + X / K)"),
    "product inhibition": Plant("inhibition", "XY", "Y", step="X -> Y; k * X / (1 + Y / K)"),
    "inhibition": Plant("inhibition", "XY", "Z", step="X -> Y; k * X / (1 + Z / K)"),
    "intermediate": Plant("intermediate", "Y", "", ("H -> Y; 2 * p * H",), "X -> H; k * X"),
    "chain": Plant("delay", "Y", "", ("H -> G; 3 * p * H", "G -> F; 3 * p * G", "F -> Y; 3 * p * F"), "X -> H; k * X"),
    "reservoir": Plant("reservoir", "X", "", ("X -> H; 2 * p * X", "H -> X; q * H")),
    "precursor": Plant("precursor", "Y", "", ("H -> Y; p * H", "H = 2 * K")),
    "complex": Plant("complex", "XZ", "", ("X + Z -> H; p * X * Z", "H -> X + Z; q * H", "H = K / 5")),
    "dying enzyme": Plant("enzyme", "XY", "", ("H -> ; p * H", "H = 1"), "X -> Y; k * X * H"),
    "waking enzyme": Plant("enzyme", "XY", "", ("-> H; p", "H -> ; p * H"), "X -> Y; k * X * H"),
    "inhibitor": Plant("inhibitor", "X", "Z", ("-> H; q * Z", "H -> ; q * H", "X -> ; 2 * p * X * H")),
}
OUTSIDE = {
    "pulse": Plant("", "Y", "", ("-> Y; 2 * p * exp(-(time - 4 * K)^2)",)),
    "rhythm": Plant("", "XY", "", step="X -> Y; k * X * (1 + 0.9 * sin(1.5 * K * time))"),
    "late leak": Plant("", "Y", "", ("Y -> ; 3 * p * Y / (1 + exp(-4 * (time - 3 * K)))",)),
    "pause": Plant("", "XY", "", step="X -> Y; k * X * (1 - exp(-(time - 2 * K)^2))"),
    "steep switch": Plant("", "X", "", ("X -> ; 3 * p * X * exp(-4 * (Z - K)^2)",)),
}


@dataclass(frozen=True, eq=False)
class Planted:
    label: str
    model: str  # without the edits, and with its constants off
    data: pd.DataFrame
    signatures: frozenset[Signature]


def plant(names: list[str], rng: np.random.Generator) -> Planted:
    """Each of up to two edits goes to a step of its own, in a random model with a random design."""
    base = str(rng.choice(list(BASES)))
    edits = [(IN_CATALOGUE | OUTSIDE)[name] for name in names]
    true, given, signatures, places = list(BASES[base]), list(BASES[base]), set(), []
    for position, step in enumerate(rng.permutation(len(STEPS))):
        words = dict(zip("XYZ", STEPS[step], strict=True)) | {each: f"{each}{step + 1}" for each in "kpqKHGF"}
        edit = edits[position] if position < len(edits) else Plant("", "", "")
        true += [_spelled(line, words) for line in (edit.step, *edit.added)]
        given.append(_spelled(PLAIN_STEP, words))
        if edit.partners:
            partners, regulators = (
                frozenset(words[each] for each in letters) for letters in (edit.partners, edit.regulators)
            )
            signatures.add((edit.mechanism, partners, regulators))
            places.append(f"{names[position]} at {words['X']} -> {words['Y']}")

    def drawn(pattern: str, typical: float) -> dict[str, float]:
        return {name: typical * SPREAD ** rng.uniform(-1, 1) for name in _found(pattern, true)}

    starts, rates, extra = drawn("[A-E]", 1.0), drawn(r"k\d", 0.4), drawn(r"[pq]\d", 0.4) | drawn(r"K\d", 1.0)
    empty = {name: 0.0 for name in _found(r"[HGF]\d", true) if not any(x.startswith(f"{name} =") for x in true)}
    experiments, noise = int(rng.choice([2, 4, 6])), float(rng.choice([0.03, 0.05, 0.1]))
    data = measure(_text(true, starts | rates | extra | empty), list(starts), experiments, noise, rng)
    guesses = {name: value * SPREAD ** rng.uniform(-1, 1) for name, value in rates.items()}
    label = f"{base}, {experiments} experiments, {noise:.0%}: {' and '.join(places) or 'nothing'}"
    return Planted(label, _text(given, starts | guesses), data, frozenset(signatures))


def measure(model: str, species: list[str], experiments: int, noise: float, rng: np.random.Generator) -> pd.DataFrame:
    """Each experiment raises or lowers one species' start, and is read twice."""
    antimony.clearPreviousLoads()
    if antimony.loadAntimonyString(model) < 0:
        raise ValueError(antimony.getLastError())
    runner, runs = roadrunner.RoadRunner(antimony.getSBMLString()), []
    for dosed in np.resize(rng.permutation(species), experiments):
        runner.reset()
        runner[f"[{dosed}]"] *= rng.choice(DOSES)
        runs.append(np.array(runner.simulate(times=list(TIMES), selections=[f"[{name}]" for name in species])))
    true = np.repeat(np.array(runs)[:, None], 2, axis=1)
    readings = true + np.hypot(noise * true, 0.01 * true.mean(axis=(0, 1, 2))) * rng.standard_normal(true.shape)
    rows = pd.MultiIndex.from_product([range(experiments), range(2), TIMES], names=["experiment", "replicate", "time"])
    return pd.DataFrame(readings.reshape(len(rows), -1), rows, species).reset_index()


def sparse_network(size: int, experiments: int, rng: np.random.Generator) -> tuple[str, pd.DataFrame, str]:
    """A ring of conversions with shortcuts and bindings: the model, data, and the species whose reservoir it lacks."""
    species = [f"S{k}" for k in range(size)]
    schemes = [([name], [species[(k + 1) % size]]) for k, name in enumerate(species)]
    for _ in range(size // 4):
        first, second, third, fourth, fifth = rng.choice(species, 5, replace=False)
        schemes += [([first], [second]), ([third, fourth], [fifth])]
    lines = [f"{' + '.join(a)} -> {' + '.join(b)}; k{k} * {' * '.join(a)}" for k, (a, b) in enumerate(schemes)]
    rates = {f"k{k}": 0.4 * SPREAD ** rng.uniform(-1, 1) for k in range(len(lines))}
    starts, host = {name: SPREAD ** rng.uniform(-1, 1) for name in species}, str(rng.choice(species))
    true = _text([*lines, f"{host} -> H; 0.8 * {host}", f"H -> {host}; 0.3 * H"], starts | rates | {"H": 0.0})
    guesses = {name: value * SPREAD ** rng.uniform(-1, 1) for name, value in rates.items()}
    return _text(lines, starts | guesses), measure(true, species, experiments, 0.05, rng), host


def _spelled(line: str, words: dict[str, str]) -> str:
    return re.sub(r"\w+", lambda match: words.get(match[0], match[0]), line)


def _found(pattern: str, lines: list[str]) -> list[str]:
    return sorted(set(re.findall(rf"\b{pattern}\b", " ".join(lines))))


def _text(lines: list[str], values: dict[str, float]) -> str:
    return "".join(f"{line};\n" for line in [*lines, *(f"{name} = {value:.6g}" for name, value in values.items())])
