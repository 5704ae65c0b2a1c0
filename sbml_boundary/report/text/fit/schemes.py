"""The reactions that a piece adds or changes, as schemes and rate laws."""

from collections.abc import Mapping

from sbml_boundary.inference.fit_findings import ChangedReaction, Piece
from sbml_boundary.network.mathematics.expression import ONE, ZERO, nodes, symbol
from sbml_boundary.report.text.formulas import formula

_LONGEST_LAW = 40  # names and operations; a longer law is only referred to


def schemes(piece: Piece) -> list[str]:
    """Such as `nuclear -> 2 STAT`. New reactions come first."""
    changed = [
        f"{each.name} is taken out" if each.factor is ZERO else f"{_scheme(each.changes)} (in place of {each.name})"
        for each in piece.changed
    ]
    return [*(_scheme(each.changes) for each in piece.reactions), *changed]


def rate_laws(piece: Piece, constants: Mapping[str, float]) -> list[str]:
    """In the order of `schemes`, with the `constants` as numbers."""
    new = [formula(each.rate, constants) for each in piece.reactions]
    return [*new, *(_changed_law(each, constants) for each in piece.changed)]


def reaction_lines(piece: Piece) -> list[str]:
    """All that a piece does to the model, a line each, with its constants by name."""
    pairs = zip(schemes(piece), rate_laws(piece, {}), strict=True)
    lines = [scheme if law == "0" else f"{scheme}, at the rate {law}" for scheme, law in pairs]
    lines += [f"What the model starts as {name} starts as {heir}" for name, heir in piece.starts_moved.items()]
    return lines + [f"The reading of {name} includes {', '.join(new)}" for name, new in piece.counted.items()]


def _scheme(changes: Mapping[str, float]) -> str:
    def side(sign: int) -> str:
        counts = {name: sign * change for name, change in changes.items() if sign * change > 0}
        return " + ".join(name if count == 1 else f"{count:.3g} {name}" for name, count in counts.items())

    return f"{side(-1) or '(source)'} -> {side(1) or '(sink)'}"


def _changed_law(change: ChangedReaction, constants: Mapping[str, float]) -> str:
    if change.law is not None and (change.is_rewritten or len(nodes([change.law])) <= _LONGEST_LAW):
        return formula(change.law, constants)
    swaps = ", ".join(f"{new} for {old}" for old, new in change.substitutes.items())
    former = symbol(f"[law of {change.name}{f', with {swaps}' if swaps else ''}]")
    is_divisor = change.factor.operation == "divide" and change.factor.operands[0] is ONE
    return formula(former / change.factor.operands[1] if is_divisor else former * change.factor, constants)
