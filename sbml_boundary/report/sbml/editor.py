"""Edits a model's SBML, at its own Level where that will do, with formulas in the terms of `Kinetics`."""

import math
import re
from collections.abc import Mapping, Sequence
from html import escape

import libsbml

from sbml_boundary.network.mathematics.expression import ONE, Expression, apply, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network, network_from_sbml
from sbml_boundary.network.parsing.mathml import NAMESPACE, write_math
from sbml_boundary.report.sbml.dimensions import declare_units
from sbml_boundary.report.sbml.levels import allow_initial_assignments
from sbml_boundary.report.text.wording import printable

# Words that Antimony, PEtab or SBML's infix mathematics would not read as a name.
_RESERVED = (
    "time t pi inf infinity nan true false avogadro exponentiale at in is has ext var const end model module unit "
    "species formula reaction compartment event function gene operator import delete after delay exp log ln abs"
)


class Editor:
    """A name is one of `Kinetics`, or any text that was given an id here. Species mean their concentrations."""

    def __init__(self, network: Network) -> None:
        self.network, self.kinetics = network, network.kinetics
        self._document = libsbml.readSBMLFromString(network.sbml)
        allow_initial_assignments(self._document)
        self.model = self._document.getModel()
        self._added: list[str] = []  # the ids of new parameters
        self.ids = {name: name for name in (*self.kinetics.initial, *self.kinetics.assigned) if "." not in name}
        self._taken = {*re.findall(r"""\bid\s*=\s*["']([^"']+)""", network.sbml), *_RESERVED.split()}
        sizeless = [name for name, volume in self.kinetics.volumes.items() if volume is ONE]
        self._sizeless = {self.model.getSpecies(name).getCompartment() for name in sizeless}

    def sbml(self) -> str:
        declare_units(self.model, self._added, self.new_id)
        return str(libsbml.writeSBMLToString(self._document))

    def edited(self) -> Network:
        return network_from_sbml(self.sbml(), self.network.label, self.network.default_observed, self.network.notes)

    def new_id(self, name: str) -> str:
        wanted = stem = re.sub(r"^(?=\d|$)", "_", re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_"))
        count = 1
        while wanted in self._taken or is_read_as_a_value(wanted):
            count += 1
            wanted = f"{stem}_{count}"
        self._taken.add(wanted)
        return wanted

    def id_of(self, name: str) -> str:
        """A reaction's local constant becomes a global one, since others could not refer to it."""
        if name not in self.ids and name in self.kinetics.initial:
            reaction, _, local = name.rpartition(".")
            law = self.model.getReaction(reaction).getKineticLaw()
            removed = law.removeLocalParameter(local) if self.model.getLevel() > 2 else law.removeParameter(local)
            parameter = self.add_parameter(name, removed.getValue())
            if removed.isSetUnits():
                parameter.setUnits(removed.getUnits())
            law.renameSIdRefs(local, parameter.getId())
        elif name not in self.ids:
            self.ids[name] = self.new_id(name)
        return self.ids[name]

    def knows(self, name: str) -> bool:
        return name == TIME or name in self.kinetics.initial or self._element(self.ids.get(name, "")) is not None

    def add_parameter(self, name: str, value: float = math.nan) -> libsbml.Parameter:
        if name not in self.ids:
            self.ids[name] = self.new_id(name)
        parameter = self.model.createParameter()
        parameter.setId(self.ids[name])
        parameter.setConstant(True)
        self._added.append(self.ids[name])
        if not math.isnan(value):
            parameter.setValue(float(value))
        return parameter

    def in_sbml_terms(self, formula: Expression) -> Expression:
        """With ids for names, and with each species as what its id means: an amount or a concentration."""
        meanings = {}
        for name in sorted(formula.symbols - {TIME}):
            meanings[symbol(name)] = symbol(self.id_of(name)) / self.meaning_factor(name)
            meanings[symbol(name) * self.meaning_factor(name)] = symbol(self.id_of(name))
        return replace([formula], meanings)[0]

    def mathml(self, formula: Expression) -> str:
        return write_math(self.in_sbml_terms(formula))

    def set_start(self, name: str, formula: Expression) -> libsbml.InitialAssignment:
        assignment = self.model.getInitialAssignment(self.id_of(name)) or self.model.createInitialAssignment()
        assignment.setSymbol(self.id_of(name))
        set_math(assignment, self.mathml(formula * self.meaning_factor(name)))
        return assignment

    def set_rule(
        self, name: str, otherwise: Expression, branches: Sequence[tuple[Expression, Expression]] = ()
    ) -> libsbml.AssignmentRule:
        """In place of all that set it before. `branches` are pairs of a value and its condition; the first one wins."""
        target, factor = self._variable(name), self.meaning_factor(name)
        self.model.removeInitialAssignment(target)
        self.model.removeRuleByVariable(target)
        for event in self.model.getListOfEvents():
            event.removeEventAssignment(target)
        if (species := self.model.getSpecies(target)) is not None:
            species.setBoundaryCondition(True)  # SBML lets a rule set a reactant only if it is clamped
        body = self._bare(otherwise * factor)
        if branches:  # side by side, since readers of SBML recurse on nested ones
            pieces = "".join(f"<piece>{self._bare(v * factor)}{self._bare(test)}</piece>" for v, test in branches)
            body = f"<piecewise>{pieces}<otherwise>{body}</otherwise></piecewise>"
        rule = self.model.createAssignmentRule()
        rule.setVariable(target)
        set_math(rule, f'<math xmlns="{NAMESPACE}">{body}</math>')
        return rule

    def set_rate(self, name: str, rate: Expression) -> None:
        rule = self.model.createRateRule()
        rule.setVariable(self._variable(name))
        set_math(rule, self.mathml(rate))

    def add_event(self, time: float, changes: Mapping[str, Expression], only_if: Expression = ONE) -> libsbml.Event:
        event, due = self.model.createEvent(), apply("leq", number(time), symbol(TIME))
        event.setId(self.new_id(f"change at {time:g}"))
        event.setUseValuesFromTriggerTime(True)  # a Level that lacks one of these attributes ignores it
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        set_math(trigger, self.mathml(due if only_if is ONE else apply("and", only_if, due)))
        for name, value in changes.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(self._variable(name))
            set_math(assignment, self.mathml(value * self.meaning_factor(name)))
        return event

    def is_used(self, identifier: str) -> bool:
        """Whether any formula of the model refers to it."""
        return bool(re.search(rf"<ci>\s*{identifier}\s*</ci>", libsbml.writeSBMLToString(self._document)))

    def species(self, name: str) -> libsbml.Species | None:
        return self.model.getSpecies(self.ids.get(name, ""))

    def volume(self, name: str) -> Expression:
        if (species := self.species(name)) is None or species.getCompartment() in self._sizeless:
            return ONE
        return symbol(species.getCompartment())

    def meaning_factor(self, name: str) -> Expression:
        """What its id means in SBML's formulas, over what its name means in ours."""
        species = self.species(name)
        return self.volume(name) if species is not None and species.getHasOnlySubstanceUnits() else ONE

    def _element(self, identifier: str) -> libsbml.SBase | None:
        getters = (self.model.getParameter, self.model.getSpecies, self.model.getCompartment)
        found = [each for get in (*getters, self.model.getSpeciesReference) if (each := get(identifier)) is not None]
        return found[0] if identifier and found else None

    def _variable(self, name: str) -> str:
        element = self._element(self.id_of(name))
        assert element is not None, name
        element.setConstant(False)
        return self.id_of(name)

    def _bare(self, formula: Expression) -> str:
        return re.sub(r"</?math\b[^>]*>", "", self.mathml(formula))


def is_read_as_a_value(text: str) -> bool:
    """Whether readers of tables, pandas among them, take a cell with this text for a gap, a number or a truth value."""
    return text.casefold() in ("na", "nan", "null", "none", "inf", "infinity", "true", "false")


def set_math(element: libsbml.SBase, mathml: str) -> None:
    element.setMath(libsbml.readMathMLFromString(mathml))


def add_note(element: libsbml.SBase, words: str) -> None:
    element.appendNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{escape(printable(words), False)}</p>')
