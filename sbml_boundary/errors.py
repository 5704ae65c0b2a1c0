"""The one error that users are meant to see."""

import importlib
from collections.abc import Iterable
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy; the command exits with 2."""


class NeedsFitTest(InputError):
    """Sound data that the memory test cannot represent, and the fit test can."""


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C during the search for hypotheses. The result keeps what was known by then."""

    result: Any = None  # if the call that would have returned it did not get so far


def listing(names: Iterable[str], most: int | None = 20, last: str = ", ") -> str:
    """Names for a message, each once and not too many. `last` stands before the last one."""
    shown = list(dict.fromkeys(names))
    if most is not None and len(shown) > most:
        return f"{', '.join(shown[:most])} and {len(shown) - most:,} more"
    return last.join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the packages to install. That works with or without a checkout."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        packages = " ".join(f'"{package}"' for package in _packages_of(extra) or [module])
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). Install it with: python -m pip install {packages}"
        ) from error


def _packages_of(extra: str) -> list[str]:
    from importlib import metadata  # slow to import

    try:
        requirements = [line.partition(";") for line in metadata.requires("sbml-boundary") or ()]
    except metadata.PackageNotFoundError:
        return []
    return [
        package.strip() for package, _, marker in requirements if marker.replace('"', "'").endswith(f"== '{extra}'")
    ]
