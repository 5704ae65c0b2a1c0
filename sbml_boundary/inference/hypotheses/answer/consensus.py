"""What the hypotheses agree on: the posterior summed by place, by regulator and by mechanism."""

from collections import Counter
from collections.abc import Iterable, Mapping

from sbml_boundary.inference.fit_findings import Agreement
from sbml_boundary.inference.hypotheses.edits.pieces import READING, Claim

_WORTH_A_ROW = 0.005


def consensus(
    named: Iterable[tuple[Mapping[Claim, float], float]], unknown: Mapping[str, float]
) -> tuple[Agreement, ...]:
    """`named` has each hypothesis' claims, with the chance that each is no imitation, and its probability. An
    imitation acts at the same place. `unknown` has the probability that something else acts on each species."""
    sums: Counter[tuple[str, str]] = Counter({("where", name): each for name, each in unknown.items()})
    for claims, probability in named:
        chances = {
            answer: claims[claim] for claim in sorted(claims, key=claims.__getitem__) for answer in _answers(claim)
        }
        for answer, chance in chances.items():
            sums[answer] += probability * (1.0 if answer[0] == "where" else chance)  # type: ignore[assignment]
    return tuple(Agreement(*answer, min(float(x), 1.0)) for answer, x in sums.most_common() if x >= _WORTH_A_ROW)


def _answers(claim: Claim) -> list[tuple[str, str]]:
    found = [("how", claim.mechanism), *(("by", name) for name in claim.regulators)]
    if claim.kind != READING:
        found += [("where", name) for name in claim.partners]
    if claim.mechanism not in ("inhibition", "intermediate", "delay", "enzyme"):  # those may act either way
        found += [("makes" if sign > 0 else "removes", name) for name, sign in sorted(claim.changes) if sign]
    return found
