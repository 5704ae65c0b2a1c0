"""When the clock alone makes a rate law or a trigger step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.analysis.switches import scan_steps
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, STEPWISE, ZERO, Expression, nodes, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME

_COMPARISONS = ("lt", "leq", "eq")
_ROUNDINGS = ("floor", "ceiling")

Scans = dict[tuple[tuple[Expression, ...], float], list[float]]


class Clock:
    """Comparisons that are linear in time are solved. Other steps, such as periodic ones, are found by a scan."""

    def __init__(self, expressions: Sequence[Expression]) -> None:
        self._solved: list[tuple[list[str], Program]] = []
        self._scanned: list[Expression] = []
        for node in nodes(expressions):
            if node.operation not in _COMPARISONS + _ROUNDINGS or TIME not in node.symbols:
                continue
            gap = node.operands[0] - node.operands[-1]
            slope = differentiate([gap], {TIME: ONE})[0]
            nested = any(each.operation in STEPWISE and TIME in each.symbols for each in nodes([gap]))
            if nested or slope is ZERO or TIME in slope.symbols:
                self._scanned.append(node)
            else:
                names = sorted(gap.symbols - {TIME})
                root = -with_values([gap], {TIME: 0.0})[0] / slope
                self._solved.append((names, Program([root], names)))

    def steps(self, constants: Mapping[str, float], start: float, end: float, scans: Scans) -> Floats:
        """From `start` to `end`, both included. A step that depends on anything but `constants` is not the clock's.

        `scans` remembers them for later calls, whose starts may be no earlier.
        """
        found = [
            float(root(*(constants[name] for name in names))[0])
            for names, root in self._solved
            if all(name in constants for name in names)
        ]
        timed = [node for node in self._scanned if node.symbols - {TIME} <= constants.keys()]
        if timed and end > start:
            if (key := (tuple(with_values(timed, constants)), end)) not in scans:
                # Rounded, so that a trigger such as time % 24 == 0 is tried at 72 and not at the float below it.
                scans[key] = [float(f"{time:.14g}") for time in scan_steps(key[0], start, end)]
            found += scans[key]
        return np.unique([time for time in found if start <= time <= end])


def law_formulas(kinetics: Kinetics) -> list[Expression]:
    return [each for process in kinetics.processes for each in (process.rate, *process.effects.values())]


def clock_switches(kinetics: Kinetics, constants: Mapping[str, float], start: float, end: float) -> Floats:
    """The times strictly between `start` and a finite `end` at which a rate law steps because of the clock."""
    times = Clock(law_formulas(kinetics)).steps(constants, start, end, {})
    return times[(times > start) & (times < end)]
