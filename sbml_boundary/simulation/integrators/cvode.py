"""Deterministic experiments: libRoadRunner's CVODE on the model as it was given."""

from collections.abc import Sequence

import numpy as np
import roadrunner

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.mathematics.expression import ONE
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.integrators.runnable import GATE, has_gate, runnable_sbml
from sbml_boundary.simulation.integrators.runner import compile_model, sample

_RELATIVE_TOLERANCE = 1e-9  # the solver's error must stay far below any effect of a hidden species
_ABSOLUTE_TOLERANCE = 1e-11  # as a fraction of each variable's level


class Cvode:
    """A `Solver`."""

    def __init__(self, network: Network) -> None:
        self._kinetics = kinetics = network.kinetics
        self._runner = compile_model(runnable_sbml(network), network.label)
        self._gated = has_gate(network)
        self._selections = {name: f"[{name}]" if name in network.names else name for name in kinetics.variables}
        self._selected: Sequence[str] | None = None
        floating = {name: index for index, name in enumerate(self._runner.model.getFloatingSpeciesIds())}
        self._floating = [k for k, name in enumerate(kinetics.state) if name in floating]
        self._indices = np.array([floating[kinetics.state[k]] for k in self._floating], dtype=np.int32)
        # Compartments are set before species, because resizing one changes the concentrations in it.
        others = [(k, name) for k, name in enumerate(kinetics.state) if name not in floating]
        self._others = sorted(others, key=lambda each: each[1] in network.names)
        self._volumes = kinetics.program([kinetics.volumes.get(name, ONE) for name in kinetics.state])

    def set_accuracy(self, levels: Floats, max_steps: int, looseness: float = 1.0) -> None:
        sizes = np.abs(self._volumes.stacked(*levels, 0.0) * levels[: len(self._kinetics.state)])
        sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))
        by_name = dict(zip(self._kinetics.state, sizes * _ABSOLUTE_TOLERANCE * looseness, strict=True))
        integrator = self._runner.integrator
        integrator.relative_tolerance = _RELATIVE_TOLERANCE * looseness
        # One number would be scaled by the model's initial values, which say little about the levels reached.
        names = [self._runner.model.getStateVectorId(k) for k in range(len(integrator.getAbsoluteToleranceVector()))]
        integrator.absolute_tolerance = [float(by_name.get(name, _ABSOLUTE_TOLERANCE)) for name in names]
        integrator.maximum_num_steps = max_steps

    def restart(self, start: Floats) -> None:
        self._runner.resetAll()  # reset() would keep what events did to parameters
        model = self._runner.model
        for position, name in self._others:
            model[self._selections[name]] = float(start[position])
        if self._floating:
            model.setFloatingSpeciesConcentrations(self._indices, start[self._floating])
        if self._gated:
            model[GATE] = 1.0
            self._runner.reset(roadrunner.SelectionRecord.TIME)  # keeps the values, and fires what is due

    def advance(self, times: Floats, names: Sequence[str]) -> Floats:
        if names != self._selected:
            self._selected, self._runner.timeCourseSelections = names, [self._selections[name] for name in names]
        return sample(self._runner, times)
