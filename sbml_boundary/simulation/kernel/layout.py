"""The arrays that the kernel reads and writes. It allocates none itself.

A register holds one value of the model, and a row of lanes: that value's slopes by the unknowns that act on the present
experiment. The registers begin with the variables, time, the latches, and the latches as they were before.
"""

from typing import Any, NamedTuple

from sbml_boundary.network.mathematics.expression import SMOOTH, STEPWISE

Array = Any  # numba's arrays are not NumPy's

_FIRST = ("multiply", "add", "subtract", "divide", "copy", "power", "fixed power", "exp", "ln", "if")
OPERATIONS = (*_FIRST, *(name for name in (*SMOOTH, *STEPWISE) if name not in _FIRST))
LANE_BLOCK = 4  # lanes come in multiples of this, one vector instruction each
HIGHEST_ORDER = 5
NEGLIGIBLE = 1e-2  # of a variable's peak so far: errors and changes count against this, however low its level
AT_REST_WITHIN = 1e-6  # of each level

ONCE, RATES, WATCHED = range(3)  # the rows of `Plan.spans`
# The entries of `Work.counters`.
STEPS_LEFT, NEXT_READING, LAST_READING, TRACED, RUN, LEG, LANES, ALL_LANES, FORCES, FLIPPED = range(10)
POINT, SWITCH, BLOCK, STAGE = range(4)  # what a row of `Output.trace` tells of
DONE, SWITCHED, OUT_OF_STEPS, NOT_FINITE, STALLED, RESTLESS, CASCADE, NO_START = range(8)


class Plan(NamedTuple):
    """A model. A span is a first and a last row of `steps`, and the last is not in it."""

    steps: Array  # operation, result, and up to three operands
    spans: Array  # of what is constant within a leg; of the fluxes; of the latches and triggers
    terms: Array  # of the rates: variable, flux, coefficient
    fluxes: Array  # register, span, and the range of its `leaves`
    leaves: Array  # the registers by which a flux is differentiated
    jacobian: Array  # leaf, place in the factors, coefficient
    forcing: Array  # leaf, variable, coefficient
    rows: Array  # of the sparse factors: the first place, that of the diagonal, and the end
    columns: Array
    blocks: Array  # of assignments: span, and the range of its `moves`
    moves: Array  # source, target
    latches: Array  # live value, gap, whether it may slide, whether it resizes a compartment
    events: Array  # trigger, armed at the start, takes values when triggered, persistent; see `instants.py`
    stages: Array  # block, lanes that act up to there
    observables: Array  # span, value, noise
    runs: Array  # number of its pre-equilibration or -1, unknowns that act on that, all its lanes
    lanes: Array  # (runs, lanes): the unknown of each, or -1
    first_input: int  # each has three registers: a level, a slope, and the time of that level
    first_unknown: int


class Schedule(NamedTuple):
    """Experiments, cut into legs at each change of condition and each knot of an input."""

    bounds: Array  # start and end; an infinite end is at rest
    legs: Array  # run, the stage that it opens or -1, range of readings, is a pre-equilibration, ends its stage
    inputs: Array  # (legs, inputs, 3), or NaN where an experiment has no such course
    times: Array  # of the readings, in order
    readings: Array  # observable or -1, row of the output


class Work(NamedTuple):
    registers: Array  # value, and its slopes by the first two operands
    adjoints: Array
    pool: Array  # the registers' lanes, and then those of past steps and of a pre-equilibration
    gradients: Array  # of the fluxes, by their leaves
    factors: Array
    vectors: Array  # rows of the length of the state
    differences: Array  # divided differences of the past states
    nodes: Array  # their times
    forces: Array  # leaf, place among the variables' lanes
    weights: Array  # of the forces
    queue: Array  # for each event: its trigger, its place in the queue, and its trigger at rest
    rested: Array  # the first registers, after a pre-equilibration
    counters: Array


class Output(NamedTuple):
    values: Array  # (2, readings): of the observables and of their noise
    slopes: Array  # (2 or 1, readings, unknowns)
    peaks: Array  # (runs, variables)
    trace: Array  # kind, number, and the first registers; no rows if it is not wanted
