"""Adds to a model what the columns of a table measure, as assignment rules."""

import difflib
import re
from collections.abc import Mapping

from sbml_boundary.errors import InputError
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network, network_from_sbml


def with_observables(network: Network, formulas: Mapping[str, str]) -> tuple[Network, dict[str, str]]:
    """Also each column's rule. That has the column's name, unless the model has something of that name already."""
    import libsbml

    document, ids = libsbml.readSBMLFromString(network.sbml), {}
    model, known = document.getModel(), [*network.kinetics.initial, *network.kinetics.assigned]
    for column, text in formulas.items():
        ids[column] = name = re.sub(r"^(?=\d)", "_", re.sub(r"\W+", "_", column, flags=re.ASCII))
        while model.getElementBySId(name) is not None:
            ids[column] = name = f"{name}_measured"
        if (formula := libsbml.parseL3FormulaWithModel(text, model)) is None:
            raise InputError(
                f"--observables says that {column} measures '{text}', which is no formula. Try '2 * (A + B)'."
            )
        parameter, rule = model.createParameter(), model.createAssignmentRule()
        parameter.setId(name)
        parameter.setConstant(False)
        if column not in (name, *known, *network.names.values()):
            parameter.setName(column)
        rule.setVariable(name)
        rule.setMath(formula)
        for unknown in (
            each for each in re.findall(r"<ci>\s*(\w+)", libsbml.writeMathMLToString(formula)) if each not in known
        ):
            if model.getElementBySId(unknown) is None or unknown == name:
                near = "".join(f" Did you mean {each}?" for each in difflib.get_close_matches(unknown, known, 1))
                raise InputError(
                    f"--observables says that {column} measures '{text}', but the model has no {unknown}.{near}"
                )
    found = network_from_sbml(
        libsbml.writeSBMLToString(document), network.label, network.default_observed, network.notes
    )
    for column, name in ids.items():
        if found.kinetics.value_of(name).symbols.isdisjoint((*found.kinetics.variables, TIME)):
            raise InputError(f"--observables says that {column} measures '{formulas[column]}', which holds no species.")
    return found, ids
