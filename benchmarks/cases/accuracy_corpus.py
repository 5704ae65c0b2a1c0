"""Curated BioModels cut into an observed and a hidden part, and data sampled from them without the package's help."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import libsbml
import numpy as np
import pandas as pd
import roadrunner

CASES = Path(__file__).with_name("accuracy_cases.jsonl")


@dataclass(frozen=True)
class Condition:
    experiments: int
    points: int
    noise: float  # relative standard deviation of each measurement
    missing: float = 0.0  # share of the cells
    even_length: float = 0.0  # if set: even steps, for this many times the case's duration. Otherwise steps widen
    gain_spread: float = 0.0  # if set: arbitrary units, whose logarithm varies this much between experiments


CONDITIONS = {
    "clean": Condition(100, 161, 0.0),
    "noisy": Condition(100, 161, 0.01),
    "lab": Condition(20, 21, 0.05),
    "gaps": Condition(100, 161, 0.01, missing=0.1),
    "coarse": Condition(50, 61, 0.0, even_length=1),
    "long": Condition(30, 401, 0.01, even_length=5),
    "gels": Condition(20, 21, 0.05, gain_spread=0.2),
}


@dataclass(frozen=True)
class Case:
    model: str
    hidden_share: dict[str, float]  # observed id -> share of its rate's sensitivity that is hidden
    reference: dict[str, float]  # every state species -> typical concentration
    first_step: float
    duration: float

    def random(self, seed: int, *stream: int) -> np.random.Generator:
        return np.random.default_rng([seed, int(self.model[-4:]), *stream])


def read_cases(path: Path = CASES) -> list[Case]:
    return [Case(**json.loads(line)) for line in path.read_text().splitlines()]


def read_model(models: Path, case: Case) -> str | None:
    """`models` is a folder or a zip file of BIOMD*.xml. None if it lacks this one."""
    file = (models if models.is_dir() else zipfile.Path(models)) / f"{case.model}.xml"
    return file.read_text(encoding="utf-8") if file.is_file() else None


@dataclass(frozen=True, eq=False)
class Sample:
    table: pd.DataFrame  # what the detector sees: noisy readings of the observed species
    times: np.ndarray
    states: np.ndarray  # (experiments, times, species of `Case.reference`), free of noise


def start_runner(sbml: str, case: Case) -> roadrunner.RoadRunner:
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(sbml)
    for species, level in case.reference.items():
        runner[f"[{species}]"] = level
    runner.integrator.relative_tolerance = 1e-9
    runner.integrator.absolute_tolerance = 1e-10 * min(runner[species] for species in case.reference)
    return runner


def widening_times(case: Case, points: int) -> np.ndarray:
    return case.first_step * np.expm1(np.linspace(0, np.log1p(case.duration / case.first_step), points))


def sample(sbml: str, case: Case, condition: Condition, seed: int) -> Sample:
    """Relaxations from starts up to 50 % off the reference."""
    rng, runner = case.random(seed), start_runner(sbml, case)
    times = widening_times(case, condition.points)
    if condition.even_length:
        times = np.linspace(0, condition.even_length * case.duration, condition.points)
    columns, units = list(case.hidden_share), 1.0
    observed = [list(case.reference).index(species) for species in columns]
    if condition.gain_spread:
        columns, units = [f"{species} (a.u.)" for species in columns], 10 ** rng.uniform(-2, 2, len(columns))

    frames, states = [], []
    for attempt in range(3 * condition.experiments):
        runner.reset()
        for species, level in case.reference.items():
            runner[f"[{species}]"] = level * rng.uniform(0.5, 1.5)
        try:
            states.append(np.array(runner.simulate(times=list(times), selections=[f"[{s}]" for s in case.reference])))
        except RuntimeError:
            continue
        values = states[-1][:, observed] * (1 + condition.noise * rng.standard_normal((len(times), len(observed))))
        if condition.gain_spread:
            values *= units * rng.lognormal(0, condition.gain_spread, len(columns))
        values[case.random(seed, 2, attempt).random(values.shape) < condition.missing] = np.nan
        frames.append(pd.DataFrame(values, columns=columns).assign(experiment=attempt, time=times))
        if len(frames) == condition.experiments:
            return Sample(pd.concat(frames, ignore_index=True), times, np.array(states))
    raise RuntimeError(f"{case.model} does not integrate from most random starts")


def observed_part(sbml: str, case: Case, seed: int, fold: float | None = None) -> str:
    """What a modeller of the observed part would have: no hidden species, and constants 20 % or `fold` times off."""
    document = libsbml.readSBMLFromString(sbml)
    document.setApplicableValidators(0)
    document.expandInitialAssignments()
    model = document.getModel()
    remove_species(model, set(case.reference) - set(case.hidden_share))
    rng = case.random(seed, 1)
    for parameter in parameters_of(model):
        if parameter.isSetValue() and parameter.getValue() != 0:
            parameter.setValue(parameter.getValue() * (fold ** rng.uniform(-1, 1) if fold else rng.uniform(0.8, 1.2)))
    return libsbml.writeSBMLToString(document)


def remove_species(model: libsbml.Model, species: set[str]) -> None:
    """With every rule and reaction that depends on them."""
    hidden = _depending_on(species, model)
    removers = model.removeRule, model.removeInitialAssignment, model.removeReaction, model.removeSpecies
    for name in hidden:
        for remove in (*removers, model.removeParameter):
            remove(name)
    for reaction in model.getListOfReactions():
        for name in hidden:
            for remove in (reaction.removeReactant, reaction.removeProduct, reaction.removeModifier):
                while remove(name) is not None:
                    pass


def _depending_on(hidden: set[str], model: libsbml.Model) -> set[str]:
    formulas = {rule.getVariable(): symbols(rule.getMath()) for rule in model.getListOfRules()}
    for reaction in model.getListOfReactions():
        if law := reaction.getKineticLaw():
            formulas[reaction.getId()] = symbols(law.getMath()) - {each.getId() for each in _local_parameters(law)}
    while reached := {name for name, used in formulas.items() if used & hidden} - hidden:
        hidden = hidden | reached
    return hidden


def parameters_of(model: libsbml.Model) -> list[libsbml.Parameter]:
    laws = filter(None, (reaction.getKineticLaw() for reaction in model.getListOfReactions()))
    return [*model.getListOfParameters(), *(each for law in laws for each in _local_parameters(law))]


def _local_parameters(law: libsbml.KineticLaw) -> list[libsbml.Parameter]:
    return [law.getParameter(k) for k in range(law.getNumParameters())]


def symbols(math: libsbml.ASTNode | None) -> set[str]:
    if math is None:
        return set()
    own = {math.getName()} if math.isName() else set()
    return own.union(*(symbols(math.getChild(k)) for k in range(math.getNumChildren())))
