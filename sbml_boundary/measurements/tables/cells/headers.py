"""What a column's header says by itself: a name, a unit, and perhaps a role such as time."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, lru_cache

from sbml_boundary.measurements.marks import route_of, started_by
from sbml_boundary.measurements.units import LOGARITHM, RELATIVE, is_quantity_unit, seconds_in

INPUT_PREFIX = "input:"
FORMULA_STARTS = ("=", "+", "-", "@")
# 'time.1', 'time_ctrl' or 'RP time': the times of one of several tables side by side.
OWN_TIME = re.compile(r"time(\d+|[ _.]+\w+)|(\w+[ _.])time", re.IGNORECASE)


class Role(StrEnum):
    """Columns that are not one measured quantity. Users name these in a mapping."""

    TIME = "time"
    EXPERIMENT = "experiment"
    REPLICATE = "replicate"
    SPECIES = "species"
    VALUE = "value"
    UNIT = "unit"
    IGNORE = "ignore"


LABEL_ROLES = (Role.EXPERIMENT, Role.REPLICATE, Role.SPECIES, Role.UNIT)

_WORDS = {
    Role.TIME: "time times timepoint timepoints elapsedtime elapsed positiont zeit temps tiempo tempo tijd tid czas "
    "aika время 時間 时间 시간",
    Role.EXPERIMENT: "experiment experiments exp expt run trial condition series dataset well sample trajectory "
    "treatment batch subject group simulation simulationcondition nexp wells wellposition wellpositions "
    "track tracks mouse animal patient donorid roiid cellid cellnumber cellno objectid nucleusid",
    Role.REPLICATE: "replicate replicates rep repeat replica technicalreplicate biologicalreplicate biorep techrep",
    Role.SPECIES: "species variable observable analyte name protein metabolite molecule compound target gene accession",
    Role.VALUE: "value values concentration conc measurement amount level signal intensity abundance reading mean",
    Role.UNIT: "unit units",
    Role.IGNORE: "note notes comment comments remark remarks date operator index unnamed0",
}
_ROLE_OF_WORD = {word: role for role, words in _WORDS.items() for word in words.split()}
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_COUNTER_SUFFIX = re.compile(r"(id|no|nr|number|name)s?$")
_BRACKET_AT_END = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_WORD_AT_END = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_.]+)([^\s_.]+)\.?")
_REPLICATE_AT_END = re.compile(r"(.+?)[\s_.(-]+rep(?:licate)?[\s_.]*(\d+)\)?", re.IGNORECASE)
_ERROR_BAR = re.compile(r".+[\s_.(-](sd|se|sem|std|stdev|stderr|err|error|cv)\)?|(sd|sem|std|stdev)[\s_.(].+", re.I)
_INPUT = re.compile(rf"{INPUT_PREFIX}(.+)|(.+)_indep(?:endent)?", re.IGNORECASE)
_COPASI_VALUE = re.compile(r"Values\[(.+)\](?:\.InitialValue)?")
_COPASI_PARTICLES = re.compile(r".*\.InitialParticleNumber")
# Without a separator only as in 'lnA' and 'log10A': RelA and LGR5 are proteins.
_SCALE_FIRST = re.compile(
    rf"({LOGARITHM}|rel(?:\.|ative)?|norm(?:\.|ali[sz]ed)?|fold[ _]change(?: of| in)?|%)"
    r"(?:[ _.]+|(?=[(\[])|(?<=\d)|(?-i:(?<=ln|og)(?=[A-Z])))(.+)",
    re.IGNORECASE,
)
_SCALE_LAST = re.compile(rf"(.+?)[ _.,]+((?:(?:{LOGARITHM})[ _]?)?(?:{RELATIVE}|(?-i:FC))|{LOGARITHM})", re.IGNORECASE)
_RATIO = re.compile(
    r"(?:log(?:2|10)[ _]?)(?:fc|ratio)|(?:log(?:2|10)[ _]?)?fold[ _]?change|% ?of control", re.IGNORECASE
)
_COPASI_DERIVED = re.compile(r"Compartments\[.*|.*\.(Flux|ParticleFlux|Rate|ParticleNumberRate|Volume)")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian keyboards type wide letters and brackets
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")


@dataclass(frozen=True)
class Header:
    text: str  # as written, tidied
    name: str  # without brackets, unit and marks
    unit: str = ""
    role: Role | None = None
    tentative: bool = False  # 't' or 'hours' is time only if no column says so outright
    is_input: bool = False
    is_parameter: bool = False  # COPASI's 'Values[k]'
    is_setting: bool = False  # it tells experiments apart, whatever the cells look like
    is_species: bool = False  # beyond doubt: by brackets, the model or the user's word
    is_concentration: bool = False  # in brackets, as COPASI and RoadRunner tell it from an amount
    replicate: str = ""  # '2' in 'RP rep2'
    mapped_as: str = ""  # its key in the user's mapping
    group: str = ""  # what a second row of headers says of the column
    why_ignored: str = ""

    @cached_property
    def stem_and_unit(self) -> tuple[str, str] | None:
        """Of a name such as 'RP_nM', 'log10(RP)' or 'RP % of control'."""
        if route_of(self.name):
            return None
        if match := _SCALE_LAST.fullmatch(self.name):
            return match[1], match[2]
        if match := _SCALE_FIRST.fullmatch(self.name):
            return re.sub(r"^[(\[](.+)[)\]]$", r"\1", match[2]), match[1]
        match = _WORD_AT_END.fullmatch(self.name)
        return (match[1], match[2]) if match and is_quantity_unit(match[2]) and len(match[2]) > 1 else None

    @property
    def stem_and_bracket(self) -> tuple[str, str] | None:
        """Of a name such as 'T (K)', whose bracket is no unit of a reading."""
        match = _BRACKET_AT_END.fullmatch(self.name)
        return match and (match[1], match[2].strip())

    @property
    def spellings(self) -> list[str]:
        """What to look up among known names, the most literal first."""
        if self.mapped_as:
            return [self.name]
        spellings = [self.text, self.name]
        if parts := self.stem_and_unit:
            spellings.append(parts[0])
        if self.name.endswith("}"):  # COPASI adds the compartment
            spellings.append(self.name.rpartition("{")[0])
        return spellings


def tidy(cell: object) -> str:
    """A cell's text without invisible characters, odd spaces and the apostrophe that marks text in a spreadsheet."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = str(cell)
    text = " ".join((text if text.isascii() else _INVISIBLE.sub("", unicodedata.normalize("NFC", text))).split())
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """One spelling for names that differ in letter case, or in which of Unicode's look-alikes was typed."""
    return unicodedata.normalize("NFKC", name).casefold().translate(_DASHES)


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    name = text.translate(_NARROW).lstrip("#%!> ").removesuffix("*").strip() or text
    if marked := _INPUT.fullmatch(name):
        name = (marked[1] or marked[2]).strip()
    is_input = bool(marked)
    if match := _COPASI_VALUE.fullmatch(name):
        return Header(text, match[1], is_input=is_input, is_parameter=True)
    if _COPASI_DERIVED.fullmatch(name):
        return Header(text, name, role=Role.IGNORE, why_ignored="derived by COPASI")
    if _COPASI_PARTICLES.fullmatch(name) or started_by(_split_unit(name)[0]):
        return Header(text, *_split_unit(name), is_input=True, is_setting=True)
    if not is_input and (time := _as_time(text, name)):
        return time
    name, unit = _split_unit(name)
    replicate = ""
    if match := _REPLICATE_AT_END.fullmatch(name):
        (name, inner_unit), replicate = _split_unit(match[1]), match[2]
        unit = unit or inner_unit
    role = None if is_input else _role_of(name)
    if is_species := name.startswith("[") and name.endswith("]"):  # a concentration, whatever it is called
        name, role = name[1:-1].strip(), None
    header = Header(text, name, unit, role, is_input=is_input, is_species=is_species, is_concentration=is_species)
    if not (role or is_input or is_species) and (parts := header.stem_and_unit) and _role_of(parts[0]) is Role.VALUE:
        header = replace(header, role=Role.VALUE, unit=joined_units(parts[1], unit))
    elif not (is_input or is_species) and _RATIO.fullmatch(name):
        header = replace(header, role=Role.VALUE, unit=name)
    return replace(header, replicate=replicate, why_ignored="remarks" if role is Role.IGNORE else "")


