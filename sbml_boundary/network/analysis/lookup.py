"""Turns the user's list of observed species into ids."""

import csv
import difflib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from sbml_boundary.errors import InputError, listing
from sbml_boundary.network.loading.text_files import decode, is_file, read_bytes
from sbml_boundary.network.network import Network

Observed = str | os.PathLike[str] | Iterable[str]
_HEADINGS = {"species", "observed", "id", "ids", "name", "names"}


def resolve_observed(network: Network, observed: Observed | None) -> tuple[str, ...]:
    """Ids in the order given, each once. `None` gives a bundled model's own list."""
    observable = network.observable
    if not observable:
        raise InputError(f"{network.label} has no species that change in time, so there is nothing to observe.")
    if observed is None:
        if network.default_observed:
            return network.default_observed
        raise InputError(f"Say which species are observed, with --observed: {network.label} has {listing(observable)}.")
    ids = tuple(dict.fromkeys(_find(network, entry) for entry in read_observed(observed, network.names)))
    for name in ids:
        if name not in observable:
            cause = (
                "set by a rule that involves no changing species" if name in network.kinetics.assigned else "clamped"
            )
            raise InputError(
                f"Species '{name}' is constant or an outside input in {network.label} ({cause}), so no species can "
                "drive it. Leave it out of the observed species. SBML's boundaryCondition marks such clamped species, "
                "and is unrelated to the boundary sought here."
            )
    return ids


def read_observed(observed: Observed, names: Mapping[str, str] | None = None) -> list[str]:
    """The entries of a list, a comma-separated string or a file. `names` (id -> name) lets names hold commas."""
    known = {*(names or {}), *(names or {}).values()}
    if isinstance(observed, os.PathLike) or isinstance(observed, str) and observed not in known and is_file(observed):
        lines = decode(read_bytes(Path(observed)), str(observed)).splitlines()
        entries = [
            entry for line in lines if not line.lstrip().startswith(("#", "sep=")) for entry in _split(line, known)
        ]
        if entries and entries[0].lower() in _HEADINGS and entries[0] not in known:
            del entries[0]
    elif isinstance(observed, str):
        entries = [entry for line in observed.splitlines() for entry in _split(line, known)]
    elif isinstance(observed, Iterable):
        entries = [str(entry).strip() for entry in (sorted(observed) if isinstance(observed, set) else observed)]
    else:
        raise InputError(f"The observed species must be a list of ids or names, or a file, not {observed!r}.")
    if not entries:
        raise InputError("The list of observed species is empty. Name at least one species.")
    return entries


def _split(line: str, known: set[str]) -> list[str]:
    line = line.strip()
    if line in known:
        return [line]
    delimiter = next((mark for mark in "\t;" if mark in line and "," not in line), ",")
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"The list of observed species cannot be read ({error}). Put one on each line.") from error
    entries = []
    for cell in filter(None, cells):
        entries += cell.split() if cell not in known and known.issuperset(cell.split()) else [cell]
    return entries


def _find(network: Network, entry: str) -> str:
    for text in (entry, entry.removeprefix("[").removesuffix("]")):
        if text in network.names:
            return text
        matches = [name for name, shown in network.names.items() if shown.strip() == text]
        if len(matches) > 1:
            raise InputError(
                f"The name '{text}' is ambiguous in {network.label}. Use one of the ids {listing(matches)}."
            )
        if matches:
            return matches[0]
    if entry in network.possible_inputs:
        raise InputError(f"'{entry}' is a parameter or compartment of {network.label}. Only species can be observed.")
    if re.search(r"\.(txt|csv|tsv|lst)$", entry, re.IGNORECASE):
        raise InputError(f"There is no file {entry} to read the observed species from. Check the path.")
    spellings = {text.lower(): name for name, shown in network.names.items() for text in (shown, name)}
    near = dict.fromkeys(spellings[text] for text in difflib.get_close_matches(entry[:200].lower(), spellings))
    remedy = f"Did you mean {' or '.join(near)}?" if near else f"Choose from {listing(network.observable)}."
    raise InputError(f"{network.label} has no species '{entry[:80]}'. {remedy}")
