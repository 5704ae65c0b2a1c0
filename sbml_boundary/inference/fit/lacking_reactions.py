"""For `detect`: which suspects could do with a reaction among the measured species, in place of a hidden one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.fit.optimum import Fitted
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.hypotheses.catalogue.entries import REACTIONS
from sbml_boundary.inference.hypotheses.edits.pieces import description_of
from sbml_boundary.inference.hypotheses.search.halving import Candidate, Search
from sbml_boundary.inference.hypotheses.search.trials import Fitter, by_name, coordinates_in
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.problem.building import varying
from sbml_boundary.inference.statistics.posterior import FAILURES
from sbml_boundary.inference.statistics.priors import LACKING_REACTION, log_prior_of_hosts
from sbml_boundary.inference.statistics.tuning import tuned
from sbml_boundary.simulation.failure import SolverFailure

_WORK = 0.6  # for each suspect, where there are few


def lacking_reactions(
    fit: Linearised, null: Fitted, hosts: Sequence[int], question: Question, driver: Driver
) -> dict[int, str]:
    """For each species where one reaction is more probable than a hidden input, with or without it: that reaction."""
    found, names, inputs = {}, fit.model.species, list(fit.iterate.hosts)
    fitter = Fitter.about(null, fit.posterior, varying(question.data, question.knowledge), driver.seed)
    for host in hosts:
        others = [each for each in inputs if each != host]
        shift = fit.input_shifts([*map(inputs.index, others)]).sum(axis=1) * fit.noise.deviation
        likelihood = replace(fitter.likelihood, value=fitter.likelihood.value - shift)
        with suppress(SolverFailure, *FAILURES):
            search = Search(
                replace(fitter, likelihood=likelihood), driver, by_name(fit.problem, fit.iterate.coordinates)
            )
            suspicion = {name: 2.0 * (name == names[host]) for name in names}
            edits = search.extend(search.given, suspicion, driver.effort * _WORK / max(1, len(hosts) / 3), REACTIONS)
            for best in [each for each in edits if names[host] in each.claims[0].partners][:1]:
                instead, beside = (_log_posterior(best, fit, each) for each in (others, inputs))
                if instead > np.logaddexp(fit.log_posterior, beside):
                    found[host] = description_of(best.model)
    return found


def _log_posterior(candidate: Candidate, fit: Linearised, hosts: Sequence[int]) -> float:
    """With inputs on these hosts, which act on the readings as they do in the `fit`."""
    fitted = candidate.fitter.fitted(candidate.model, candidate.fitter.reference)
    components = fitted.model.carried_over(fit.model, fit.components)
    coordinates = coordinates_in(fitted.problem, candidate.values)
    posterior = replace(
        fitted, fit=replace(fitted.fit, coordinates=coordinates, components=components, sizes=None)
    ).posterior
    evidence = tuned(replace(posterior, inputs=fit.input_terms(hosts)), 4).log_evidence
    return (
        evidence
        + candidate.log_prior
        + np.log(LACKING_REACTION)
        + log_prior_of_hosts(len(hosts), len(fit.model.species))
    )
