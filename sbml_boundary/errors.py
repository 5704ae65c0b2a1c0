"""The one error that users are meant to see."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy; the command exits with 2."""


class NeedsFitTest(InputError):
    """Sound data that the memory test cannot represent, and the fit test can."""


def listing(names: Iterable[str], most: int | None = 20, last: str = ", ") -> str:
    """Names for a message, each once and not too many. `last` stands before the last one."""
    shown = list(dict.fromkeys(names))
    if most is not None and len(shown) > most:
        return f"{', '.join(shown[:most])} and {len(shown) - most:,} more"
    return last.join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'In the sbml-boundary folder, run: pip install ".[{extra}]"'
        ) from error
