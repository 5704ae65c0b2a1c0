"""Writes new constants and starting values into a model's SBML."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ONE, ZERO, children_first, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network, network_from_sbml

if TYPE_CHECKING:
    import libsbml


def with_values_set(network: Network, values: Mapping[str, float]) -> Network:
    """`values` are by their names in `Kinetics`, with species as concentrations. Other names, and NaN, are passed over.

    An initial assignment stays wherever it gives the wanted value.
    """
    waiting = {
        name: value for name, value in values.items() if name in network.kinetics.initial and not math.isnan(value)
    }
    if not _differing(network.kinetics, waiting):
        return network
    import libsbml

    document = libsbml.readSBMLFromString(network.sbml)
    # Setting one value can shift those derived from it, so these wait until their sources have settled.
    while changed := set(_differing(kinetics := network.kinetics, waiting)):
        settled = [name for name in changed if changed.isdisjoint(_sources(kinetics, name))]
        for name in settled or changed:
            _set(document.getModel(), kinetics, name, waiting.pop(name))
        sbml = libsbml.writeSBMLToString(document)
        network = network_from_sbml(sbml, network.label, network.default_observed, network.notes)
    return network


def _differing(kinetics: Kinetics, values: Mapping[str, float]) -> list[str]:
    return [name for name, value in values.items() if not math.isclose(value, kinetics.initial[name], rel_tol=1e-12)]


def _sources(kinetics: Kinetics, name: str) -> list[str]:
    """All that a starting value is worked out from."""

    def direct(name: str) -> frozenset[str]:
        return (kinetics.initial_formulas.get(name, ZERO) + kinetics.volumes.get(name, ZERO)).symbols

    return children_first([name], direct)[:-1]


def _set(model: libsbml.Model, kinetics: Kinetics, name: str, value: float) -> None:
    reaction, _, local = name.rpartition(".")
    if reaction:
        model.getReaction(reaction).getKineticLaw().getParameter(local).setValue(value)
        return
    model.removeInitialAssignment(name)
    if (species := model.getSpecies(name)) is not None:
        volume = with_values([kinetics.volumes[name]], kinetics.initial | {TIME: 0.0})[0]
        if species.isSetInitialAmount() or name in kinetics.amounts or kinetics.volumes[name] is ONE:
            species.setInitialAmount(value * volume.value)
        else:
            species.setInitialConcentration(value)
    elif (compartment := model.getCompartment(name)) is not None:
        compartment.setSize(value)
    elif (parameter := model.getParameter(name)) is not None:
        parameter.setValue(value)
    else:
        model.getSpeciesReference(name).setStoichiometry(value)
