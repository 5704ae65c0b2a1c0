"""A PEtab problem's measurements as a long table of single species, with its conditions as known inputs."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import libsbml
import numpy as np
import pandas as pd
import sympy
from petab.v1 import split_parameter_replacement_list
from petab.v1.math import sympify_petab

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.petab.old_problem import Problem
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.formats.sources import frame_sheet
from sbml_boundary.measurements.tables.layouts.headers import INPUT_PREFIX, Header, Role
from sbml_boundary.measurements.tables.sheet import Sheet

_PLACEHOLDER = re.compile(r"observableParameter(\d+)_.+")
_SIMULATION = "simulationConditionId"


class _Unusable(Exception):
    """Why an observable is not one species up to a scale factor."""


def measurement_sheet(problem: Problem, choices: Choices, time_unit_seconds: float | None) -> Sheet:
    """PEtab's times are in the model's unit by definition."""
    notes: list[str] = []
    rows = problem.measurements.reset_index(drop=True)
    if (steady := np.isinf(rows["time"].astype(float))).any():
        notes.append(f"Dropped {steady.sum():,} steady-state measurements (time inf), which show no change in time.")
        rows = rows[~steady]
    if rows.empty:
        raise InputError(f"{problem.origin} has no measurements at finite times. Time courses are needed.")
    species, scale = _species_and_scales(problem, rows, notes)
    rows = rows.loc[species.index]
    before = _optional_text(rows, "preequilibrationConditionId")
    table = pd.DataFrame(
        {
            "experiment": rows[_SIMULATION].astype(str) + (" after " + before).where(before != "", ""),
            "time": rows["time"],
            "species": "[" + species + "]",
            "value": rows["measurement"] / scale,
        }
    )
    for name, values in _known_inputs(problem, list(rows[_SIMULATION].unique()), notes).items():
        table[INPUT_PREFIX + name] = rows[_SIMULATION].map(values)
    sheet = frame_sheet(table, f"{problem.origin}, measurement table", "1", choices)
    headers = [Header(role, role, role=role) for role in (Role.EXPERIMENT, Role.TIME, Role.SPECIES, Role.VALUE)]
    return replace(sheet, headers=headers + sheet.headers[4:], time_unit_seconds=time_unit_seconds, notes=(*notes,))


def _optional_text(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows.reindex(columns=[column])[column].astype(object).fillna("").astype(str)


def _species_and_scales(problem: Problem, rows: pd.DataFrame, notes: list[str]) -> tuple[pd.Series, pd.Series]:
    """For the usable rows, the species measured and the factor between it and the measurement."""
    overrides = _optional_text(rows, "observableParameters")
    species, scale = pd.Series(index=rows.index, dtype=object), pd.Series(np.nan, rows.index)
    used, unusable = {}, {}
    factors: dict[str, set[Any]] = {}
    for (observable, override), group in rows.groupby([rows["observableId"], overrides], sort=False):
        try:
            name, factor = _single_species(_formula(problem, observable, override), problem)
            scale[group.index] = _number(factor, problem)
        except _Unusable as reason:
            unusable[observable] = f"{observable} {reason}"
            continue
        species[group.index] = name
        used[observable] = f"{observable} as {name}" + (f" (divided by {factor})" if factor != 1 else "")
        factors.setdefault(name, set()).add(factor)
    reasons = "; ".join(list(unusable.values())[:20])
    if not used:
        raise InputError(
            f"{problem.origin}: no observable is one species up to a scale factor: {reasons}. The test follows "
            "each species' own rate of change, so it needs time courses of single species, in any fixed unit."
        )
    notes.append(f"Observables used: {listing(used.values(), 40)}.")
    if unusable:
        notes.append(f"Observables that are not one species up to a scale factor were left out: {reasons}.")
    for name, distinct in factors.items():
        if len(distinct) > 1 and any(problem.is_estimated(s.name) for f in distinct for s in f.free_symbols):
            notes.append(
                f"{name} is measured on several scales, which were aligned by their estimated nominal values. "
                "An error in those can look like a hidden driver."
            )
    return species.dropna(), scale.dropna()


def _formula(problem: Problem, observable: str, override: str) -> Any:
    """The observable in terms of species and parameters, with placeholders and the model's rules filled in."""
    model = problem.document.getModel()
    replacements = split_parameter_replacement_list(override)
    try:
        formula = sympify_petab(problem.observables.at[observable, "observableFormula"])
        for _ in range(model.getNumRules() + 1):
            meanings = {}
            for symbol in formula.free_symbols:
                if match := _PLACEHOLDER.fullmatch(symbol.name):
                    meanings[symbol] = sympify_petab(replacements[int(match[1]) - 1])
                elif not model.getSpecies(symbol.name) and (rule := model.getAssignmentRuleByVariable(symbol.name)):
                    meanings[symbol] = sympify_petab(libsbml.formulaToL3String(rule.getMath()))
            if not meanings:
                break
            formula = formula.subs(meanings)
    except (ValueError, TypeError, IndexError) as error:
        raise _Unusable(f"has a formula that cannot be read ({error})") from error
    return formula


