"""The tables of observables, measurements and parameters, and any table as text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np

from sbml_boundary.measurements.measurements import Measurements, Parameter, nominal_values
from sbml_boundary.measurements.tables.cells.headers import FORMULA_STARTS
from sbml_boundary.network.mathematics.expression import Expression, nodes, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.report.petab.conditions import Cell, Conditions
from sbml_boundary.report.sbml.editor import Editor, is_read_as_a_value
from sbml_boundary.report.text.formulas import formula as formula_text
from sbml_boundary.report.text.wording import printable

Row = dict[str, Cell]
_READ_EVERYWHERE = {"number", "symbol", "add", "subtract", "multiply", "divide", "power", "exp", "ln"}
_OPEN_FOLD = 1000.0  # PEtab wants finite bounds, so an open one lies this far from the fitted value
_OPEN_DEVIATIONS = 6.0  # and at least so far from the centre of a prior


def observable_rows(data: Measurements, editor: Editor, origin: Expression) -> list[Row]:
    """Each reading brings its fitted noise, unless a formula gives it."""
    values, rows = nominal_values(data), []

    def written(formula: Expression, name: str) -> str:
        if any(node.operation not in _READ_EVERYWHERE for node in nodes([formula])):
            for parameter in sorted(each for each in formula.symbols if not editor.knows(each)):
                editor.add_parameter(parameter, values[parameter])
            editor.add_parameter(name)
            editor.set_rule(name, formula)
            return editor.id_of(name)
        shifted = editor.in_sbml_terms(replace([formula], {symbol(TIME): symbol(TIME) + origin})[0])
        text = formula_text(replace([shifted], {symbol(TIME): symbol("time")})[0], {}, digits=None)
        return f"({text})" if text.startswith(FORMULA_STARTS) or is_read_as_a_value(text) else text

    for each in data.observables:
        name = editor.new_id(f"observed {each.name}" if editor.knows(each.name) else each.name)
        row: Row = {
            "observableId": name,
            "observableName": each.name,
            "observableFormula": written(each.formula, f"formula of {name}"),
            "observableTransformation": each.scale,
            "noiseFormula": written(each.noise, f"noise of {name}") if each.noise else f"noiseParameter1_{name}",
            "noiseDistribution": each.distribution,
        }
        rows.append(row)
    return rows


def measurement_rows(data: Measurements, observables: Sequence[Row], conditions: Conditions) -> list[Row]:
    rows: list[Row] = []
    for k in np.flatnonzero(~np.isnan(data.value)):
        experiment, observable = data.experiment[k], data.observable[k]
        rest, main = conditions.of_experiments[experiment]
        row: Row = {"observableId": observables[observable]["observableId"]}
        row |= {"preequilibrationConditionId": rest} if rest else {}
        row |= {
            "simulationConditionId": main,
            "time": data.time[k] - conditions.origins[experiment],
            "measurement": data.value[k],
            "noiseParameters": None if data.observables[observable].noise else data.error[k],
        }
        rows.append(row)
    return rows


def parameter_rows(parameters: Iterable[Parameter], editor: Editor) -> list[Row]:
    rows: list[Row] = []
    for each in parameters:
        editor.model.removeInitialAssignment(editor.id_of(each.name))  # the table overrides it
        scale = each.scale if each.value > 0 else "lin"
        lower, upper = _bounds(each) if each.estimated else (None, None)
        row: Row = {
            "parameterId": editor.id_of(each.name),
            "parameterName": each.name,
            "parameterScale": scale,
            "lowerBound": lower,
            "upperBound": upper,
            "nominalValue": each.value,
            "estimate": float(each.estimated),
        }
        if each.estimated and each.prior and scale == each.scale:
            row["objectivePriorType"] = "parameterScaleNormal"
            row["objectivePriorParameters"] = ";".join(map(_number, each.prior))
        rows.append(row)
    return rows


def _bounds(parameter: Parameter) -> tuple[float, float]:
    value, (centre, spread) = parameter.value, parameter.prior or (math.nan, math.nan)
    reach = np.array([centre - _OPEN_DEVIATIONS * spread, centre + _OPEN_DEVIATIONS * spread])
    if parameter.scale != "lin" and value > 0:
        base = math.e if parameter.scale == "log" else 10.0
        ends = [value / _OPEN_FOLD, value * _OPEN_FOLD, *base ** np.clip(reach, -200, 200)]
        lower = parameter.lower if parameter.lower > 0 else np.nanmin(ends)
    else:
        width = spread if parameter.prior else _OPEN_FOLD * (abs(value) or 1.0)
        ends = [value - width, value + width, *reach]
        lower = parameter.lower if math.isfinite(parameter.lower) else np.nanmin(ends)
    upper = parameter.upper if math.isfinite(parameter.upper) else np.nanmax(ends)
    return min(float(lower), value), max(float(upper), value)


def to_tsv(rows: Sequence[Row], required: Sequence[str] = ()) -> str:
    """An apostrophe keeps a spreadsheet from running a user's name as a formula."""
    columns = list(dict.fromkeys([*(column for row in rows for column in row), *required]))

    def text(column: str, cell: Cell) -> str:
        if isinstance(cell, str):
            is_name = column in ("conditionName", "observableName", "parameterName")
            return "'" * (is_name and cell.startswith(FORMULA_STARTS)) + printable(cell)
        return "" if cell is None or math.isnan(cell) else _number(cell)

    stream = io.StringIO()
    lines = [columns, *([text(column, row.get(column)) for column in columns] for row in rows)]
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(lines)
    return stream.getvalue()


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
