"""Works out the kinetics of an SBML <model> element, Level 2 or 3."""

import dataclasses
import math
from collections import Counter
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.dilution import with_dilution
from sbml_boundary.network.kinetics import Event, Kinetics, Process
from sbml_boundary.network.mathematics.expression import (
    ONE,
    ZERO,
    Expression,
    children_first,
    number,
    replace,
    symbol,
)
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.parsing.elements import flag, formula_of, listed, quantity, required
from sbml_boundary.network.parsing.fast_reactions import with_equilibria
from sbml_boundary.network.parsing.mathml import MathReader, tag, uncomputable
from sbml_boundary.network.parsing.rate_of import without_rate_of
from sbml_boundary.network.parsing.unset_starts import with_idle_starts_filled

_FOREIGN_LISTS = {
    "listOfObjectives": "flux bounds in place of rate laws (it is a constraint-based model)",
    "listOfTransitions": "logical transitions in place of rate laws (it is a qualitative model)",
    "listOfGeometryDefinitions": "a spatial geometry",
    "geometry": "a spatial geometry",
}


def interpret(model: Element) -> Kinetics:
    fast = {each.get("id", "") for each in listed(model, "listOfReactions") if flag(each, "fast")}
    kinetics = _Interpreter(model).kinetics()
    return with_idle_starts_filled(without_rate_of(with_equilibria(kinetics, fast)))


