"""The entries of the catalogue that put a factor on a law.

A regulator's factor is 1 at its usual level `b`, so the reaction's own constants keep their meaning.
"""

from sbml_boundary.inference.hypotheses.catalogue.entry import Entry
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.priors import LESS_USUAL

_SLOWS, _SPEEDS, _NEEDED = "(K + b) / (K + {0})", "(K + {0}) / (K + b)", "{0} / b * (K + b) / (K + {0})"
_SHARE = "(B / K + 1e-6)"  # a power of it stays finite where B is zero
_SWITCHED_OFF = f"(1 + (b / K)^n) / (1 + {_SHARE}^n)"
_SWITCHED_ON = f"(1 + (K / b)^n) * {_SHARE}^n / (1 + {_SHARE}^n)"
_NEW = "B not in law"


def _at_once(mechanism: str, sentence: str, factor: str, weight: float, fades: int = 1, where: str = _NEW) -> Entry:
    constants = "K: B" + ", n: 2.5" * ("^n" in factor)
    return Entry(
        mechanism,
        sentence,
        (),
        constants,
        "",
        where,
        weight,
        factor.format("B"),
        grouped=True,
        per_reaction=True,
        fades=fades,
    )


def _lagged(mechanism: str, sentence: str, factor: str, weight: float) -> Entry:
    """The new species follows B, from B's own start."""
    follows, sentence = ("-> H; q * B", "H -> ; q * H"), f"{sentence} with a lag, through one unmeasured species"
    return Entry(
        mechanism,
        sentence,
        follows,
        "K: B, q: 1 / time",
        "H: B",
        _NEW,
        weight,
        factor.format("H"),
        grouped=True,
        per_reaction=True,
        fades=1,
    )


def _steeper(where: str, weight: float) -> tuple[Entry, ...]:
    order = Entry(
        "inhibition",
        "{R} is of another order in {B}",
        constants="n: 1.3",
        where=where,
        weight=weight,
        instead="b * (B / b + 1e-12)^n",
        fades=1,  # it never does, and a steeper law is the likelier start
        grouped=True,
        stands_in=True,
    )
    hill = Entry(
        "inhibition",
        "{R} is sigmoid in {B} (Hill)",
        constants="K: B, n: 2",
        where=where,
        weight=weight,
        factor=f"{_SHARE}^(n - 1) / (1 + {_SHARE}^n)",
        grouped=True,
        stands_in=True,
    )
    return order, hill


REGULATION = (
    _at_once("inhibition", "{B} slows {R}", _SLOWS, priors.SLOWING, where=f"{_NEW}, B no product"),
    Entry(
        "inhibition",
        "{R} is inhibited by its product {B}",
        (),
        "K: B",
        "",
        "B product",
        factor="1 / (1 + B / K)",
        fades=1,
    ),
    _at_once("inhibition", "much {B} shuts {R} off", _SWITCHED_OFF, priors.SLOWING / 10, where=""),
    _at_once("catalysis", "{B} speeds up {R}", _SPEEDS, priors.SPEEDING),
    _at_once("catalysis", "{B} is needed for {R}", _NEEDED, priors.SPEEDING / 4, fades=-1),
    _at_once("catalysis", "much {B} switches {R} on", _SWITCHED_ON, priors.SPEEDING / 10, fades=-1),
)

LAGGED_REGULATION = (
    _lagged("inhibition", "{B} slows {R}", _SLOWS, priors.SLOWING * LESS_USUAL),
    _lagged("catalysis", "{B} speeds up {R}", _SPEEDS, priors.SPEEDING * LESS_USUAL),
)

LAWS = (
    Entry(
        "inhibition",
        "{R} saturates in {B} (Michaelis-Menten)",
        constants="K: B",
        where="B in law",
        factor="1 / (1 + B / K)",
        grouped=True,
        fades=1,
    ),
    *_steeper("B in law, B reactant", LESS_USUAL / 2),
    *_steeper("B in law, B no reactant", priors.COOPERATIVE),
)
