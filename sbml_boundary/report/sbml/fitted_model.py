"""A model with a fit's pieces and constants, and the fitted experiments in that model's ids.

The completed model and a written PEtab problem both start from this.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sbml_boundary.inference.fit_findings import FittedProblem, Piece
from sbml_boundary.measurements.measurements import Measurements, Period, nominal_values
from sbml_boundary.network.editing.values import with_values_set
from sbml_boundary.network.mathematics.expression import Expression, replace, symbol, with_values
from sbml_boundary.network.network import Network
from sbml_boundary.report.petab.noise import with_stated_noise
from sbml_boundary.report.sbml.editor import Editor
from sbml_boundary.report.sbml.piece_writer import write_pieces

_SLOPE = "slope of "  # `with_input_volumes` gives the course of a volume as changes of its slope


@dataclass(frozen=True, eq=False)
class FittedModel:
    network: Network  # what an experiment sets still has the value that the user gave it
    problem: FittedProblem
    typical: dict[str, float]  # `Hypothesis.values`
    has_stated_noise: bool = False  # that of the PEtab problem which was read, and not the fit's own


def fitted_model(
    network: Network,
    problem: FittedProblem,
    pieces: Sequence[Piece] = (),
    values: Mapping[str, float] | None = None,
    given: Measurements | None = None,
) -> FittedModel:
    """`given` are the readings that were fitted. If they are a PEtab problem's, its noise is kept."""
    is_petab = given is not None and given.parameters is not None
    problem = with_stated_noise(problem, given) if given and is_petab else problem
    editor, parameters, values = Editor(network), nominal_values(problem.data), dict(values or {})
    write_pieces(editor, pieces, parameters | values)
    experiments = problem.data.experiments
    for name in dict.fromkeys(name for each in experiments for period in each.periods for name in period.changes):
        if not editor.knows(name):  # a condition's own parameter
            editor.add_parameter(name, parameters.get(name, 0.0))
            if name.startswith(_SLOPE):
                editor.set_rate(name.removeprefix(_SLOPE), symbol(name))
    ids = {name: new for name, new in editor.ids.items() if name != new}
    network = editor.edited() if ids or pieces else network
    set_later = {name for each in experiments for name in (*each.inputs, *each.periods[0].changes)}
    settled = {
        name: value
        for name, value in values.items()
        if name not in set_later and ids.get(name, name) not in network.kinetics.initial_formulas
    }
    network = with_values_set(network, _by_id(settled | parameters, ids))
    return FittedModel(network, _renamed(problem, ids, _idle(problem, editor)), _by_id(values, ids), is_petab)


def _idle(problem: FittedProblem, editor: Editor) -> dict[str, float]:
    """Scales of 1 and offsets of 0 that were not estimated. Formulas are plainer without them."""
    varying = {name for own in problem.own_values for name in own}
    return {
        each.name: each.value
        for each in problem.data.parameters or ()
        if each.value in (0, 1) and not (each.estimated or each.name in varying or editor.knows(each.name))
    }


def _by_id[Value](named: Mapping[str, Value], ids: Mapping[str, str]) -> dict[str, Value]:
    return {ids.get(name, name): value for name, value in named.items()}


def _renamed(problem: FittedProblem, ids: Mapping[str, str], numbers: Mapping[str, float]) -> FittedProblem:
    meanings, data = {symbol(name): symbol(new) for name, new in ids.items()}, problem.data

    def formula(old: Expression) -> Expression:
        return replace(with_values([old], numbers), meanings)[0]

    def period(old: Period) -> Period:
        return Period(old.start, {name: formula(value) for name, value in _by_id(old.changes, ids).items()})

    data = dataclasses.replace(
        data,
        observables=tuple(
            dataclasses.replace(each, formula=formula(each.formula), noise=each.noise and formula(each.noise))
            for each in data.observables
        ),
        experiments=tuple(
            dataclasses.replace(each, periods=tuple(map(period, each.periods)), inputs=_by_id(each.inputs, ids))
            for each in data.experiments
        ),
        parameters=tuple(dataclasses.replace(p, name=ids.get(p.name, p.name)) for p in data.parameters or ()),
    )
    own_values = tuple(_by_id(own, ids) for own in problem.own_values) or ({},) * len(data.experiments)
    return FittedProblem(data, own_values, _by_id(problem.own_spreads, ids))
