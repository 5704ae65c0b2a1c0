"""What the user and the model say about the columns, and the look-up of headers in it."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.marks import started_by
from sbml_boundary.measurements.tables.cells.headers import Header, Role, folded, parse_header, tidy
from sbml_boundary.network.analysis.lookup import read_observed
from sbml_boundary.network.analysis.spellings import Locations

Names = Sequence[str] | str | os.PathLike[str]
ColumnMap = Mapping[str, str] | Sequence[str] | str

EVERY_COLUMN = "*"  # as a header in a mapping: all columns of readings

_ROLES = {role.value: role for role in Role}


@dataclass(frozen=True)
class Choices:
    observed: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str] | None = None  # the model's species: id -> name
    model_inputs: tuple[str, ...] = ()
    columns_are: Role | None = None  # species, experiments or replicates, if the user says so
    aliases: Mapping[str, str] = field(default_factory=dict)  # other spellings of the model's ids
    compartments: tuple[str, ...] = ()  # what the numbers of a CMT column stand for, from 1
    locations: Locations = field(default_factory=Locations)
    fluxes: Mapping[str, str] = field(default_factory=dict)  # a reaction's id or name -> its id

    def header(self, cell: object) -> Header:
        """A header as the user wants it understood."""
        header = parse_header(tidy(cell))
        if key := find(header.spellings, {key: key for key in self.mapping}):
            header = _mapped(replace(header, mapped_as=key), self.mapping[key])
            if header.role:
                return header
        if find([header.text, *header.spellings], {name: name for name in self.inputs}):
            return replace(header, role=None, is_input=True)
        is_flux = header.name in self.fluxes and header.name.endswith(".Flux")
        named = header.name in self.observed or header.name in (self.names or ()) or is_flux
        if named and header.role is not Role.TIME and header.text != "experiment":
            unit = "" if header.text == header.name else header.unit  # 'log10_level' is then just a name
            return replace(header, unit=unit, role=None, is_species=True)
        return header

    def headers(self, texts: Sequence[str]) -> list[Header]:
        """Of a row. If the mapping gives time by its position, then all its numbers are positions."""
        if self.time_position is None:
            return [self.header(text) for text in texts]
        return [
            replace(self.header(k), text=text or f"column {k}") if str(k) in self.mapping else self.header(text)
            for k, text in enumerate(texts, start=1)
        ]

    @cached_property
    def time_position(self) -> int | None:
        """From 0."""
        keys = (key for key in self.mapping if key.isascii() and key.isdigit() and int(key))
        return next((int(key) - 1 for key in keys if self.header(key).role is Role.TIME), None)

    def model_id(self, header: Header) -> str | None:
        """The model's species, reaction or possible input that a header stands for."""
        for spelling in header.spellings:
            if spelling not in self._known and self.locations.has_a_say(spelling):
                return self.locations.species_of(spelling)
        stem = started_by(header.name) or (header.stem_and_bracket or [header.name])[0]
        fluxes = (self.fluxes.get(each) for each in (*header.spellings, stem) if not header.is_input)
        if found := next(filter(None, fluxes), None) or find(header.spellings, self._known):
            return found
        if found := self.alias_of(header.name):
            return found if found in self._known else None
        found = self.locations.species_of(stem) or find([stem], self._known) or self.alias_of(stem)
        return found if found in self.model_inputs else None

    def alias_of(self, name: str) -> str | None:
        """In any letter case only for forms such as '(R1).k1', since a column T need not be the constant named t."""
        return self.aliases.get(name) or next(
            (v for k, v in self.aliases.items() if "." in k and folded(k) == folded(name)), None
        )

    def knows(self, header: Header) -> bool:
        """Whether the header, the user or the model says for certain that a column is a species or an input."""
        return bool(
            header.is_species
            or header.is_input
            or self.model_id(header)
            or find(header.spellings, {name: name for name in self.observed})
        )

    @cached_property
    def _known(self) -> dict[str, str]:
        return {name: name for name in self.model_inputs} | dict(self.names or {})


def choices_from(
    observed: Names | None,
    inputs: Names | None,
    columns: ColumnMap | None,
    names: Mapping[str, str] | None,
    model_inputs: Iterable[str],
) -> Choices:
    mapping = split_mapping(columns)
    every = mapping.pop(EVERY_COLUMN, None)
    if every not in (None, Role.SPECIES, Role.EXPERIMENT, Role.REPLICATE):
        raise InputError(f"--columns '*={every}' is not known. All columns can be species, experiment or replicate.")
    columns_are = None if every is None else Role(every)
    return Choices(_observed(observed, names), split_names(inputs), mapping, names, (*model_inputs,), columns_are)


def _observed(observed: Names | None, names: Mapping[str, str] | None) -> tuple[str, ...]:
    wanted = split_names(observed, names)
    if observed is not None and not wanted:
        raise InputError("The list of observed species is empty. Name some, or leave it out to use every column.")
    if names is None:
        return wanted
    found = []
    for name in wanted:
        if (species := find([name], names)) is None:
            raise InputError(f"The model has no species '{name}'.{suggestion(name, names)} It has {listing(names)}.")
        found.append(species)
    return tuple(dict.fromkeys(found))


def _mapped(header: Header, meaning: str) -> Header:
    meant = parse_header(meaning)
    role = _ROLES.get(meaning, Role.TIME if meant.role is Role.TIME and not meant.tentative else None)
    unit = meant.unit or header.unit
    if role is Role.TIME and not unit and (bracket := re.search(r"[(\[](.+)[)\]]$", header.text)):
        unit = bracket[1]
    return Header(
        header.text,
        meant.name,
        unit,
        role,
        is_input=meant.is_input,
        is_species=role is None and not meant.is_input,
        is_concentration=meant.is_concentration or header.is_concentration,
        replicate=meant.replicate or header.replicate,
        mapped_as=header.mapped_as,
        why_ignored="as --columns says" if role is Role.IGNORE else "",
    )


def find(spellings: Sequence[str], known: Mapping[str, str]) -> str | None:
    """The id that a spelling matches: by id before name, and in exact case before any case."""
    for fold in (str, folded) if known else ():
        for spelling in map(fold, spellings):
            by_id = [key for key in known if fold(key) == spelling]
            found = by_id or [key for key, name in known.items() if fold(name) == spelling]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"'{spellings[0]}' could be any of {listing(found)}. "
                    f"Write it exactly, or map the column: --columns '{spellings[0]}={found[0]}'."
                )
    return None


def split_names(names: Names | None, known: Mapping[str, str] | None = None) -> tuple[str, ...]:
    """Names from a list, a comma-separated string or a file."""
    if names is None or isinstance(names, Sized) and len(names) == 0:
        return ()
    return tuple(dict.fromkeys(map(tidy, read_observed(names, known))))


def split_mapping(columns: ColumnMap | None) -> dict[str, str]:
    if isinstance(columns, Mapping):
        return {tidy(header): tidy(meaning) for header, meaning in columns.items()}
    mapping = {}
    for entry in [columns] if isinstance(columns, str) else columns or ():
        for pair in entry.split(",") if entry.count("=") > 1 else [entry]:
            header, _, meaning = map(tidy, pair.rpartition("="))
            if not header or not meaning:
                raise InputError(f"--columns takes HEADER=MEANING, such as 'pEGFR=RP' or 'Zeit=time', not '{pair}'.")
            mapping[header] = meaning
    return mapping


def shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    near = difflib.get_close_matches(name, list(known), n=3)
    return f" Did you mean {' or '.join(near)}?" if near else ""
