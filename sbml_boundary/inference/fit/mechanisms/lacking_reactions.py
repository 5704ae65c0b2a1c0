"""For `detect`: which suspects could do with a reaction among the measured species, in place of a hidden one."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sbml_boundary.inference.fit.additions import additions
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.catalogue import REACTIONS
from sbml_boundary.inference.fit.mechanisms.pieces import words_of
from sbml_boundary.inference.fit.mechanisms.search import Search
from sbml_boundary.inference.fit.options import Ending
from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit.solver import settled
from sbml_boundary.inference.fit.statistics.priors import LACKING_REACTION

_FITS = 2


def lacking_reactions(fit: Linearised, hosts: Sequence[int], question: Question) -> dict[int, str]:
    """For each species where one reaction is more probable than a hidden input, with or without it: that reaction."""
    found, effort = {}, fit.guess.system.effort
    for host in hosts:
        with suppress(*FAILURES):
            if not effort.within():
                break
            search = Search(fit.problem, question, effort, floor=fit.log_evidence)
            start = settled(fit.having({k: size for k, size in fit.sizes.items() if k != host}), 3)
            search.extend(search.base, start, [fit.guess.model.species[host]], _FITS, entries=REACTIONS)
            for best in (each for each in search.ranked[:1] if each.ending is Ending.CONVERGED):
                prior = best.log_prior + np.log(LACKING_REACTION)
                if best.fit.log_posterior + prior > np.logaddexp(
                    fit.log_posterior, additions(best.fit).log_posterior[host] + prior
                ):
                    found[host] = words_of(best.model, [0])
    return found
