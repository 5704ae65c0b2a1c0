"""Headers that hold a time among other words, as proteomics software writes them: 'LFQ intensity WT_5min_2'."""

import re
from collections import Counter
from dataclasses import dataclass

from sbml_boundary.measurements.tables.sheet import Row
from sbml_boundary.measurements.units import seconds_in

FEWEST_TIMES = 3

_NUMBER = r"\d+(?:[.,]\d+)?"
_NUMBER_FIRST = re.compile(rf"(?<![^\W_])(?:[tT][ _=]?)?({_NUMBER})[ _]?([^\W\d_]+)")
_WORD_FIRST = re.compile(rf"(?<![^\W_])(day|week|hour|time|t)[ _=.]?({_NUMBER})(?![^\W_])", re.IGNORECASE)
_SEPARATORS = re.compile(r"[\s_:,;()\[\]]+|(?<!\d)\.|\.(?!\d)")
_REPLICATE = re.compile(r"(.*?)(?:^|[ .-])(?:(?:bio|tech)?rep(?:licate)? ?|b?r)?(\d{1,2})", re.IGNORECASE)
# What such software reports of each sample. The first that a file has is read.
_MEASURES = [
    re.compile(words, re.IGNORECASE)
    for words in (
        r"(?:max)?lfq(?: intensity)?",
        r"abundances? (?:normali[sz]ed|scaled)|normali[sz]ed (?:abundance|intensity)",
        r"(?:reporter )?intensity(?: corrected)?|abundances?|(?:peak )?area|(?:pg )?quantity",
        r"ibaq",
        r"(?:razor \+ )?(?:unique )?peptides|(?:ms/ms|spectral) count|sequence coverage|identification type",
    )
]


@dataclass(frozen=True)
class Sample:
    """What a header says of its column."""

    time: str
    name: str  # its other words: a condition, or else the species
    replicate: str = ""


def samples_in(row: Row) -> dict[int, Sample]:
    """By column. Empty unless some name comes with several times."""
    parts = {column: found for column, cell in enumerate(row) if isinstance(cell, str) and (found := _split(cell))}
    if len(parts) < FEWEST_TIMES:
        return {}
    ranks = {column: _rank(words) for column, (_, words) in parts.items()}
    samples = {}
    for column, (time, words) in parts.items():
        if ranks[column] == min(ranks.values()):
            name = (
                " ".join(_MEASURES[ranks[column]].sub("", words, 1).split())
                if ranks[column] < len(_MEASURES)
                else words
            )
            match = _REPLICATE.fullmatch(name)
            samples[column] = Sample(time, match[1].strip(), match[2]) if match else Sample(time, name)
    times = Counter(name for name, _ in {(each.name, each.time) for each in samples.values()})
    return samples if max(times.values()) >= FEWEST_TIMES else {}


def _split(text: str) -> tuple[str, str] | None:
    """The time, and the other words."""
    found = [(m, f"{m[1]} {m[2]}") for m in _NUMBER_FIRST.finditer(text) if seconds_in(m[2])]
    found = found or [(m, f"{m[2]} {m[1]}" if seconds_in(m[1]) else m[2]) for m in _WORD_FIRST.finditer(text)]
    if len(found) != 1:
        return None
    match, time = found[0]
    around = (text[: match.start()].rstrip("-. "), text[match.end() :].lstrip("-. "))
    return time, " ".join(_SEPARATORS.sub(" ", " ".join(around)).split())


def _rank(words: str) -> int:
    return next((rank for rank, measure in enumerate(_MEASURES) if measure.search(words)), len(_MEASURES))