def _single_species(formula: Any, problem: Problem) -> tuple[str, Any]:
    model = problem.document.getModel()
    zeros = {s: 0 for s in formula.free_symbols if not model.getSpecies(s.name) and problem.value_of(s.name) == 0}
    formula = formula.subs({symbol: 0 for symbol in zeros if symbol.name not in problem.conditions})
    species = sorted((s for s in formula.free_symbols if model.getSpecies(s.name)), key=str)
    if not species:
        raise _Unusable("involves no species")
    if len(species) > 1:
        is_ratio = sympy.denom(sympy.together(formula)).has(*species)
        raise _Unusable(f"{'is a ratio of' if is_ratio else 'combines'} {listing(map(str, species))}")
    factor = sympy.cancel(formula / species[0])
    if factor.has(species[0]):
        is_linear = not formula.diff(species[0]).has(species[0])
        raise _Unusable(f"{'adds an offset to' if is_linear else 'is not proportional to'} {species[0]}")
    return species[0].name, factor


def _number(factor: Any, problem: Problem) -> float:
    values = {}
    for symbol in factor.free_symbols:
        varies = symbol.name in problem.conditions or problem.document.getModel().getRuleByVariable(symbol.name)
        if varies or symbol.name == "time":
            raise _Unusable(f"is scaled by {symbol}, which is not constant")
        if (value := problem.value_of(symbol.name)) is None:
            raise _Unusable(f"is scaled by {symbol}, which has no nominal value")
        values[symbol] = value
    number = factor.subs(values)
    if not number.is_real or number.is_zero:
        raise _Unusable(f"has the scale factor {number}")
    return float(number)


def _known_inputs(problem: Problem, conditions: list[str], notes: list[str]) -> dict[str, dict[str, float]]:
    """What differs between conditions and acts on the dynamics. Different starting values are harmless."""
    acting = _acting_on_dynamics(problem.document.getModel())
    inputs = {}
    for name, entries in problem.conditions.loc[conditions].items():
        if name not in acting or entries.nunique(dropna=False) == 1:
            continue
        values = {key: problem.value_of(name if pd.isna(entry) else entry) for key, entry in entries.items()}
        known = {key: value for key, value in values.items() if value is not None}
        if len(known) < len(values):
            notes.append(
                f"{name} differs between conditions and lacks a nominal value in some, so it can look like a hidden "
                "driver. Give the values in the parameter table."
            )
        elif len(set(known.values())) > 1:
            inputs[name] = known
    if inputs:
        notes.append(f"The conditions change {listing(inputs)}, so these were taken as known inputs.")
    return inputs


def _acting_on_dynamics(model: Any) -> set[str]:
    """Compartments, clamped species, and the parameters that reach a rate other than through a starting value."""

    def symbols(holder: Any) -> set[str]:
        math = holder.getMath() if holder else None
        return set(re.findall(r"[A-Za-z_]\w*", libsbml.formulaToL3String(math))) if math else set()

    holders = [reaction.getKineticLaw() for reaction in model.getListOfReactions()] + list(model.getListOfRules())
    for event in model.getListOfEvents():
        holders += [event.getTrigger(), *event.getListOfEventAssignments()]
    free = {s.getId() for s in model.getListOfSpecies() if not s.getBoundaryCondition() and not s.getConstant()}
    free |= {rule.getVariable() for rule in model.getListOfRules() if rule.isRate()}
    acting = {compartment.getId() for compartment in model.getListOfCompartments()}
    found = acting.union(*map(symbols, holders)) - free
    while found:
        acting |= found
        found = set().union(*(symbols(model.getInitialAssignment(name)) for name in found)) - free - acting
    return acting
