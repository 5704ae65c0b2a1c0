"""The names under which the clean table keeps doses and starting values among its inputs."""

import re
from typing import Literal, NamedTuple

DEFAULT_TARGET = "default"  # of doses whose records name no compartment
WAY_PREFIX = "ADM "  # of a target that is only known by its way of administration

_DOSE = re.compile(r"(bolus|infusion) into (.+?)( after reading)?")
_START = re.compile(r"\[(.+)\][_ ]0")


class Route(NamedTuple):
    """A column of boluses holds amounts. One of infusions holds the rate that runs from each time on."""

    kind: Literal["bolus", "infusion"]
    target: str  # a species, the number of a compartment, or DEFAULT_TARGET
    after_reading: bool = False  # the readings of a bolus's own time are troughs

    @property
    def name(self) -> str:
        return f"{self.kind} into {self.target}" + " after reading" * self.after_reading


def route_of(name: str) -> Route | None:
    match = _DOSE.fullmatch(name)
    return match and Route("bolus" if match[1] == "bolus" else "infusion", match[2], bool(match[3]))


def started_by(name: str) -> str | None:
    """'A' for '[A]_0', which is how COPASI writes a starting concentration."""
    match = _START.fullmatch(name)
    return match and match[1]
