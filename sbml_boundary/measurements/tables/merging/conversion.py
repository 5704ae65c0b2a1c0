"""Bring times and readings to one unit each: the model's, where it states one."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.marks import route_of
from sbml_boundary.measurements.tables.meaning.identities import Kind
from sbml_boundary.measurements.tables.meaning.series import Readings, Series
from sbml_boundary.measurements.units import (
    concentration_name,
    concentration_of,
    conversion_factor,
    logarithm_in,
    time_unit_name,
)
from sbml_boundary.network.parsing.units import Concentration

_CELSIUS = re.compile(r"(?:[°º]|deg(?:rees?)?)? ?C(?:elsius)?|℃", re.IGNORECASE)


@dataclass(frozen=True)
class ModelUnits:
    """Those that a model states."""

    time_seconds: float | None = None
    concentrations: Mapping[str, Concentration] = field(default_factory=dict)
    amounts: frozenset[str] = frozenset()  # species that are declared as amounts
    kelvins: frozenset[str] = frozenset()  # constants too large to be a temperature in degrees Celsius


def in_common_time(sheets: list[Readings], model: ModelUnits | None, notes: list[str]) -> tuple[list[Readings], str]:
    """The sheets with one unit of time, and its name."""
    model_unit = model.time_seconds if model else None
    stated = [sheet.time_unit_seconds for sheet in sheets if sheet.time_unit_seconds]
    wanted = model_unit or next(iter(stated), None)
    if wanted is None:
        return sheets, ""
    name = time_unit_name(wanted)
    if converted := [time_unit_name(unit) for unit in stated if unit != wanted]:
        notes.append(f"Converted time from {listing(converted)} to {name}{', as in the model' * bool(model_unit)}.")
    if silent := [sheet.sheet.origin for sheet in sheets if not sheet.time_unit_seconds]:
        notes.append(
            f"{listing(silent, 3)}: no unit of time is stated, so it was taken to be {name}, as in the "
            f"{'model' if model_unit else 'other tables'}. If it differs, say so in the header: 'time (min)'."
        )
    if model and not model_unit:
        notes.append(f"The data's time is in {name}, and the model states no unit of time. They may differ.")
    return [_in_time_unit(sheet, wanted) for sheet in sheets], name


def _in_time_unit(sheet: Readings, wanted: float) -> Readings:
    if (unit := sheet.time_unit_seconds or wanted) == wanted:
        return sheet
    series = [
        _scaled(one, wanted / unit) if (route := route_of(one.name)) and route.kind == "infusion" else one
        for one in sheet.series
    ]
    return replace(sheet, time=sheet.time * unit / wanted, series=series)


def in_one_unit(parts: list[Series], model: ModelUnits | None, notes: list[str]) -> tuple[list[Series], str]:
    """The series of one quantity, and their unit."""
    name = parts[0].name
    unit = next((one.header.unit for one in parts if one.header.unit), "")
    target = model.concentrations.get(name) if model else None
    base, linear = logarithm_in(unit)
    if base and math.isnan(base):
        raise InputError(
            f"{parts[0].place}: 'log' leaves the base open. Write log10, log2 or ln, as in "
            f"--columns '{parts[0].header.text}={name} ({f'log10 {linear}'.strip()})'."
        )
    if base and parts[0].kind is Kind.INPUT:
        parts, base, unit = [_mapped(one, lambda x, base=base: base**x, linear) for one in parts], None, linear
    if model and name in model.kelvins and _CELSIUS.fullmatch(unit):
        notes.append(f"Converted {name} from {unit} to kelvin, since the model's value is in kelvin.")
        return [_mapped(one, lambda x: x + 273.15, "K") for one in parts], "K"
    to_model = conversion_factor(linear, target)
    converted = []
    for one in parts:
        factor = conversion_factor(one.header.unit or unit, unit)
        if factor is None:
            raise InputError(f"{one.place}: {name} is in {one.header.unit} here and {unit} elsewhere. Use one unit.")
        if factor != 1:
            notes.append(f"Converted {name} from {one.header.unit} to {unit}.")
        elif unit and not one.header.unit:
            notes.append(f"Where {name} has no unit, it was taken to be in {unit} as elsewhere.")
        if base:
            shift = math.log(to_model or 1, base)
            converted.append(_mapped(one, lambda x, shift=shift: x + shift, unit))
        else:
            converted.append(_scaled(one, factor * (to_model or 1)))
    if target and to_model not in (None, 1):
        notes.append(f"Converted readings from {unit} to {concentration_name(target)}, as in the model.")
        unit = unit.replace(linear, concentration_name(target))
    return converted, unit


def arbitrary_among(units: Mapping[str, str], model: ModelUnits | None, notes: list[str]) -> tuple[str, ...]:
    """The quantities whose stated unit is no concentration, or cannot be converted to the model's."""
    stated = {name: linear for name, unit in units.items() if (linear := logarithm_in(unit)[1])}
    if model is None:
        return tuple(name for name, unit in stated.items() if not concentration_of(unit))
    is_models = {name: _is_models(unit, model.concentrations.get(name)) for name, unit in stated.items()}
    if foreign := [name for name, unit in stated.items() if concentration_of(unit) and not is_models[name]]:
        notes.append(
            f"{listing(foreign)}: the model states no unit that {listing(stated[name] for name in foreign)} converts "
            "to, so the scale counts as unknown. If the units agree, state them in the model or in neither."
        )
    return tuple(name for name in stated if not is_models[name])


def _is_models(unit: str, target: Concentration | None) -> bool:
    return target is not None and (unit == concentration_name(target) or conversion_factor(unit, target) is not None)


def _mapped(one: Series, function: Callable[..., Floats], unit: str) -> Series:
    """Error bars stay as they are."""
    limits = None if one.values.limits is None else function(one.values.limits)
    values = one.values._replace(numbers=function(one.values.numbers), limits=limits)
    return replace(one, values=values, header=replace(one.header, unit=unit))


def _scaled(one: Series, factor: float) -> Series:
    if factor == 1:
        return one
    limits = None if one.values.limits is None else one.values.limits * factor
    values = one.values._replace(numbers=one.values.numbers * factor, limits=limits)
    return replace(one, values=values, errors=None if one.errors is None else one.errors * factor)
