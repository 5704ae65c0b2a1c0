"""Gathers a PEtab problem's model and tables: from its YAML file, a COMBINE archive or a `petab.Problem`."""

import os
import posixpath
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.petab.rows import Row, rows_of_frame, rows_of_text
from sbml_boundary.network.loading.archives import Archive, Neighbours
from sbml_boundary.network.loading.sources import load_network, network_from_bytes
from sbml_boundary.network.loading.text_files import decode, read_bytes
from sbml_boundary.network.network import Network

_YAML = (".yaml", ".yml")
_ARCHIVES = (".omex", ".zip")
_MAX_YAML_CHARACTERS = 200_000
# For each format: table -> its required columns.
_TABLES: dict[int, dict[str, tuple[str, ...]]] = {
    1: {
        "parameter": ("parameterId",),
        "observable": ("observableId", "observableFormula"),
        "measurement": ("observableId", "simulationConditionId", "time", "measurement"),
        "condition": ("conditionId",),
    },
    2: {
        "parameter": ("parameterId",),
        "observable": ("observableId", "observableFormula"),
        "measurement": ("observableId", "time", "measurement"),
        "condition": ("conditionId", "targetId", "targetValue"),
        "experiment": ("experimentId", "time"),
        "mapping": ("petabEntityId",),
    },
}


@dataclass(frozen=True, eq=False)
class Problem:
    origin: str
    version: int
    network: Network
    tables: dict[str, list[Row]]  # by their names in `_TABLES`


def is_petab(source: object) -> bool:
    """Whether data, alone or in a list, is a YAML file, an archive that holds one, or a `petab.Problem`."""
    if isinstance(source, list | tuple):
        return any(not isinstance(member, list | tuple) and is_petab(member) for member in source)
    if not isinstance(source, str | os.PathLike):
        return any(kind.__module__.startswith("petab.") for kind in type(source).__mro__)
    name = os.path.expanduser(os.fspath(source))
    if not (name.lower().endswith(_ARCHIVES) and os.path.isfile(name)):
        return name.lower().endswith(_YAML)
    try:
        with zipfile.ZipFile(name) as archive:
            return any(member.lower().endswith(_YAML) for member in archive.namelist())
    except OSError, zipfile.BadZipFile:
        return name.lower().endswith(".omex")  # reading it will say what is wrong


def named_files(source: object) -> list[Path]:
    """The files that a problem's YAML file names, which no output may replace. None for any other source."""
    if not isinstance(source, str | os.PathLike) or not os.fspath(source).lower().endswith(_YAML):
        return []
    path, origin = Path(source).expanduser(), f"'{source}'"
    entries = _entries(decode(read_bytes(path), origin), origin)[1].values()
    names = [name for entry in entries for name in (entry if isinstance(entry, list) else [entry])]
    return [path.parent / name.replace("\\", "/") for name in names if isinstance(name, str)]


def load_problem(source: object, network: Network | None = None) -> Problem:
    if isinstance(source, list | tuple):
        if len(source) > 1:
            raise InputError("A PEtab problem cannot be combined with other data. Give it alone.")
        source = source[0]
    if not isinstance(source, str | os.PathLike):
        return _from_object(source, network)
    path, origin = Path(source), f"'{source}'"
    if path.suffix.lower() not in _ARCHIVES:
        return _from_yaml(read_bytes(path), origin, lambda name: read_bytes(path.parent / name), network)
    archive = Archive(read_bytes(path), origin)
    found = [name for name in archive.listed("petab") if name.lower().endswith(_YAML)]
    found = found or [name for name in archive.ending(*_YAML) if "format_version" in decode(archive.read(name), name)]
    if len(found) != 1:
        raise InputError(f"{origin} holds {len(found)} PEtab problems. Unpack it and pass the YAML file that you mean.")
    return _from_yaml(archive.read(found[0]), origin, archive.beside(found[0]), network)