class _Interpreter:
    """In SBML a species' id means its amount or its concentration; in `Kinetics` it always means the latter."""

    def __init__(self, model: Element) -> None:
        self.model = model
        self.obstacles = [_FOREIGN_LISTS[tag(child)] for child in model if tag(child) in _FOREIGN_LISTS]
        self.species, self.compartments, self.parameters, self.reactions = self._index(
            "listOfSpecies", "listOfCompartments", "listOfParameters", "listOfReactions"
        )
        functions = {required(each, "id"): formula_of(each) for each in listed(model, "listOfFunctionDefinitions")}
        self.math = MathReader({name: body for name, body in functions.items() if body is not None})
        setters = (*listed(model, "listOfInitialAssignments"), *listed(model, "listOfRules"))
        self.targets = {each.get("symbol") or each.get("variable") for each in setters}
        self.volumes = {name: self._volume(each) for name, each in self.species.items()}
        self.amounts = {
            symbol(name): symbol(name) * self.volumes[name]
            for name, each in self.species.items()
            if flag(each, "hasOnlySubstanceUnits")
        }
        self.declared = self._declared_values()
        self.structural = set(self.compartments)
        self.assigned = self._formulas("listOfRules", "assignmentRule", "variable")
        self.rate_rules = self._formulas("listOfRules", "rateRule", "variable")

    def kinetics(self) -> Kinetics:
        reacting = [
            name
            for name, each in self.species.items()
            if not (flag(each, "boundaryCondition") or flag(each, "constant"))
            and name not in self.assigned | self.rate_rules
        ]
        movable = set(reacting)
        conversions = {name: factor for name in self.species if (factor := self._conversion(name)) is not ONE}
        reactions = [self._reaction(name, each, movable) for name, each in self.reactions.items()]
        definitions = self.assigned | {each.name: each.rate for each in reactions}
        definitions |= self._unknowns_of_algebraic_rules(reactions)
        starts = self.declared | self._formulas("listOfInitialAssignments", "initialAssignment", "symbol")
        initial = self._initial_values(starts, definitions)
        meanings = _resolve(definitions)
        derived = {name: starts[name] for name in initial if not starts[name].is_number}

        processes = [
            *reactions,
            *(
                Process(f"rate rule of {name}", rate, {name: ONE}, is_rule=True)
                for name, rate in self.rate_rules.items()
            ),
        ]
        processes = _inline_processes(processes, meanings)
        events = [self._event(k, each, meanings) for k, each in enumerate(listed(self.model, "listOfEvents"), 1)]
        changing = {*reacting, *self.rate_rules} - definitions.keys()
        state = [name for name in (*self.species, *self.declared) if name in changing]
        targets = [name for event in events for name in event.assignments if name in initial and name not in changing]
        kinetics = Kinetics(
            state=tuple(dict.fromkeys(state)),
            switched=tuple(dict.fromkeys(targets)),
            initial=initial,
            assigned={name: meanings[symbol(name)] for name in definitions if name not in self.reactions},
            processes=tuple(each for each in processes if each.effects),
            events=tuple(events),
            volumes=dict(zip(self.volumes, replace(list(self.volumes.values()), meanings), strict=True)),
            structural=frozenset(self.structural),
            obstacles=tuple(dict.fromkeys(self.obstacles)),
            initial_formulas=dict(zip(derived, replace(list(derived.values()), meanings), strict=True)),
            amounts=frozenset(each.name for each in self.amounts),
            conversions=conversions,
        )
        return with_dilution(kinetics, [Process("the clock", ONE, {TIME: ONE}), *kinetics.processes])

    def _index(self, *lists: str) -> list[dict[str, Element]]:
        uses = Counter(required(each, "id") for name in lists for each in listed(self.model, name))
        if repeated := [name for name, count in uses.items() if count > 1]:
            raise InputError(f"The id '{repeated[0]}' is used more than once. Give each part of the model its own id.")
        return [{each.attrib["id"]: each for each in listed(self.model, name)} for name in lists]

    def _volume(self, species: Element) -> Expression:
        name = required(species, "compartment")
        if name not in self.compartments:
            raise InputError(f"Species '{species.get('id')}' lies in '{name}', which is no compartment. Define it.")
        # Level 3 lets a compartment with no dimensions have a size.
        compartment = self.compartments[name]
        sizeless = quantity(compartment, "spatialDimensions", 3) == 0 and "size" not in compartment.attrib
        return ONE if sizeless and name not in self.targets else symbol(name)

    def _declared_values(self) -> dict[str, Expression]:
        values = {name: number(quantity(each, "size", 1)) for name, each in self.compartments.items()}
        values |= {name: number(quantity(each, "value", math.nan)) for name, each in self.parameters.items()}
        for name, each in self.species.items():
            amount = number(quantity(each, "initialAmount", 0)) / self.volumes[name]
            given = "initialConcentration" in each.attrib
            values[name] = number(quantity(each, "initialConcentration", 0)) if given else amount
        for reaction in self.reactions.values():
            for each in (*listed(reaction, "listOfReactants"), *listed(reaction, "listOfProducts")):
                if "id" in each.attrib:
                    values[each.attrib["id"]] = number(quantity(each, "stoichiometry", 1))
        return values

    def _read(self, parent: Element | None, owner: str, local: Mapping[str, str] | None = None) -> Expression | None:
        if parent is None or (formula := formula_of(parent)) is None:
            return None
        expression = self.math.read(formula, owner)
        renamed = {symbol(name): symbol(unique) for name, unique in (local or {}).items()}
        return replace([expression], self.amounts | renamed)[0]

    def _formulas(self, container: str, kind: str, target: str, parent: Element | None = None) -> dict[str, Expression]:
        found = {}
        for each in listed(self.model if parent is None else parent, container):
            if tag(each) == kind and (value := self._read(each, f"'{required(each, target)}'")):
                name = each.attrib[target]
                if name in self.declared:
                    found[name] = value / self.volumes[name] if symbol(name) in self.amounts else value
                else:
                    self.obstacles.append(f"a rule or assignment for '{name}', which it does not define")
        return found

    def _reaction(self, name: str, reaction: Element, movable: set[str]) -> Process:
        law = next((child for child in reaction if tag(child) == "kineticLaw"), None)
        local = {}
        for each in () if law is None else (*listed(law, "listOfParameters"), *listed(law, "listOfLocalParameters")):
            local[required(each, "id")] = unique = f"{name}.{each.get('id')}"
            self.declared[unique] = number(quantity(each, "value", math.nan))
        rate = self._read(law, f"reaction '{name}'", local) or uncomputable("no rate law")

        net: dict[str, Expression] = {}
        for side, sign in (("listOfReactants", -ONE), ("listOfProducts", ONE)):
            for each in listed(reaction, side):
                species = required(each, "species")
                if species not in self.species:
                    self.obstacles.append(f"a reaction ({name}) of '{species}', which it does not define")
                elif species in movable:
                    net[species] = net.get(species, ZERO) + sign * self._stoichiometry(each, name)
        effects = {
            species: change * self._conversion(species) / self.volumes[species] for species, change in net.items()
        }
        effects = {species: effect for species, effect in effects.items() if effect is not ZERO}
        return Process(name, rate, effects, is_reaction=True, reversible=flag(reaction, "reversible", default=True))

    def _stoichiometry(self, reference: Element, reaction: str) -> Expression:
        formula = next((child for child in reference if tag(child) == "stoichiometryMath"), None)
        if value := self._read(formula, f"a stoichiometry in '{reaction}'"):
            return value
        if name := reference.get("id"):
            self.structural.add(name)
            return symbol(name)
        return number(quantity(reference, "stoichiometry", 1))

    def _conversion(self, species: str) -> Expression:
        if name := self.species[species].get("conversionFactor", self.model.get("conversionFactor")):
            self.structural.add(name)
            return symbol(name)
        return ONE

    def _unknowns_of_algebraic_rules(self, reactions: list[Process]) -> dict[str, Expression]:
        """Whatever an algebraic rule might determine has no formula of its own."""
        rules = [each for each in listed(self.model, "listOfRules") if tag(each) == "algebraicRule"]
        if rules:
            self.obstacles.append("an algebraic rule")
        used = frozenset().union(*((self._read(each, "an algebraic rule") or ZERO).symbols for each in rules))
        determined = {*self.assigned, *self.rate_rules, *(name for each in reactions for name in each.effects)}
        return {
            name: uncomputable("an algebraic rule")
            for name, each in (self.parameters | self.compartments | self.species).items()
            if name in used - determined and not flag(each, "constant", default=name not in self.species)
        }

    def _initial_values(self, starts: dict[str, Expression], definitions: dict[str, Expression]) -> dict[str, float]:
        values = _resolve(starts | definitions | {TIME: ZERO})
        return {
            name: value.value if (value := values[symbol(name)]).is_number else math.nan
            for name in self.declared
            if name not in definitions
        }

    def _event(self, position: int, event: Element, meanings: dict[Expression, Expression]) -> Event:
        name = event.get("id") or f"event {position}"
        parts = {tag(child): child for child in event}
        trigger = self._read(parts.get("trigger"), f"the trigger of '{name}'") or ZERO
        delay = self._read(parts.get("delay"), f"the delay of '{name}'") or ZERO
        assignments = self._formulas("listOfEventAssignments", "eventAssignment", "variable", event)
        trigger, *values = replace([trigger, *assignments.values()], meanings)
        armed = "trigger" in parts and not flag(parts["trigger"], "initialValue", default=True)
        scheduled = delay is not ZERO or "priority" in parts
        early = flag(event, "useValuesFromTriggerTime", default=True)
        persistent = "trigger" not in parts or flag(parts["trigger"], "persistent", default=True)
        return Event(name, trigger, dict(zip(assignments, values, strict=True)), scheduled, armed, early, persistent)


def _resolve(definitions: Mapping[str, Expression]) -> dict[Expression, Expression]:
    """Write each definition without the help of the others."""
    meanings: dict[Expression, Expression] = {}
    for name in children_first(definitions, lambda name: sorted(definitions[name].symbols & definitions.keys())):
        meanings[symbol(name)] = value = replace([definitions[name]], meanings)[0]
        if value.symbols & definitions.keys():
            raise InputError(f"'{name}' is defined through itself by rules or initial assignments. Break the circle.")
    return meanings


def _inline_processes(processes: list[Process], meanings: dict[Expression, Expression]) -> list[Process]:
    inlined = []
    for each in processes:
        rate, *effects = replace([each.rate, *each.effects.values()], meanings)
        changes = dict(zip(each.effects, effects, strict=True))
        inlined.append(dataclasses.replace(each, rate=rate, effects=changes))
    return inlined
