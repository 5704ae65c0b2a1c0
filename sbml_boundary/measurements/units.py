"""Units of time and concentration, as people write them in headers."""

import math
import re
import unicodedata

from sbml_boundary.network.parsing.units import Concentration

ARBITRARY = "a.u."
UNNAMED = "units of"  # begins the description of a unit that has no name
# Patterns for the words by which a header says that its readings are ratios, or logarithms.
RELATIVE = (
    r"%.*|per ?cent.*|(?:x-)?fold(?!ed|ing).*|ratio(?: to .+)?|(?-i:rel)|rel(?:\.|ative).*|norm(?:\..*|ali[sz]ed.*)?"
)
LOGARITHM = r"log[ _]?(?:10|2|e\b)|log|ln|lg"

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
_NO_UNIT = frozenset(["-", "--", "–", "—", "−", ".", "/", "na", "n/a", "none", "dimensionless", "unitless"])
_PREFIXES = {"k": 1e3, "": 1.0, "d": 0.1, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_MOLAR = re.compile(r"([muμnpf]?)(?:m|molar)")
_PER_VOLUME = re.compile(r"([kmuμnpf]?)(mol|g)(?:es?)?(?:(?: ?/ ?| per )([dmuμn]?)l|[ ·*]([dmuμn]?)l\^?[-−]1)")
_OTHER = re.compile(
    r"[muμnpfk]?(mol|g|u|iu)( ?/.+)?|a\.? ?u\.?|r[fl]u|mfi|od\d*|arb.*|"
    + RELATIVE
    + r"|(counts?|copies|molecules|particles|cells|cfu|pfu|tcid50)( ?(/|per ).+)?|#"
)
_LOGARITHM = re.compile(rf"({LOGARITHM})(?:[ _]*\((.+)\)|[ _]*(.*))", re.IGNORECASE)
_BASES = {"log10": 10.0, "lg": 10.0, "log2": 2.0, "ln": math.e, "loge": math.e, "log": math.nan}


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(_plain(unit).rstrip("."))


def stated_unit(text: str) -> str:
    """Empty for the marks by which a row or column of units says that there is none."""
    return "" if _plain(text) in _NO_UNIT else text


def time_unit_name(seconds: float) -> str:
    return _TIME_UNITS[seconds].split()[0] if seconds in _TIME_UNITS else f"{UNNAMED} {seconds:g} s"


def is_quantity_unit(text: str) -> bool:
    """Tells 'RP (nM)' from 'RP (nucleus)', where the bracket is part of the name."""
    base, unit = logarithm_in(text)
    return bool(base and unit.upper() in ("", "FC") or concentration_of(unit) or _OTHER.fullmatch(_plain(unit)))


def logarithm_in(unit: str) -> tuple[float | None, str]:
    """10 and 'nM' for 'log10 nM'. The base is None on the linear scale, and NaN for a bare 'log'."""
    if not (match := _LOGARITHM.fullmatch(unicodedata.normalize("NFKC", unit))):
        return None, unit
    inner = match[2] or match[3]
    return _BASES[re.sub("[ _]", "", match[1].lower())], "" if inner.lower() in ("scale", "transformed") else inner


def concentration_of(unit: str) -> Concentration | None:
    """None for anything but moles or grams in a volume."""
    if match := _MOLAR.fullmatch(_plain(unit)):
        return Concentration("mole", _PREFIXES[match[1]])
    if match := _PER_VOLUME.fullmatch(_plain(unit)):
        size = _PREFIXES[match[1]] / _PREFIXES[match[3] or match[4] or ""]
        return Concentration("gram" if match[2] == "g" else "mole", size)
    return None


def conversion_factor(unit: str, wanted: str | Concentration | None) -> float | None:
    """What turns a reading in `unit` into one in `wanted`; None if they cannot be compared."""
    if isinstance(wanted, str):
        if _plain(unit) == _plain(wanted):
            return 1.0
        wanted = concentration_of(wanted)
    source = concentration_of(unit)
    if source is None or wanted is None or source.substance != wanted.substance:
        return None
    return float(f"{source.per_litre / wanted.per_litre:.12g}")  # a power of ten, without rounding errors


def in_dosing_units(unit: str, dose_unit: str, time_seconds: float | None, is_rate: bool) -> float | None:
    """What turns a duration, or a rate such as 'mg/h', into the units of the doses and the times. None if unknown.

    Times without a unit are commonly hours. Any other unit beside them may be theirs or not.
    """
    if not unit:
        return 1.0
    amount, _, per = (part.strip() for part in unit.replace(" per ", "/").rpartition("/"))
    seconds, hour = seconds_in(per), _SECONDS["h"]
    size = conversion_factor(f"{amount}/l", f"{dose_unit}/l") if amount and dose_unit else 1.0
    if not seconds or not size or not time_seconds and seconds != hour:
        return None
    return size * (time_seconds or hour) / seconds if is_rate else seconds / (time_seconds or hour)


def concentration_name(unit: Concentration) -> str:
    base = "M" if unit.substance == "mole" else "g/l"
    prefixes = (prefix for prefix in ("", *"mμnpf") if abs(_PREFIXES[prefix] / unit.per_litre - 1) < 1e-9)
    return next(prefixes, f"{UNNAMED} {unit.per_litre:g} ") + base


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).casefold()