def _from_object(problem: object, network: Network | None) -> Problem:
    origin, version = "The PEtab problem", 2 if hasattr(problem, "experiment_df") else 1
    models = getattr(problem, "models", None) or [getattr(problem, "model", None)]
    if len(models) != 1 or (document := getattr(models[0], "sbml_document", None)) is None:
        raise InputError(f"{origin} must have one model, in SBML. Make a problem for each model.")
    tables = {
        name: rows_of_frame(getattr(problem, f"{name}_df", None), f"{origin}'s {name} table", required)
        for name, required in _TABLES[version].items()
    }
    return Problem(origin, version, network or load_network(document), tables)


def _from_yaml(content: bytes, origin: str, neighbours: Neighbours, network: Network | None) -> Problem:
    version, entries = _entries(decode(content, origin), origin)

    def files(key: str, needed: bool) -> list[str]:
        entry = entries.get(key) or entries.get(key.removesuffix("s")) or []
        listed = entry if isinstance(entry, list) else [entry]
        names = [name for name in listed if isinstance(name, str) and "\0" not in name]
        if needed and not names or names != listed:
            key = key.removesuffix("s") if key == "parameter_files" and version == 1 else key
            raise InputError(f"{origin} lists no {key}, or something that is no file name. Correct the entry.")
        if any("://" in name for name in names):
            raise InputError(f"{origin} points to files on the web. Download them and name the copies.")
        return list(dict.fromkeys(name.replace("\\", "/") for name in names))

    if len(models := files("sbml_files", needed=True)) > 1:
        raise InputError(f"{origin} has several models ({listing(models)}). Make a YAML file for each.")
    tables = {
        table: [
            row
            for name in files(f"{table}_files", needed=table in ("parameter", "observable", "measurement"))
            for row in rows_of_text(decode(neighbours(name), f"'{name}'"), f"'{name}'", required)
        ]
        for table, required in _TABLES[version].items()
    }
    folder, label = posixpath.split(models[0])
    network = network or network_from_bytes(
        neighbours(models[0]), label, lambda name: neighbours(posixpath.join(folder, name))
    )
    return Problem(origin, version, network, tables)


def _entries(text: str, origin: str) -> tuple[int, Mapping[str, object]]:
    """The format, and the lists of files under the same keys for both formats."""
    import yaml

    if len(text) > _MAX_YAML_CHARACTERS:
        raise InputError(f"{origin} is too long for a PEtab problem's YAML file, which only lists files.")
    try:
        config = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        reason = " ".join(str(error).split())[:300].rstrip(".")
        raise InputError(f"{origin} is not a valid PEtab problem: {reason}. Correct the YAML.") from error
    if not isinstance(config, dict) or not isinstance(config.get("format_version"), str | int | float):
        raise InputError(f"{origin} is not a PEtab problem: it has no format_version. Give the problem's YAML file.")
    if (version := str(config["format_version"]).split(".")[0]) not in ("1", "2"):
        raise InputError(f"{origin} is in PEtab format {config['format_version']}. Formats 1 and 2 are read.")
    extensions = config.get("extensions")
    for name, extension in extensions.items() if isinstance(extensions, dict) else ():
        if not isinstance(extension, dict) or extension.get("required", True):
            raise InputError(f"{origin} requires the PEtab extension '{name}', which is not supported.")
    problems = config.get("problems", [{}])
    if not isinstance(problems, list) or len(problems) != 1 or not isinstance(problems[0], dict):
        raise InputError(f"{origin} must list one problem with one SBML file. Make a YAML file for each model.")
    entries = config | problems[0]
    if isinstance(models := entries.get("model_files"), dict):
        for name, model in models.items():
            if not isinstance(model, dict) or model.get("language", "sbml") not in ("sbml", "SBML", "antimony"):
                raise InputError(f"{origin}: the model '{name}' is not SBML. Convert it to SBML.")
        entries["sbml_files"] = [model.get("location") for model in models.values()]
    return int(version), entries