def joined_units(in_name: str, in_brackets: str) -> str:
    """'log10 nM' for 'log10 RP (nM)'."""
    is_logarithm = re.fullmatch(LOGARITHM, in_name, re.IGNORECASE)
    return f"{in_name} {in_brackets}".strip() if is_logarithm else in_brackets or in_name


def species_header(name: str) -> str:
    """A header that reads back as this species, even if it is called 'time' or 'Rep'."""
    header = parse_header(name)
    plain = header == Header(name, name) or header.tentative and not header.unit
    return name if plain and not _ERROR_BAR.fullmatch(name) else f"[{name}]"


def _as_time(text: str, name: str) -> Header | None:
    stem, unit = name, ""
    if match := _BRACKET_AT_END.fullmatch(name):
        stem, unit = match[1], match[2].strip()
    elif (match := _WORD_AT_END.fullmatch(name)) and seconds_in(match[2]):
        stem, unit = match[1], match[2]
    if _role_of(stem) is Role.TIME:
        return Header(text, stem, unit, Role.TIME)
    if folded(stem) == "t" and (not unit or seconds_in(unit)):
        return Header(text, name, unit, Role.TIME, tentative=True)
    if len(name) > 2 and seconds_in(name):
        return Header(text, name, name, Role.TIME, tentative=True)
    if seconds_in(unit) and re.match(r"time\b|.*\btime$", stem, re.IGNORECASE):  # 'Time after EGF (min)'
        return Header(text, name, unit, Role.TIME, tentative=True)
    if OWN_TIME.fullmatch(stem) and (not unit or seconds_in(unit)):
        return Header(text, stem, unit, Role.TIME, tentative=True)
    return None


def _split_unit(name: str) -> tuple[str, str]:
    if name.endswith(".ParticleNumber"):
        return name.removesuffix(".ParticleNumber"), "particles"
    if name.endswith("[-]"):  # engineers write so that there is none, whereas 'CD4 (-)' is a name
        return name.removesuffix("[-]").strip(), ""
    match = _BRACKET_AT_END.fullmatch(name)
    return (match[1], match[2].strip()) if match and is_quantity_unit(match[2].strip()) else (name, "")


def _role_of(name: str) -> Role | None:
    word = re.sub(r"[\s_.#:\u0307-]", "", folded(name))  # U+0307 is left of the Turkish capital İ
    role = _ROLE_OF_WORD.get(word)
    counted = _ROLE_OF_WORD.get(_COUNTER_SUFFIX.sub("", word))
    return role or (counted if counted in LABEL_ROLES else None)
