"""The one error that users are meant to see."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy; the command exits with 2."""


def listing(names: Iterable[str], most: int = 20) -> str:
    """Names for a message, each once and not too many."""
    shown = list(dict.fromkeys(names))
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'In the sbml-boundary folder, run: pip install ".[{extra}]"'
        ) from error
