"""The Langevin integrator's inner loop, in arrays that are allocated once."""

from collections.abc import Iterator, Sequence

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.network.mathematics.expression import ZERO, with_values
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.integrators.events import Events
from sbml_boundary.simulation.integrators.stochastic.channels import Channel

_DENSE_ENTRIES = 10_000  # up to here a dense product beats a sparse one


class EulerMaruyama:
    """`variables` holds the present state, an experiment in each column.

    A reaction's two directions share one Gaussian, since their sum has the same distribution.
    """

    def __init__(self, network: Network, channels: Sequence[Channel], molecule: float, starts: Floats) -> None:
        kinetics = network.kinetics
        size, count = len(kinetics.state), starts.shape[1]
        # Two-way reactions come first and rate rules last, so that each group is a slice.
        channels = sorted(channels, key=lambda each: (each.backward is ZERO, not each.process.is_reaction))
        self._two_way = sum(each.backward is not ZERO for each in channels)
        self._molecule = molecule
        self.noise_shape = (sum(each.process.is_reaction for each in channels) if molecule else 0, count)
        self.variables = starts.copy()
        self._state = self.variables[:size]
        self._time = np.zeros(())

        entries = [
            (kinetics.state.index(name), column, with_values([effect], kinetics.constants)[0])
            for column, each in enumerate(channels)
            for name, effect in each.process.effects.items()
        ]
        self._effects = np.zeros((size, len(channels)))
        for row, column, effect in entries:
            self._effects[row, column] = effect.value if effect.is_number else 0.0
        if self._effects.size > _DENSE_ENTRIES:
            from scipy.sparse import csr_array

            self._effects = csr_array(self._effects)
        varying = [entry for entry in entries if not entry[2].is_number]
        rates = [each.forward for each in channels] + [each.backward for each in channels[: self._two_way]]
        program = kinetics.program(rates + [effect for *_, effect in varying])
        results = np.empty((len(program.results), count))
        self._evaluate = program.bind([*self.variables, self._time], results)
        self._forward, self._backward = results[: len(channels)], results[len(channels) : len(rates)]
        self._varying = [
            (row, column, value) for (row, column, _), value in zip(varying, results[len(rates) :], strict=True)
        ]
        self.seconds_per_step = (len(program.steps) + 15) * 6e-7 + 2e-8 * results.size

        reacting = {name for each in channels if each.process.is_reaction for name in each.process.effects}
        self._reflected = np.isin(kinetics.state, list(reacting))[:, None] & (self._state >= 0)
        self._events = Events(kinetics, kinetics.events) if kinetics.events else None
        self._triggered = np.empty(0, bool)
        if self._events:
            self._triggered = self._events.before_start(count)
            self._events.fire(self.variables, 0.0, self._triggered)

    def save(self) -> tuple[Floats, Booleans]:
        return self.variables.copy(), self._triggered.copy()

    def restore(self, saved: tuple[Floats, Booleans]) -> None:
        self.variables[:], self._triggered[:] = saved

    def advance(self, times: Floats, substeps: Integers, normals: Iterator[Floats]) -> Floats:
        """Go from `times[0]` through the rest, and return (variables, later times, experiments)."""
        course = np.empty((len(self.variables), len(substeps), self.variables.shape[1]))
        state, flux, backward = self._state, self._forward, self._backward
        noise = np.empty(self.noise_shape)
        noisy_flux, net_flux, two_way_noise = flux[: len(noise)], flux[: self._two_way], noise[: self._two_way]
        reflected = True if self._reflected.all() else self._reflected
        with np.errstate(all="ignore"):
            for sample, (begin, end, count) in enumerate(zip(times[:-1], times[1:], substeps, strict=True)):
                step = (end - begin) / count
                effects, variance = self._effects * step, self._molecule / step
                for substep in range(count):
                    self._time[()] = begin + substep * step
                    self._evaluate()
                    if noise.size:
                        np.abs(noisy_flux, out=noise)
                        two_way_noise += backward
                        noise *= variance
                        np.sqrt(np.abs(noise, out=noise), out=noise)
                        noise *= next(normals)
                        noisy_flux += noise
                    net_flux -= backward
                    state += effects @ flux
                    for row, column, effect in self._varying:
                        state[row] += step * effect * flux[column]
                    np.abs(state, out=state, where=reflected)
                    if self._events:
                        reached = end if substep == count - 1 else begin + (substep + 1) * step
                        self._events.fire(self.variables, reached, self._triggered)
                course[:, sample] = self.variables
        return course
