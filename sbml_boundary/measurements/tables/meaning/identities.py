"""Which species or input a header stands for, by the model and the user's choices."""

from dataclasses import replace
from enum import Enum, auto

from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.headers import Header, folded, joined_units
from sbml_boundary.measurements.tables.choices import Choices, find


class Kind(Enum):
    SPECIES = auto()
    INPUT = auto()
    LIKELY_SPECIES = auto()  # unless all sheets together show that it is a setting
    SPARE = auto()  # ignored, unless they show that


def _identify(header: Header, choices: Choices) -> tuple[str, Kind] | None:
    """The name that a quantity goes by; None if it is not wanted."""
    model_id = choices.model_id(header)
    if header.is_input or model_id in choices.model_inputs and model_id not in choices.observed:
        return model_id or header.name, Kind.INPUT
    name = model_id
    if choices.names is None:
        name = find(header.spellings, {name: name for name in choices.observed}) or header.name
    if name is None or choices.observed and name not in choices.observed:
        return None
    is_certain = choices.knows(header) or choices.columns_are
    return name, Kind.SPECIES if is_certain else Kind.LIKELY_SPECIES


def with_unit_in_name(header: Header, choices: Choices) -> Header:
    """'RP_nM' is RP in nM, if the model has RP and no RP_nM. Likewise for 'log10 RP' and 'T (K)'."""
    name = choices.model_id(header)
    for stem, unit in filter(None, [header.stem_and_unit, header.stem_and_bracket] if name else []):
        is_literal = folded(header.name) in (folded(name or ""), folded((choices.names or {}).get(name or "", "")))
        if not is_literal and not choices.alias_of(header.name) and choices.model_id(Header(stem, stem)) == name:
            return replace(header, unit=joined_units(unit, header.unit))
    return header


def identify_all(headers: list[Header], choices: Choices, origin: str) -> list[tuple[str, Kind] | None]:
    """Where `A` is spelled exactly, a column `a` or `log10 A` beside it is something else."""
    found = [_identify(header, choices) for header in headers]
    exact = {header.name for header, identity in zip(headers, found, strict=True) if identity}
    for k, (header, identity) in enumerate(zip(headers, found, strict=True)):
        is_derived = with_unit_in_name(header, choices) is not header and not header.replicate
        if (
            identity
            and identity[0] in exact - {header.name}
            and (is_derived or folded(identity[0]) == folded(header.name))
        ):
            found[k] = None
    limits.check_species(len({identity[0] for identity in found if identity}), origin)
    return found
