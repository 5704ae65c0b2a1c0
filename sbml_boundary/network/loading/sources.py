"""Loads a model from whatever the user has."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from sbml_boundary.common.bundled import bundled_folder
from sbml_boundary.errors import InputError, listing
from sbml_boundary.network.loading.archives import Neighbours, unpack
from sbml_boundary.network.loading.conversion import antimony_to_sbml, as_utf8, to_flat_sbml
from sbml_boundary.network.loading.live_models import with_current_values
from sbml_boundary.network.loading.text_files import decode, is_file, known_encoding, read_bytes
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network, network_from_sbml

# Name -> the species that the paper observes.
BUNDLED = {
    "egfr": tuple(
        "EGF,R,Ra,R2,RP,PLCg,RPLCg,RPLCgP,PLCgP,Grb,RG,SOS,RGS,GS,PLCgl".split(",")  # noqa: SIM905
    ),
    "five_species": ("X1", "X2", "X3"),
}


def load_network(source: Any) -> Network:
    """Load a path, SBML or Antimony text, a RoadRunner object, a libSBML document or model, or a bundled name."""
    if isinstance(source, Network):
        return source
    if isinstance(source, str) and source in BUNDLED and not is_file(source):
        sbml = (bundled_folder("models") / f"{source}.xml").read_text(encoding="utf-8")
        return network_from_sbml(sbml, source, BUNDLED[source])
    if isinstance(source, os.PathLike) or isinstance(source, str) and _names_a_file(source):
        return _from_file(Path(source))
    if isinstance(source, bytes):
        return _from_bytes(source, "the model", Path())
    if isinstance(source, str):
        return _from_text(source, "the model")
    if hasattr(source, "getCurrentSBML"):
        if not source.isModelLoaded():
            raise InputError("The RoadRunner object holds no model. Load one into it first.")
        return with_current_values(_from_text(source.getSBML(), "the RoadRunner model"), source)
    if hasattr(source, "getSBMLDocument") and (document := source.getSBMLDocument()) is not None:
        return _from_text(document.toSBML(), "the libSBML model")
    raise InputError(
        f"A model cannot be read from a {type(source).__name__}. Pass a path, SBML or Antimony text, a RoadRunner "
        f"object, a libSBML document or one of the names {', '.join(BUNDLED)}."
    )


def _names_a_file(text: str) -> bool:
    """Even the shortest model has markup, an arrow or an assignment."""
    return is_file(text) or bool(text.strip()) and not re.search(r"[<\n;]|[-=]>|=\s", text)


def _from_file(path: Path) -> Network:
    if not os.path.lexists(os.path.expanduser(path)):
        raise InputError(
            f"There is no model file {path}. Check the path, or use a bundled model: {', '.join(BUNDLED)}."
        )
    return _from_bytes(read_bytes(path), path.name, path.parent)


def _from_bytes(content: bytes, label: str, folder: Path) -> Network:
    return network_from_bytes(content, label, lambda name: read_bytes(folder / name), folder)


def network_from_bytes(content: bytes, label: str, neighbours: Neighbours, folder: Path | None = None) -> Network:
    """`folder` is where Antimony looks for the files that it imports."""
    content, neighbours = unpack(content, label, neighbours)
    network = _from_text(decode(content, label), label, folder, neighbours)
    if known_encoding(content):
        return network
    note = f"{label} is not valid UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8."
    return replace(network, notes=(note, *network.notes))


def _from_text(
    text: str, label: str, folder: Path | None = None, neighbours: Neighbours = lambda name: read_bytes(Path(name))
) -> Network:
    text = text.lstrip("\ufeff")
    if not text.strip():
        raise InputError(f"{label} is empty. Pass a model in SBML or Antimony.")
    sbml = as_utf8(text) if text.lstrip().startswith("<") else antimony_to_sbml(text, label, folder)
    sbml, notes = to_flat_sbml(sbml, label, neighbours)
    network = network_from_sbml(sbml, label, notes=notes)
    return replace(network, notes=(*notes, *network.kinetics.notes, *_notes_on_unusable_laws(network)))


def _notes_on_unusable_laws(network: Network) -> Iterator[str]:
    """No law is left out of inference without being named."""
    laws: dict[str, list[str]] = {}
    for process in network.kinetics.processes:
        used = process.rate.symbols.union(*(effect.symbols for effect in process.effects.values()))
        for name in sorted(used - network.kinetics.initial.keys() - {TIME}):
            laws.setdefault(name, []).append(process.name)
    if undefined := [name for name in laws if not name.startswith("<")]:
        owners = listing(law for name in undefined for law in laws[name])
        yield f"The laws of {owners} use {listing(undefined)}, which the model does not define. They count as hidden."
    for name in (name for name in laws if name.startswith("<")):
        yield f"These count as unknown laws, since they have {name[1:-1]}: {listing(laws[name])}."
