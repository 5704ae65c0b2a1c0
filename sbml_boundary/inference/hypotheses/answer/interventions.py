"""What a laboratory can change in an experiment: a dose, a pulse, a knock-down or an inhibitor."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from sbml_boundary.errors import InputError
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Step
from sbml_boundary.inference.hypotheses.edits.course import known_inputs
from sbml_boundary.inference.hypotheses.edits.pieces import reaction_in_words
from sbml_boundary.inference.hypotheses.search.halving import Candidate
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Period
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ONE, ZERO, apply, number, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.stages import Stage

_DOSES = {"four times": 4.0, "a quarter of": 0.25}
_LEFT = 0.1  # by a knock-down or an inhibitor
_MOST = 4  # of each kind


@dataclass(frozen=True, eq=False)
class Setup:
    kinetics: Kinetics
    experiment: Experiment
    stages: Sequence[Stage]
    model: Amended


@dataclass(frozen=True, eq=False)
class Intervention:
    words: str
    trouble: float  # in the units of an experiment's gain: the simpler one is advised where two do about as well
    apply: Callable[[Setup], Setup]
    time: float | None = None  # when it is made, if not at the start


def interventions(rivals: Sequence[Candidate], experiment: int, times: Sequence[float]) -> Iterator[Intervention]:
    """First on what the rivals involve. Some are made at one of the `times`, while the response is under way."""
    problem, given = rivals[0].fitted.problem, rivals[0].model.given
    stages, steps = problem.stages[experiment], rivals[0].model.given_steps
    claims = [claim for each in rivals for claim in each.claims]
    involved = [*(k for each in claims for k in each.regulators), *(k for each in claims for k in each.partners)]
    species = [name for name in dict.fromkeys([*involved, *given.state]) if name in given.state]
    inputs = [
        name
        for name in known_inputs(problem)
        if name in problem.data.experiments[experiment].inputs or stages[-1].constants[name] is not ZERO
    ]
    there = [name for name in species if stages[0].resets[rivals[0].model.moved.get(name, name)] is not ZERO]
    yield Intervention("", 0.0, lambda setup: setup)
    for words, factor in _DOSES.items():
        for name in inputs[:_MOST]:
            yield Intervention(f" with {words} the {name}", 0.1, partial(_dosed, name, factor))
        for name in there[:_MOST]:
            yield Intervention(
                f" with {words} the {name} at the start", 0.2 + 0.3 * bool(inputs), partial(_started, name, factor)
            )
    later = [each for each in times if each > stages[-1].start]
    for name, time in product(inputs[:_MOST], later):
        yield Intervention(
            f" as a pulse, with {name} washed out at {time:g}", 0.2, partial(_washed_out, name, time), time
        )
    made = {x.changes[0][0]: x for x in steps.values() if len(x.changes) == 1 and x.changes[0][1] == 1}
    for name in [name for name in species if name in made][:_MOST]:
        yield Intervention(f" with {name} knocked down to a tenth", 0.4, partial(_inhibited, made[name], name))
    acting = {x.changes: x for k in species[:_MOST] for x in steps.values() if x.side(-1) and k in dict(x.changes)}
    for step, when in product([*acting.values()][: 2 * _MOST], [None, *later[-1:]]):
        words = f" with an inhibitor of {reaction_in_words(step)}" + ("" if when is None else f" added at {when:g}")
        yield Intervention(words, 0.6, partial(_inhibited, step, "", time=when), when)


def _dosed(name: str, factor: float, setup: Setup) -> Setup:
    inputs = {
        k: (when, levels * factor if k == name else levels) for k, (when, levels) in setup.experiment.inputs.items()
    }
    stages = [
        x if x.start == AT_REST else replace(x, constants=x.constants | {name: number(factor) * x.constants[name]})
        for x in setup.stages
    ]
    return replace(setup, experiment=replace(setup.experiment, inputs=inputs), stages=stages)


def _started(name: str, factor: float, setup: Setup) -> Setup:
    stages, name = list(setup.stages), setup.model.moved.get(name, name)
    k = int(stages[0].start == AT_REST and len(stages) > 1)
    stages[k] = replace(
        stages[k], resets=stages[k].resets | {name: number(factor) * stages[k].resets.get(name, symbol(name))}
    )
    return replace(setup, stages=stages)


def _washed_out(name: str, time: float, setup: Setup) -> Setup:
    inputs = {
        k: (when, levels * (when <= time) if k == name else levels)
        for k, (when, levels) in setup.experiment.inputs.items()
    }
    experiment = replace(setup.experiment, periods=(*setup.experiment.periods, Period(time)), inputs=inputs)
    return replace(
        setup, experiment=experiment, stages=[*setup.stages, Stage(time, setup.stages[-1].constants | {name: ZERO}, {})]
    )


def _inhibited(step: Step, depleted: str, setup: Setup, time: float | None = None) -> Setup:
    """It hits every reaction that does what this one does, also where a rival has altered or added one."""
    alike = {name for name, each in setup.model.given_steps.items() if {*each.changes} == {*step.changes}}
    if not alike <= setup.model.steps.keys():
        raise InputError("A rival has other reactions in its place, so the inhibitor's target there is open.")
    reactions = alike | {name for name, each in setup.model.steps.items() if {*each.changes} == {*step.changes}}
    left = number(_LEFT) if time is None else ONE - number(1 - _LEFT) * apply("leq", number(time), symbol(TIME))
    processes = tuple(replace(x, rate=left * x.rate) if x.name in reactions else x for x in setup.kinetics.processes)
    setup = replace(setup, kinetics=replace(setup.kinetics, processes=processes))
    return _started(depleted, _LEFT, setup) if depleted and setup.stages[0].start != AT_REST else setup
