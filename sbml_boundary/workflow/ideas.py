"""Reads the user's own ideas, as lines of Antimony or as whole models, into what they change in the given model."""

import difflib
import math
import os
import re
from collections.abc import Collection

from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.hypotheses.catalogue.entry import Changes
from sbml_boundary.inference.hypotheses.catalogue.wishes import OwnIdea
from sbml_boundary.inference.hypotheses.edits.amended import Amended
from sbml_boundary.measurements.tables.choices import suggestion
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.loading.text_files import is_file
from sbml_boundary.network.mathematics.expression import Expression, replace, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network

_MISSPELT = 0.85  # so alike, a name with no value is taken for a slip and not for a new constant
_Reactions = dict[str, tuple[Changes, Expression]]


def read_idea(source: object, network: Network) -> OwnIdea:
    """A file, SBML, or Antimony that opens with `model` is a whole model. Other text adds or replaces reactions."""
    is_text = isinstance(source, str) and not is_file(source) and bool(re.search("[-=]>|[<;\n]", source))
    is_whole = not is_text or bool(re.match(r"\s*<|(.*\n)*?\s*model\s", str(source)))
    words = " ".join(str(source).replace("\n", "; ").split()).strip("; ") if not is_whole else ""
    try:
        other = load_network(source)
        words = words or (
            f"the model {other.label}" if isinstance(source, str | os.PathLike) and not is_text else "a model of yours"
        )
        return _idea(network, other, words, str(source) if not is_whole else None)
    except InputError as error:
        reason = re.sub(r"^the model is neither SBML nor valid Antimony\. (.*) Correct it.*", _AS_A_LINE, str(error))
        raise InputError(f"The candidate{f' {words!r}' * bool(words)} cannot be used. {reason}") from error


_AS_A_LINE = r"\1 Write a reaction as 'name: A -> B; k * A'."


def _idea(network: Network, other: Network, words: str, text: str | None) -> OwnIdea:
    """`text` is that of lines, and None for a whole model."""
    given, own = network.kinetics, other.kinetics
    before, after = _reactions(given), _reactions(own)
    if _beyond_reactions(own, given, text is None):
        raise InputError("It changes a rule or an event, and a candidate only reactions. Use compare for such a model.")
    if text is not None:
        after = {name: (changes, _as_meant(law, name, given)) for name, (changes, law) in after.items()}
        after = {
            name: (tuple(x for x in changes if x[0] in given.state or x[0] not in network.names), law)
            for name, (changes, law) in after.items()
        }
    added = {name: each for name, each in after.items() if not _is_among(each, before)}
    if text is None:
        removed = [name for name, each in before.items() if not _is_among(each, after)]
    else:
        removed = [name for name in added if name in before and re.search(rf"\b{name}\s*:", text)]
    if not added:
        raise InputError("It adds no reaction that the model lacks." + " To take one out, use compare." * bool(removed))

    known = {*given.initial, *given.assigned, TIME}
    used = dict.fromkeys(k for changes, law in added.values() for k in (*dict(changes), *sorted(law.symbols)))
    new = [name for name in used if name not in known]
    if text is not None:
        _check_names(new, own, text, network)
    home = next((name for name in used if name in given.state), given.state[0])
    old_laws = frozenset().union(*(before[name][1].symbols for name in removed))
    acting = [k for changes, law in added.values() for k in sorted(law.symbols - old_laws - dict(changes).keys())]
    acting = [name for name in dict.fromkeys(acting) if name in given.state or name in network.names]
    return OwnIdea(
        _mechanism(added, removed, acting, [name for name in new if name in own.state]),
        words,
        added=tuple((name, *each) for name, each in added.items()),
        removed=tuple(removed),
        species=tuple((name, home, own.initial[name]) for name in new if name in own.state),
        guesses=tuple((name, own.initial.get(name, math.nan)) for name in new if name not in own.state),
        acting=tuple(acting),
    )


def _reactions(kinetics: Kinetics) -> _Reactions:
    return {name: (step.changes, kinetics.fluxes[name]) for name, step in Amended(kinetics).given_steps.items()}


def _is_among(reaction: tuple[Changes, Expression], others: _Reactions) -> bool:
    """Whatever it is called there."""
    return any(law is reaction[1] and dict(changes) == dict(reaction[0]) for changes, law in others.values())


def _beyond_reactions(own: Kinetics, given: Kinetics, is_whole: bool) -> bool:
    def others(kinetics: Kinetics) -> set[object]:
        rules = {(*each.effects, each.rate) for each in kinetics.processes if each.is_rule}
        return rules | {(each.trigger, *each.assignments.items()) for each in kinetics.events}

    is_redefined = any(given.assigned.get(name, rule) is not rule for name, rule in own.assigned.items())
    return is_redefined or others(own) != (others(given) if is_whole else set())


def _as_meant(law: Expression, reaction: str, given: Kinetics) -> Expression:
    """A line's names mean what they would mean in that reaction of the model."""
    meanings = {name: given.value_of(name) for name in law.symbols}
    meanings |= {
        name: symbol(name) * given.volumes[name] for name in law.symbols & given.amounts - given.assigned.keys()
    }
    meanings |= {name: symbol(local) for name in law.symbols if (local := f"{reaction}.{name}") in given.initial}
    return replace([law], {symbol(name): meaning for name, meaning in meanings.items()})[0]


def _check_names(new: Collection[str], own: Kinetics, text: str, network: Network) -> None:
    lowered = {name.lower(): name for name in (*network.names, *network.kinetics.state)}
    for name in new:
        near = [lowered[each] for each in difflib.get_close_matches(name.lower(), lowered, cutoff=_MISSPELT)]
        if re.search(rf"\b{name}\s*=(?!>)|\bspecies\b[^;\n]*\b{name}\b", text):
            continue
        if name in own.state:
            offer = f" Did you mean {listing(near, last=' or ')}?" if near else suggestion(name, lowered.values())
            raise InputError(f"The model has no species {name}.{offer} For a new one, add its start: '; {name} = 0'.")
        if near and len(name) > 1:
            raise InputError(
                f"The model has no {name}. Did you mean {listing(near, last=' or ')}? For a new constant, add a guess: "
                f"'; {name} = 1'."
            )


def _mechanism(added: _Reactions, removed: Collection[str], acting: list[str], species: list[str]) -> str:
    """The catalogue's name for the nearest kind. `species` are the new ones, which may carry a regulator's effect."""
    relays = [k for changes, law in added.values() for k in species if k in law.symbols and k not in dict(changes)]
    acting = relays or acting
    changes, law = next(
        (each for each in added.values() if (each[1].symbols - dict(each[0]).keys()) & {*acting[:1]}),
        [*added.values()][0],
    )
    if species and not relays:
        return "intermediate"
    if acting:
        low, high = (with_values([law], dict.fromkeys(law.symbols, 1.3) | {acting[0]: x})[0].value for x in (1.0, 2.0))
        return "inhibition" if abs(high) < abs(low) else "catalysis"
    if removed:
        return "inhibition"
    taken, made = (sum(count * sign > 0 for _, count in changes) for sign in (-1, 1))
    return "production" if not taken else "binding" if taken > 1 else "conversion" if made else "decay"
