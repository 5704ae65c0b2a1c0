"""A copy of a model that libRoadRunner can load, and can start from any state."""

import math
import re

from sbml_boundary.network.network import Network
from sbml_boundary.network.parsing.mathml import joined

# libRoadRunner fires the events of time zero when it resets, before a start can be set. This parameter holds them back.
GATE = "sbml_boundary_has_started"
_UNSET_OR_FAST = re.compile(r"""<(?:\w+:)?parameter\s(?![^>]*\bvalue\s*=)|\bfast\s*=\s*["'](?:true|1)""")


def has_gate(network: Network) -> bool:
    return any(event.armed_at_start for event in network.kinetics.events)


def runnable_sbml(network: Network) -> str:
    if not has_gate(network) and not _UNSET_OR_FAST.search(network.sbml):
        return network.sbml
    import libsbml

    document = libsbml.readSBMLFromString(network.sbml)
    model = document.getModel()
    for parameter in model.getListOfParameters():
        if not parameter.isSetValue():  # it is refused even where nothing reads it
            value = network.kinetics.initial.get(parameter.getId(), 0.0)
            parameter.setValue(0.0 if math.isnan(value) else value)
    for reaction in model.getListOfReactions():
        if reaction.getFast():  # a model whose fast reactions are held at equilibrium does not come here
            reaction.setFast(False)
    if has_gate(network):
        gate = model.createParameter()
        gate.setId(GATE)
        gate.setValue(0.0)
        gate.setConstant(False)
    for trigger in (event.getTrigger() for event in model.getListOfEvents()):
        if trigger is not None and trigger.isSetMath() and not trigger.getInitialValue():
            opened = f"<apply><gt/><ci>{GATE}</ci><cn>0</cn></apply>"
            trigger.setMath(
                libsbml.readMathMLFromString(joined("and", libsbml.writeMathMLToString(trigger.getMath()), opened))
            )
    return str(libsbml.writeSBMLToString(document))
