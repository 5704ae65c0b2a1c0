"""Adds to a model's SBML what doses need: constants, and inflows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from sbml_boundary.network.network import Network, network_from_sbml

if TYPE_CHECKING:
    import libsbml


def with_inflows(network: Network, constants: Mapping[str, float], inflows: Mapping[str, str]) -> Network:
    """`inflows` gives, for a species or a variable with a rate rule, the formula of the amount that enters per time."""
    if not constants and not inflows:
        return network
    import libsbml

    document = libsbml.readSBMLFromString(network.sbml)
    model = document.getModel()
    for name, value in constants.items():
        parameter = model.createParameter()
        parameter.setId(name)
        parameter.setValue(value)
        parameter.setConstant(True)
    for target, formula in inflows.items():
        _add_inflow(model, target, formula)
    return network_from_sbml(
        libsbml.writeSBMLToString(document), network.label, network.default_observed, network.notes
    )


def _add_inflow(model: libsbml.Model, target: str, formula: str) -> None:
    import libsbml

    species = model.getSpecies(target)
    if (rule := model.getRateRule(target)) is not None:
        if species is not None and not species.getHasOnlySubstanceUnits():
            formula = f"{formula} / {species.getCompartment()}"
        total = libsbml.parseL3FormulaWithModel(f"0 + {formula}", model)
        total.replaceChild(0, rule.getMath().deepCopy())
        rule.setMath(total)
        return
    if factor := species.getConversionFactor() or model.getConversionFactor():
        formula = f"{formula} / {factor}"
    reaction = model.createReaction()
    reaction.setId(f"{target}_infused")
    reaction.setReversible(False)
    reaction.setFast(False)
    product = reaction.createProduct()
    product.setSpecies(target)
    product.setStoichiometry(1)
    product.setConstant(True)
    reaction.createKineticLaw().setMath(libsbml.parseL3FormulaWithModel(formula, model))
