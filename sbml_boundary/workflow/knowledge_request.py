"""Turns `fixed`, `ranges` and `varies`, as flags or as Python values, into `Knowledge`, and that into settings.

The fit test checks the names against the model.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.problem.knowledge import Knowledge

ConstantNames = str | Iterable[str]
Ranges = str | Sequence[str] | Mapping[str, Sequence[float | None]]


def knowledge_of(fixed: ConstantNames | None, ranges: Ranges | None, varies: ConstantNames | None) -> Knowledge:
    knowledge = Knowledge(
        () if fixed is None else names_in(fixed, "--fixed"),
        {} if ranges is None else _ranges(ranges),
        None if varies is None else names_in(varies, "--varies"),
    )
    for flag, names in (("--ranges", knowledge.ranges), ("--varies", knowledge.varies or ())):
        if both := [name for name in knowledge.fixed if name in names]:
            raise InputError(f"Both --fixed and {flag} name {listing(both)}. Leave it out of one of them.")
    return knowledge


def knowledge_settings(knowledge: Knowledge) -> dict[str, Any]:
    """The keywords that were given. An open end of a range is None, since JSON has no infinity."""
    ranges = {name: [end if math.isfinite(end) else None for end in ends] for name, ends in knowledge.ranges.items()}
    settings = {
        "fixed": list(knowledge.fixed) or None,
        "ranges": ranges or None,
        "varies": None if knowledge.varies is None else list(knowledge.varies),
    }
    return {key: value for key, value in settings.items() if value is not None}


def names_in(given: object, flag: str) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        raise InputError(f"{flag} takes names alone, such as ['k1', 'k2']. Put the values in the model.")
    entries = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(entry, str) for entry in entries):
        raise InputError(f"{flag} takes names, such as k1,k2, not {given!r}.")
    names = [name.strip() for entry in entries for name in str(entry).split(",") if name.strip()]
    if flag != "--ranges" and (valued := [name for name in names if "=" in name]):
        raise InputError(f"{flag} takes names alone, not '{valued[0]}'. Put the value in the model.")
    return tuple(dict.fromkeys(sorted(names) if isinstance(given, set | frozenset) else names))


def _ranges(given: object) -> dict[str, tuple[float, float]]:
    if isinstance(given, Mapping):
        return {str(name): _ends(name, ends) for name, ends in given.items()}
    entries = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(entry, str) for entry in entries):
        raise InputError(f"ranges takes a dict, such as {{'k_off': (0.2, 0.4)}}, not {given!r}.")
    ranges = {}
    for entry in names_in(entries, "--ranges"):
        name, _, span = map(str.strip, entry.partition("="))
        if not name or span.count(":") != 1:
            raise InputError(f"--ranges takes NAME=LOW:HIGH, such as k_off=0.2:0.4, not '{entry}'.")
        if name in ranges:
            raise InputError(f"--ranges names {name} twice. Give it one range.")
        ranges[name] = _ends(name, [end.strip() or None for end in span.split(":")])
    return ranges


def _ends(name: object, ends: Any) -> tuple[float, float]:
    try:
        low, high = [ends] if isinstance(ends, str) else ends
        low, high = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except TypeError, ValueError:
        raise InputError(f"The range of {name} must be two numbers, the low and the high end, not {ends!r}.") from None
    if not low < high:
        remedy = "For a known value, put it in the model and use --fixed." if low == high else "Give the low end first."
        raise InputError(f"The range of {name}, {low:g} to {high:g}, is empty. {remedy}")
    return low, high
