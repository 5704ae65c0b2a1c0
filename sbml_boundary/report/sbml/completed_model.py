"""The user's model with the fitted values and the proposed pieces, at its own SBML Level.

Whatever is added carries a note for people and an annotation for programs.
"""

from __future__ import annotations

import math
import re
from html import escape

import libsbml

from sbml_boundary.inference.fit_findings import Completion, Piece, ProposedReaction
from sbml_boundary.network.editing.values import with_values_set
from sbml_boundary.network.mathematics.expression import ONE, Expression, nodes, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network
from sbml_boundary.network.parsing.mathml import joined, write_math

# Not the verdicts' namespace: a species may carry both, and SBML allows one element of each in an annotation.
NAMESPACE = "urn:sbml-boundary:proposed"
FORMAT = 1


def completed_sbml(network: Network, completion: Completion) -> str:
    fitted = with_values_set(network, completion.values)
    if not completion.pieces:
        return fitted.sbml
    document = libsbml.readSBMLFromString(fitted.sbml)
    writer = _Writer(document.getModel(), fitted, completion.values)
    for piece in completion.pieces:
        for name, host in piece.species.items():
            writer.add_species(name, host, piece)
    for piece in completion.pieces:
        for reaction in piece.reactions:
            writer.add_reaction(reaction, piece)
    return str(libsbml.writeSBMLToString(document))


class _Writer:
    def __init__(self, model: libsbml.Model, network: Network, values: dict[str, float]) -> None:
        self._model = model
        self._values = network.kinetics.initial | values
        self._taken = set(re.findall(r"""\bid\s*=\s*["']([^"']+)""", network.sbml))
        self._ids = {name: name for name in (*network.kinetics.initial, *network.kinetics.assigned) if "." not in name}
        sizeless = [name for name, volume in network.kinetics.volumes.items() if volume is ONE]
        self._sizeless = {model.getSpecies(name).getCompartment() for name in sizeless}
        self._spare_compartment = ""

    def add_species(self, name: str, host: str, piece: Piece) -> None:
        self._ids[name] = self._new_id(name)
        species, beside = self._model.createSpecies(), self._model.getSpecies(self._ids[host])
        species.setId(self._ids[name])
        species.setCompartment(self._compartment_of_its_own() if beside is None else beside.getCompartment())
        pointlike = self._volume(species.getId()) is ONE
        species.setHasOnlySubstanceUnits(pointlike)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        (species.setInitialAmount if pointlike else species.setInitialConcentration)(self._values.get(name, 0.0))
        if beside is not None and beside.isSetSubstanceUnits():
            species.setSubstanceUnits(beside.getSubstanceUnits())
        if beside is not None and beside.isSetConversionFactor():
            species.setConversionFactor(beside.getConversionFactor())
        _mark(species, piece)

    def add_reaction(self, proposed: ProposedReaction, piece: Piece) -> None:
        """What a rate rule governs may take part in no reaction, so there the rule gets a further term."""
        home = self._ids[proposed.home]
        flux = self._in_sbml_terms(proposed.rate, piece) * self._volume(home) / self._conversion(home)
        reacting = {}
        for name, change in ((self._ids[name], change) for name, change in proposed.changes.items() if change):
            if (rule := self._model.getRateRuleByVariable(name)) is None:
                reacting[name] = change
                continue
            term = (
                number(change) * flux * self._conversion(name) / (ONE if self._is_amount(name) else self._volume(name))
            )
            old = libsbml.writeMathMLToString(rule.getMath())
            rule.setMath(libsbml.readMathMLFromString(joined("plus", old, write_math(term))))
            _mark(rule, piece, "The last term of this rule is proposed")
        if not reacting:
            return
        reaction = self._model.createReaction()
        reaction.setId(self._new_id(proposed.name))
        reaction.setReversible(any(node.operation == "subtract" or node.value < 0 for node in nodes([proposed.rate])))
        if (self._model.getLevel(), self._model.getVersion()) == (3, 1):
            reaction.setFast(False)
        for name, change in reacting.items():
            reference = reaction.createProduct() if change > 0 else reaction.createReactant()
            reference.setSpecies(name)
            reference.setStoichiometry(float(abs(change)))
            reference.setConstant(True)  # Level 2 has no such attribute, and ignores this
        for name in sorted(flux.symbols - reacting.keys()):
            if self._model.getSpecies(name) is not None:
                reaction.createModifier().setSpecies(name)
        reaction.createKineticLaw().setMath(libsbml.readMathMLFromString(write_math(flux)))
        _mark(reaction, piece)

    def _in_sbml_terms(self, rate: Expression, piece: Piece) -> Expression:
        """New constants become parameters, as do copies of other reactions' local ones."""
        meanings = {}
        for name in sorted(rate.symbols - {TIME}):
            if name not in self._ids:
                self._ids[name] = self._new_id(name)
                parameter = self._model.createParameter()
                parameter.setId(self._ids[name])
                parameter.setValue(float(self._values[name]))
                parameter.setConstant(True)
                _mark(parameter, piece)
            own = self._ids[name]
            meanings[symbol(name)] = symbol(own) / (self._volume(own) if self._is_amount(own) else ONE)
        return replace([rate], meanings)[0]

    def _is_amount(self, name: str) -> bool:
        return (species := self._model.getSpecies(name)) is not None and species.getHasOnlySubstanceUnits()

    def _volume(self, name: str) -> Expression:
        if (species := self._model.getSpecies(name)) is None:
            return ONE
        return ONE if species.getCompartment() in self._sizeless else symbol(species.getCompartment())

    def _conversion(self, name: str) -> Expression:
        if (species := self._model.getSpecies(name)) is None:
            return ONE
        factor = species.getConversionFactor() or self._model.getConversionFactor()
        return symbol(factor) if factor else ONE

    def _compartment_of_its_own(self) -> str:
        """For a model written as rate rules on parameters, whose variables lie in no compartment."""
        if not self._spare_compartment:
            self._spare_compartment = self._new_id("proposed_compartment")
            compartment = self._model.createCompartment()
            compartment.setId(self._spare_compartment)
            compartment.setSpatialDimensions(3)
            compartment.setSize(1.0)
            compartment.setConstant(True)
        return self._spare_compartment

    def _new_id(self, name: str) -> str:
        wanted = stem = re.sub(r"^(?=\d|$)", "_", re.sub(r"\W+", "_", name, flags=re.ASCII))
        count = 1
        while wanted in self._taken:
            count += 1
            wanted = f"{stem}_{count}"
        self._taken.add(wanted)
        return wanted


def _mark(element: libsbml.SBase, piece: Piece, opening: str = "Proposed") -> None:
    words = f"{opening} by sbml-boundary, as a hypothesis to be tested: {piece.words.rstrip('.')}."
    element.appendNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{escape(words, False)}</p>')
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
