"""Units of time and concentration, as people write them in headers."""

from __future__ import annotations

import re

_TIME_UNITS = {
    1e-6: "us μs usec microsecond microseconds",
    1e-3: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
    604800.0: "wk week weeks",
}
_SECONDS = {word: seconds for seconds, words in _TIME_UNITS.items() for word in words.split()}
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_MOLAR = re.compile(r"([muμnpf]?)(?:m|mol ?/ ?l|mol l-1)")
_OTHER = re.compile(
    r"[muμnpfk]?(mol|g|u|iu)( ?/.+)?|a\.? ?u\.?|r[fl]u|mfi|od\d*|%.*|fold.*|arb.*|rel(\.|ative).*|norm(\.|ali[sz]ed)?"
    r"|(counts?|copies|molecules|particles|cells)( ?(/|per ).+)?|#"
)


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.casefold().rstrip("."))


def time_unit_name(seconds: float) -> str:
    return _TIME_UNITS[seconds].split()[0] if seconds in _TIME_UNITS else f"units of {seconds:g} s"


def is_quantity_unit(text: str) -> bool:
    """Tells 'RP (nM)' from 'RP (nucleus)', where the bracket is part of the name."""
    return _molar(text) is not None or _OTHER.fullmatch(text.casefold()) is not None


def is_arbitrary(unit: str) -> bool:
    """Whether a stated unit is something other than a concentration."""
    return bool(unit) and _molar(unit) is None


def conversion_factor(unit: str, wanted: str) -> float | None:
    """What turns a reading in `unit` into one in `wanted`; None if they cannot be compared."""
    if unit.casefold() == wanted.casefold():
        return 1.0
    source, target = _molar(unit), _molar(wanted)
    return source / target if source and target else None


def _molar(unit: str) -> float | None:
    match = _MOLAR.fullmatch(unit.casefold())
    return _PREFIXES[match[1]] if match else None
