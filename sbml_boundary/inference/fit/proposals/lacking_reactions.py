"""For `detect`: which suspects could do with a reaction among the measured species, in place of a hidden one."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import Mechanism
from sbml_boundary.inference.fit.proposals.terms import Terms
from sbml_boundary.inference.fit.search import without

_HOPELESS = 30.0  # of log evidence, behind the hidden input
# A hidden species that changes little is a law and a small input. The law explains as well only if that adds no more.
_NEXT_TO_NOTHING = 0.5


def lacking_reactions(fit: Linearised, hosts: Sequence[int]) -> dict[int, Mechanism]:
    """For each species that can do without its input, the one law that takes its place. More would mimic anything."""
    base, names = Candidate.nothing_added(fit), fit.problem.kinetics.state
    found = {}
    for host in hosts:
        candidate, inputs = base, without(base.inputs, [host])
        with suppress(*FAILURES):
            for _ in ("by mass action", "with a limit"):
                mechanism = Terms(candidate, [names[host]]).revised(inputs, 1, only_on=[names[host]])
                if len(mechanism.reactions) != 1 or not fit.guess.system.effort.within():
                    break
                if names[host] in (law := mechanism.reactions[0]).factors and law.changes[0][1] > 0:
                    break  # a species that makes itself is seldom overlooked, and mimics many a hidden supply
                candidate = candidate.with_mechanism(mechanism, inputs).fitted(hopeless=fit.log_evidence - _HOPELESS)
                if candidate.merit > base.merit and candidate.gain_of_an_input_on(host) < _NEXT_TO_NOTHING:
                    found[host] = candidate.mechanism
                    break
    return found
