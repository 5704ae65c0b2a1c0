"""Writes a hypothesis' pieces into a model. Whatever is added or changed carries a note and an annotation."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from html import escape

import libsbml

from sbml_boundary.inference.fit_findings import ChangedReaction, Piece, ProposedReaction
from sbml_boundary.network.kinetics import Process
from sbml_boundary.network.mathematics.expression import (
    ONE,
    ZERO,
    Expression,
    nodes,
    number,
    replace,
    symbol,
    total,
    with_values,
)
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.parsing.mathml import joined
from sbml_boundary.report.sbml.editor import Editor, add_note, set_math

# Not the verdicts' namespace: a species may carry both, and SBML allows one element of each in an annotation.
NAMESPACE = "urn:sbml-boundary:proposed"
FORMAT = 1


def write_pieces(editor: Editor, pieces: Sequence[Piece], values: Mapping[str, float]) -> None:
    """`values` has the pieces' constants and the new species' starts."""
    writer = _Writer(editor, values)
    for piece in pieces:
        for name, host in piece.species.items():
            writer.add_species(name, host, piece)
    given = {process.name: process for process in editor.kinetics.processes}
    changes = _merged_changes(pieces)
    for name, (change, piece) in changes.items():
        if name in given:
            writer.change(given[name], change, piece)
    for piece in pieces:
        for reaction in piece.reactions:
            if reaction.name in changes.keys() - given.keys():  # a later piece changes an earlier one's reaction
                change = changes[reaction.name][0]
                rate = change.factor * _substituted(reaction.rate, change)
                reaction = dataclasses.replace(reaction, rate=rate, changes=change.changes)
            if reaction.rate is not ZERO:
                writer.add_reaction(reaction, piece)
        for name, heir in piece.starts_moved.items():
            writer.move_start(name, heir, piece)
        for quantity, species in piece.counted.items():
            writer.count(quantity, species, piece)


def _merged_changes(pieces: Sequence[Piece]) -> dict[str, tuple[ChangedReaction, Piece]]:
    """Each reaction once, with the last piece that changes it."""
    merged: dict[str, tuple[ChangedReaction, Piece]] = {}
    for piece in pieces:
        for change in piece.changed:
            if change.name in merged:
                earlier = merged[change.name][0]
                passed_on = {old: change.substitutes.get(new, new) for old, new in earlier.substitutes.items()}
                factor = change.factor * _substituted(earlier.factor, change)
                change = ChangedReaction(change.name, factor, change.changes, change.substitutes | passed_on)
            merged[change.name] = change, piece
    return merged


def _uses(piece: Piece, name: str) -> bool:
    return any(name in each.rate.symbols for each in piece.reactions)


def _substituted(rate: Expression, change: ChangedReaction) -> Expression:
    return replace([rate], {symbol(old): symbol(new) for old, new in change.substitutes.items()})[0]


class _Writer:
    def __init__(self, editor: Editor, values: Mapping[str, float]) -> None:
        self._editor, self._model, self._values = editor, editor.model, values
        self._spare_compartment = ""

    def add_species(self, name: str, host: str, piece: Piece) -> None:
        editor = self._editor
        beside, species = editor.species(host), self._model.createSpecies()
        editor.ids[name] = editor.new_id(name)
        species.setId(editor.ids[name])
        species.setCompartment(self._compartment_of_its_own() if beside is None else beside.getCompartment())
        pointlike = editor.volume(name) is ONE
        species.setHasOnlySubstanceUnits(pointlike)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        start = float(self._values.get(name, 0.0))
        (species.setInitialAmount if pointlike else species.setInitialConcentration)(start)
        if beside is not None and beside.isSetSubstanceUnits():
            species.setSubstanceUnits(beside.getSubstanceUnits())
        if beside is not None and beside.isSetConversionFactor():
            species.setConversionFactor(beside.getConversionFactor())
        _mark(species, piece)

    def add_reaction(self, proposed: ProposedReaction, piece: Piece) -> None:
        self._declare(proposed.rate, piece)
        reversible = any(node.operation == "subtract" or node.value < 0 for node in nodes([proposed.rate]))
        flux = self._as_law(proposed.rate, proposed.home)
        self._add_flux(proposed.name, proposed.changes, flux, reversible, piece)

    def change(self, process: Process, change: ChangedReaction, piece: Piece) -> None:
        rate = change.law if change.law and change.is_rewritten else change.factor * _substituted(process.rate, change)
        self._declare(rate if change.is_rewritten else change.factor, piece)
        if process.is_reaction:
            self._change_reaction(process, change, rate, piece)
            return
        (name,) = process.effects
        rule = self._model.getRateRuleByVariable(name)
        own = number(change.changes.get(name, 0.0)) * rate * self._editor.meaning_factor(name)
        set_math(rule, self._editor.mathml(own))
        _mark(rule, piece, "This rule was changed")
        if rate is not ZERO:
            others = {other: amount for other, amount in change.changes.items() if other != name}
            self._add_flux(f"flow of {name}", others, self._as_law(rate, name), True, piece)

    def move_start(self, name: str, heir: str, piece: Piece) -> None:
        editor, kinetics = self._editor, self._editor.kinetics
        if self._model.removeInitialAssignment(name) is not None and name in kinetics.initial_formulas:
            _mark(editor.set_start(heir, kinetics.initial_formulas[name]), piece, f"Moved here from {name}")
        elif (species := editor.species(heir)) is not None and heir not in self._values:
            start = kinetics.initial.get(name, 0.0)
            (species.setInitialAmount if species.isSetInitialAmount() else species.setInitialConcentration)(start)
        if (emptied := editor.species(name)) is None:
            self._model.getParameter(name).setValue(0.0)
        else:
            (emptied.setInitialAmount if emptied.isSetInitialAmount() else emptied.setInitialConcentration)(0.0)

    def count(self, quantity: str, species: Sequence[str], piece: Piece) -> None:
        """A rule that only says what is measured takes them in. One that drives a rate must stay as it is."""
        rule = self._model.getAssignmentRuleByVariable(quantity)
        if rule is not None and not self._editor.is_used(quantity):
            self._extend(rule, "plus", total(map(symbol, species)) * self._editor.meaning_factor(quantity))
            _mark(rule, piece, "The last term of this rule is proposed")

    def _change_reaction(self, process: Process, change: ChangedReaction, rate: Expression, piece: Piece) -> None:
        editor, reaction = self._editor, self._model.getReaction(process.name)
        is_new = bool(change.substitutes) or change.is_rewritten
        if editor.is_used(process.name):  # other formulas use its rate, and go on meaning the rate as it was
            former = f"former rate of {process.name}"
            editor.add_parameter(former)
            _mark(editor.set_rule(former, process.rate), piece)
            for element in self._model.getListOfAllElements():
                element.renameSIdRefs(process.name, editor.ids[former])
        for local in [name for name in editor.kinetics.initial if name.startswith(f"{process.name}.")]:
            if is_new or change.factor is not ONE and (rate is not ZERO or _uses(piece, local)):
                editor.id_of(local)  # or it might hide a global constant of the new law, or go with the old one
        if rate is ZERO:
            self._model.removeReaction(process.name)
            add_note(self._model, f"The reaction {process.name} was taken out by sbml-boundary, as a hypothesis.")
            return
        law = reaction.getKineticLaw()
        if is_new:  # from the inlined law, since a rule may bring the species in
            set_math(law, editor.mathml(rate))
        elif change.factor is not ONE:
            self._extend(law, "times", change.factor)
        before = {name: self._at_start(self._as_law(effect, name)) for name, effect in process.effects.items()}
        for name in dict.fromkeys([*before, *change.changes]):
            if not math.isclose(amount := change.changes.get(name, 0.0), before.get(name, 0.0), rel_tol=1e-9):
                for remove in (reaction.removeReactant, reaction.removeProduct, reaction.removeModifier):
                    while remove(editor.id_of(name)) is not None:
                        pass
                self._connect(reaction, name, amount, rate, piece)
        self._add_modifiers(reaction, rate)
        _mark(reaction, piece, "This reaction was changed")

    def _add_flux(
        self, name: str, changes: Mapping[str, float], flux: Expression, reversible: bool, piece: Piece
    ) -> None:
        """`flux` is a kinetic law as SBML has it, to which each species applies its own conversion factor."""
        reaction = self._model.createReaction()
        reaction.setId(self._editor.new_id(name))
        for species, amount in changes.items():
            self._connect(reaction, species, amount, flux, piece)
        if not reaction.getNumReactants() + reaction.getNumProducts():
            self._model.removeReaction(reaction.getId())
            return
        reaction.setReversible(reversible)
        if (self._model.getLevel(), self._model.getVersion()) == (3, 1):
            reaction.setFast(False)
        set_math(reaction.createKineticLaw(), self._editor.mathml(flux))
        self._add_modifiers(reaction, flux)
        _mark(reaction, piece)

    def _connect(self, reaction: libsbml.Reaction, name: str, amount: float, flux: Expression, piece: Piece) -> None:
        """What a rate rule governs may take part in no reaction, so there the rule gets a further term."""
        editor = self._editor
        if not amount:
            return
        if (rule := self._model.getRateRuleByVariable(editor.id_of(name))) is not None:
            volume = editor.volume(name) if editor.meaning_factor(name) is ONE else ONE
            self._extend(rule, "plus", number(amount) * flux * self._conversion(name) / volume)
            _mark(rule, piece, "The last term of this rule is proposed")
            return
        reference = reaction.createProduct() if amount > 0 else reaction.createReactant()
        reference.setSpecies(editor.id_of(name))
        reference.setStoichiometry(float(abs(amount)))
        reference.setConstant(True)  # Level 2 has no such attribute, and ignores this

    def _add_modifiers(self, reaction: libsbml.Reaction, rate: Expression) -> None:
        for name in sorted(rate.symbols):
            if (species := self._editor.species(name)) is not None:
                roles = (reaction.getReactant, reaction.getProduct, reaction.getModifier)
                if all(role(species.getId()) is None for role in roles):
                    reaction.createModifier().setSpecies(species.getId())

    def _extend(self, element: libsbml.SBase, operator: str, formula: Expression) -> None:
        addition = self._editor.mathml(formula)
        set_math(element, joined(operator, libsbml.writeMathMLToString(element.getMath()), addition))

    def _declare(self, formula: Expression, piece: Piece) -> None:
        for name in sorted(formula.symbols):
            if not self._editor.knows(name):
                _mark(self._editor.add_parameter(name, self._values[name]), piece)

    def _at_start(self, formula: Expression) -> float:
        sizes = {TIME: 0.0} | self._editor.kinetics.initial
        inlined = replace([formula], {symbol(name): rule for name, rule in self._editor.kinetics.assigned.items()})
        return with_values(inlined, sizes)[0].value

    def _as_law(self, rate: Expression, name: str) -> Expression:
        """The kinetic law that changes a species' concentration at this rate."""
        return rate * self._editor.volume(name) / self._conversion(name)

    def _conversion(self, name: str) -> Expression:
        if (species := self._editor.species(name)) is None:
            return ONE
        factor = species.getConversionFactor() or self._model.getConversionFactor()
        return symbol(factor) if factor else ONE

    def _compartment_of_its_own(self) -> str:
        """For a model written as rate rules on parameters, whose variables lie in no compartment."""
        if not self._spare_compartment:
            self._spare_compartment = name = self._editor.new_id("proposed_compartment")
            self._editor.ids[name] = name
            compartment = self._model.createCompartment()
            compartment.setId(name)
            compartment.setSpatialDimensions(3)
            compartment.setSize(1.0)
            compartment.setConstant(True)
        return self._spare_compartment


def _mark(element: libsbml.SBase, piece: Piece, opening: str = "Proposed") -> None:
    add_note(element, f"{opening} by sbml-boundary, as a hypothesis to be tested: {piece.words.rstrip('.')}.")
    facts: dict[str, object] = {
        "format": FORMAT,
        "kind": piece.kind,
        "mechanism": piece.mechanism,
        "partners": " ".join(piece.partners),
    }
    numbers = {"time_scale": piece.time_scale, "evidence": piece.evidence}
    facts |= {key: float(value) for key, value in numbers.items() if math.isfinite(value)}
    written = " ".join(f'{key}="{escape(str(value))}"' for key, value in facts.items())
    element.appendAnnotation(f'<proposed:piece xmlns:proposed="{NAMESPACE}" {written}/>')
