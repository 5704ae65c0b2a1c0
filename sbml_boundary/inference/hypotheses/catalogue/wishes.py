"""What the user brings to the search: ideas of their own, and limits on the catalogue's."""

from dataclasses import dataclass

from sbml_boundary.inference.hypotheses.catalogue.entry import Changes, Entry
from sbml_boundary.network.mathematics.expression import Expression


@dataclass(frozen=True, eq=False)
class OwnIdea(Entry):
    """It is written for one model, so it has that model's names and no letters."""

    added: tuple[tuple[str, Changes, Expression], ...] = ()  # the name of each reaction, and its kinetic law
    removed: tuple[str, ...] = ()  # among them, those that an added one replaces
    species: tuple[
        tuple[str, str, float], ...
    ] = ()  # each new one, the given one in whose compartment it is, its start
    guesses: tuple[tuple[str, float], ...] = ()  # for the new constants; NaN if there is none
    acting: tuple[str, ...] = ()  # its regulators


@dataclass(frozen=True, eq=False)
class Wishes:
    ideas: tuple[OwnIdea, ...] = ()
    # Species, inputs, reactions or mechanisms:
    involving: tuple[str, ...] = ()
    excluding: tuple[str, ...] = ()
