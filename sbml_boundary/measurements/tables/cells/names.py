"""What a name suggests that a column holds, if it is no species. The cells have to bear it out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sbml_boundary.measurements.units import conversion_factor

Spread = Literal["sd", "se", "cv", "ci", "variance", "count", "mean", "other"]

_WELL = re.compile(r"(?:well[ _]?)?([A-P])[ _]?0?(1\d|2[0-4]|[1-9])", re.IGNORECASE)
_RUN = re.compile(
    r"(?:run|exp(?:t|eriment)?|trial|series|set(?!\d)|data ?set|sample|cond(?:ition)?|group|batch|cell(?!\d)|roi"
    r"|mouse|animal|subject|patient|donor|culture|flask|reactor|gel|blot|lane|day|plate|blank"
    r"|sheet|table|tabelle|feuil|hoja)"
    r"(?:[ _.#-]*[a-z]?\d+|[ _.#-]+[a-z])",
    re.IGNORECASE,
)
_REPLICATE = re.compile(r"(?:(?:bio|tech)\w*[ _.]*)?rep(?:l|eat|lica|licate)?[ _.#-]*(\d+)", re.IGNORECASE)
_DOSE = re.compile(
    r"(?:.*[ _=+])?(\d+(?:[.,]\d+)?)[ _]?((?:[munpμµUN]?M|[munpμµ]?(?:g|mol|U)/[munμµ]?[lL])|%)(?:[ _].*)?"
)
_CONTROL = re.compile(
    r"(?:(?:neg|pos)\w*\.? )?(?:control|ctrl|untreated|unstimulated|treated|vehicle|dmso|mock|wt|wild[ -]?type|ko)",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(?:cycle|kinetic ?read|read|frame|slice|scan|step|row|line|obs|point|measurement|n[or]|number|count|id|idx|#"
    r"|rownames?|x|\.{3}1)(?:[ _.]*(?:n[or]|number|id|#))?\.?|(?:spot|object|image|event)[ _.]*(?:n[or]|number|id|#)",
    re.IGNORECASE,
)
_RECORD_ID = re.compile(r".*(?:[a-z]{3}I[Dd]|[ _.](?i:id))|(?i:(?:data|rec|record|entry)[ _.]*(?:id|n[or]|number))")
_FIELD = re.compile(r"(.+?)[\s,;_-]+(?:image|img|field|fld|fov|site|tile|pos(?:ition)?)[ _#.]*(\d+)", re.IGNORECASE)
_PLACE = re.compile(r"(?:pos(?:ition)?[ _.]*)?[xyz]|quality|r|radius|visibility|(?:manual[ _])?spot[ _]colou?r", re.I)
_SUMMARY = re.compile(
    r"(?:(?P<mean>mean|average|avg|median)"
    r"|(?P<spread>s\.?d\.?|s\.?e\.?m?\.?|std?[ ._]?(?:dev|err)\.?|std|standard (?:deviation|error)|cv ?%?|variance|n)"
    r"|(?P<total>(?:.+ )?(?:sub)?total|sum|min(?:imum)?|max(?:imum)?|count|auc)):?",
    re.IGNORECASE,
)
_TEMPERATURE = re.compile(r"temp(?:eratur[ea]?)?(?:[\W_].*)?|T ?[°º].*|.*[(\[] ?(?:[°º¡] ?[CF]|℃|deg ?C) ?[)\]]", re.I)
_SETTING = re.compile(r"(?:.*[ _.])?(?:dos(?:e|is|age)|stim(?:ulus|ulation)?|input|moi|dilution)(?:[\W_\d].*)?", re.I)
_SPREADS: dict[Spread, str] = {
    "sd": r"s\.?d\.?|std?[ ._]?dev\.?(?: well| img| image)?|std|sigma|standard[ ._]deviation|err(?:or)?s?|±|\+/?-",
    "se": r"s\.?e\.?m?\.?|std?[ ._]*err(?:or)?(?: well| img| image)?|standard[ ._]error",
    "cv": r"%? ?(?:cv|rsd) ?(?:%|\(%\))?",
    "ci": r"(?:95 ?%? ?)?ci(?:95)?",
    "variance": r"var|variance",
    "count": r"n",
    "mean": r"mean|avg|average",
    "other": r"lower|upper|lwr|upr|ci[ _.]?(?:lo|hi|up)\w*|iqr|weight",
}
_ALONE = {kind: re.compile(words, re.IGNORECASE) for kind, words in _SPREADS.items()}
_APART = {
    kind: re.compile(rf"(.+?)[\s_.:(-]+(?:{words})\)?|(?:{words})[\s_.:(]+(.+?)\)?", re.IGNORECASE)
    for kind, words in _SPREADS.items()
}
_INSIDE: dict[Spread, re.Pattern[str]] = {
    kind: re.compile(rf"(.+?[ _.])(?:{_SPREADS[kind]})[ _.](.+)", re.IGNORECASE) for kind in ("sd", "se", "variance")
}
# Without a separator. RNAse is no error bar of RNA.
_GLUED: dict[Spread, re.Pattern[str]] = {
    "se": re.compile(r"(..+?)(?i:sem|stderr)|(.+[a-z\d])SE|(.+[^Aa])se|(?:sem|se)([A-Z].+)"),
    "sd": re.compile(r"(..+?)(?i:sd|std|stdev|stddev|err|error|sigma)|(?:sd|std|err)([A-Z].*)"),
    "cv": re.compile(r"(.+[a-z\d])CV|(..+)cv"),
}


@dataclass(frozen=True)
class Statistic:
    kind: Spread
    of: str  # the quantity's name; empty if the header is just 'SD' or the like


def statistics_in(name: str) -> list[Statistic]:
    """The ways to read a header such as 'RP_sd' or 'RPsem'. One counts only if the quantity is there too."""
    found = [Statistic(kind, "") for kind, pattern in _ALONE.items() if pattern.fullmatch(name)]
    for kind, pattern in (*_APART.items(), *_GLUED.items()):
        if match := pattern.fullmatch(name):
            found.append(Statistic(kind, next(filter(None, match.groups()))))
    for kind, pattern in _INSIDE.items():
        if match := pattern.fullmatch(name):
            found += [Statistic(kind, match[1] + match[2]), Statistic(kind, match[2])]
    return found + [Statistic("sd", name[1:].strip())] * name.startswith(("~", "±"))


def well_of(name: str) -> str | None:
    """'A1' for 'a01'."""
    return f"{match[1].upper()}{match[2]}" if (match := _WELL.fullmatch(name)) else None


def field_of(name: str) -> tuple[str, str] | None:
    """'C3' and '2' for 'C3, Image 2'."""
    return (match[1], match[2]) if (match := _FIELD.fullmatch(name)) else None


def summary_in(label: str) -> str | None:
    """'mean', 'spread' or 'total', for the label of a row that a spreadsheet worked out from the others."""
    return match.lastgroup if (match := _SUMMARY.fullmatch(label)) else None


def summaries_among(labels: Sequence[str]) -> list[bool]:
    """Which label a mean of the others, or its spread. With no mean beside it, SD may be a medium or a species."""
    kinds = [summary_in(label) for label in labels]
    dropped = ("mean", "spread") if kinds.count(None) > 1 else ("spread",)
    return ["mean" in kinds and kind in dropped for kind in kinds]


def names_a_place(name: str) -> bool:
    """What a tracker says of where a spot is, and how it was found."""
    return bool(_PLACE.fullmatch(name))


def replicate_of(name: str) -> str | None:
    """'2' for 'Rep 2'."""
    return match[1] if (match := _REPLICATE.fullmatch(name)) else None


def names_a_dose(name: str) -> bool:
    """'EGF 10 nM'."""
    return bool(_DOSE.fullmatch(name))


def doses_in(labels: Sequence[str]) -> tuple[list[float], str] | None:
    """The amounts in labels such as '0', '10 nM' and '1 µM', in one unit; None unless all are doses of one thing."""
    matches = {label: match for label in labels if (match := _DOSE.fullmatch(label))}
    agents = {label[: match.start(1)] + label[match.end(2) :] for label, match in matches.items()}
    if len(agents) != 1 or not {*matches, "0"}.issuperset(labels):
        return None
    unit = next(iter(matches.values()))[2]
    amounts = {"0": 0.0}
    for label, match in matches.items():
        if (factor := conversion_factor(match[2], unit)) is None or re.search(r"[1-9],\d{3}$", match[1]):
            return None
        amounts[label] = float(match[1].replace(",", ".")) * factor
    return [amounts[label] for label in labels], unit


def names_a_run(name: str) -> bool:
    """'Run 3', 'rep2' or '10 nM'."""
    return bool(_RUN.fullmatch(name) or replicate_of(name) or names_a_dose(name))


def names_a_control(name: str) -> bool:
    return bool(_CONTROL.fullmatch(name))


def names_a_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name))


def names_an_id(name: str) -> bool:
    """'DataID' or 'record_id', whereas tBID is a protein."""
    return bool(_RECORD_ID.fullmatch(name))


def names_standards(title: str) -> bool:
    return bool(re.search(r"\b(?:standard curves?|standards|calibrat\w+)\b", title, re.IGNORECASE))


def names_a_temperature(name: str) -> bool:
    return bool(_TEMPERATURE.fullmatch(name))


def names_a_setting(name: str) -> bool:
    return bool(_SETTING.fullmatch(name))
