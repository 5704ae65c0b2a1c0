"""The gate to the fit test: `audit` passes the model as given, and `detect` only its laws among measured species."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sbml_boundary.common.spreading import Spread
from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.findings import UNDETERMINED, Findings
from sbml_boundary.inference.fit.plain_fit import PlainFit, plain_fit
from sbml_boundary.inference.fit.procedure import fit_test
from sbml_boundary.inference.fit.question import MOST_VARIABLES, Question
from sbml_boundary.inference.hypotheses.catalogue.wishes import Wishes
from sbml_boundary.inference.problem.knowledge import Knowledge
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.conditions.input_volumes import with_input_volumes
from sbml_boundary.simulation.conditions.stages import with_remembered_constants
from sbml_boundary.workflow.measured_part import measured_part

# The memory test is quicker, needs no converging fit, and gains as data grow. Up to here the fit test finds more.
_FEW_EXPERIMENTS, _FEW_ROWS, _FEW_SPECIES = 25, 600, 30


def enough_for_memory(data: Trajectories, level: float) -> bool:
    from sbml_boundary.inference.memory.conclusions.verdicts import FEWEST_POINTS
    from sbml_boundary.inference.memory.statistics.persistence import fewest_experiments

    complete = np.add.reduceat(~np.isnan(data.values), data.offsets[:-1], dtype=int).min(axis=1) >= FEWEST_POINTS
    return bool(complete.sum() >= fewest_experiments(level, len(data.species)))


def suits_fit(data: Trajectories, level: float) -> bool:
    """Whether `detect` with a model should take the fit test, since the memory test would say less or nothing."""
    if not enough_for_memory(data, level):
        return len(data.species) <= MOST_VARIABLES
    return (
        data.experiment_count <= _FEW_EXPERIMENTS and len(data.time) <= _FEW_ROWS and len(data.species) <= _FEW_SPECIES
    )


def judge_by_fit(
    network: Network,
    measurements: Measurements,
    *,
    whole_model: bool,
    level: float,
    min_effect: float,
    knowledge: Knowledge | None = None,
    spread: Spread | None = None,
    effort: float = 1.0,
    seed: int = 0,
    wishes: Wishes | None = None,
) -> Findings:
    kinetics, data, notes = _prepared(network, measurements)
    confounders: dict[str, str] = {}
    if whole_model:
        species = tuple(dict.fromkeys([*network.observable, *kinetics.state]))
    else:
        part = measured_part(kinetics, data)
        kinetics, data, species, notes = part.kinetics, part.data, part.species, notes + part.notes
        confounders = part.confounders
    _check_something_changes(kinetics, f"{'in' if whole_model else 'measured of'} {network.label}")
    known = knowledge or Knowledge()
    findings = fit_test(
        Question(
            kinetics,
            data,
            whole_model,
            level,
            min_effect,
            known,
            confounders,
            spread or map,
            effort,
            seed,
            wishes or Wishes(),
        )
    )
    if not whole_model and not part.is_whole:
        findings = _with_unwritable_completion(findings)
    table = _with_rows_for(species, findings.table, kinetics)
    if whole_model:
        read = frozenset().union(*(each.formula.symbols | {each.species or ""} for each in data.observables))
        table["measured"] = table.index.isin(read)
    return replace(findings, table=table, notes=notes + findings.notes)


def compare_by_fit(
    models: Sequence[tuple[Network, Measurements]],
    knowledge: Knowledge | None = None,
    spread: Spread = map,
    effort: float = 1.0,
    seed: int = 0,
) -> list[PlainFit]:
    """What is known holds wherever it applies. Several models are fitted side by side, and one spreads its starts."""
    knowledge, questions = knowledge or Knowledge(), []
    names = [{*network.kinetics.initial, *(each.name for each in data.parameters or ())} for network, data in models]
    if foreign := [name for name in knowledge.names if not any(name in each for each in names)]:
        raise InputError(f"None of the models has a constant {listing(foreign)}. Check the spelling.")
    for (network, measurements), own in zip(models, names, strict=True):
        kinetics, data, _ = _prepared(network, measurements)
        _check_something_changes(kinetics, f"in {network.label}")
        questions.append(Question(kinetics, data, knowledge=knowledge.only(own), effort=effort, seed=seed))
    if len(questions) == 1:
        return [plain_fit(replace(questions[0], spread=spread))]
    return list(spread(plain_fit, questions))


def _prepared(network: Network, measurements: Measurements) -> tuple[Kinetics, Measurements, tuple[str, ...]]:
    if network.kinetics.obstacles:
        raise InputError(
            f"{network.label} cannot be fitted: it has {listing(network.kinetics.obstacles)}. Remove that."
        )
    data, notes = _with_the_models_inputs(measurements, network.kinetics)
    kinetics, experiments = with_input_volumes(network.kinetics, data.experiments)
    return with_remembered_constants(kinetics, experiments), replace(data, experiments=experiments), notes


def _check_something_changes(kinetics: Kinetics, where: str) -> None:
    if not kinetics.state:
        raise InputError(f"Nothing {where} changes by a rate law.")


def _with_unwritable_completion(findings: Findings) -> Findings:
    """The pieces stand in for laws that the user's model has, so adding them would count those twice."""
    fit = findings.fit
    assert fit is not None
    reason = (
        "There is no completed model, since detect left out the model's laws that involve unmeasured species. "
        "To complete the model as it is, run audit."
    )
    return replace(findings, fit=replace(fit, why_unwritable=reason))


def _with_the_models_inputs(data: Measurements, kinetics: Kinetics) -> tuple[Measurements, tuple[str, ...]]:
    foreign = [name for each in data.experiments for name in each.inputs if name not in kinetics.constants]
    if not foreign:
        return data, ()
    experiments = tuple(
        replace(each, inputs={name: course for name, course in each.inputs.items() if name not in foreign})
        for each in data.experiments
    )
    note = (
        f"Warning: the known input {listing(foreign)} is no constant of the model, so the fit could not use it. "
        "Whatever it does will look like something missing. Give it the name of the constant that it sets."
    )
    return replace(data, experiments=experiments), (note,)


def _with_rows_for(species: tuple[str, ...], table: pd.DataFrame, kinetics: Kinetics) -> pd.DataFrame:
    """A species that a rule sets has no rate of its own for an input to act on."""
    rows = table.reindex(pd.Index(species, name="id"))
    for name in rows.index.difference(table.index):
        sources = listing(each for each in kinetics.state if each in kinetics.value_of(name).symbols)
        reason = f"a rule sets it from {sources}" if sources else "no rate law moves it"
        rows.loc[name, ["verdict", "reason", "remedy"]] = UNDETERMINED, reason, ""
    return rows
