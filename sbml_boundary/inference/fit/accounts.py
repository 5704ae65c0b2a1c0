"""The posterior over accounts of the data. An account is a set of species, its hosts, that have a hidden input.

There are too many to fit. The linearised problem estimates the neighbours of those that were fitted, and each account
on which a verdict depends is then fitted in full.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import log_softmax, logsumexp

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.linearised import Guess, Linearised
from sbml_boundary.inference.fit.options import Ending
from sbml_boundary.inference.fit.paths.collocation import FAILURES, BrokenFit
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.problem.wiring import sources_of_absent
from sbml_boundary.inference.fit.solver import generous, polished, settled, without_outliers
from sbml_boundary.inference.fit.starting import Starts
from sbml_boundary.inference.fit.statistics.components import DEEPEST
from sbml_boundary.inference.fit.statistics.priors import log_prior_of_hosts

Hosts = frozenset[int]
_GRID = np.linspace(-DEEPEST, DEEPEST, 9)  # of the logarithm of an input's size, about the typical one
_AT_ONCE = 4_000_000  # numbers in the columns of the inputs that are screened together
_MOST_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Account:
    guess: Guess
    log_posterior: float
    ending: Ending

    @property
    def rank(self) -> tuple[bool, float]:
        return self.ending is Ending.CONVERGED, self.log_posterior


@dataclass(frozen=True, eq=False)
class Additions:
    """For each species, one more input on it."""

    before: float  # the log posterior without it
    log_posterior: Floats
    sizes: Floats  # (species, grid)
    chances: Floats  # the posterior of those sizes

    def best_host(self, barred: Collection[int]) -> int | None:
        values = np.where(np.isin(np.arange(len(self.sizes)), list(barred)), -np.inf, self.log_posterior)
        return int(values.argmax()) if values.max() > self.before else None

    def best_size(self, host: int) -> float:
        return float(self.sizes[host, self.chances[host].argmax()])


def additions(fit: Linearised) -> Additions:
    """In the linearised problem, with the size integrated out on a grid. Species that have an input get -inf."""
    guess, species = fit.guess, len(fit.guess.model.species)
    sizes = guess.input_prior.typical[:, None] * np.exp(_GRID)
    components = guess.model.components
    weights = log_softmax([components.log_prior(np.full(len(components.each), each))[0] for each in _GRID])
    factors, others = np.full(sizes.shape, -np.inf), [host for host in range(species) if host not in guess.hosts]
    columns = guess.input_prior.own.shape[3] + guess.input_prior.shared.shape[3]
    shared, blocks = fit.regression.coefficients[2].size, len(guess.coordinates) - 1
    length = max(1, _AT_ONCE // (len(fit.fitted) * columns))
    for hosts in (others[first : first + length] for first in range(0, len(others), length)):
        factors[hosts] = fit.regression.log_bayes_factors(
            *fit.input_columns(hosts), sizes[hosts] / np.exp(guess.components[hosts, None])
        )
        local = fit.regression.coefficients[1].shape[1]
        each = 4 * columns * len(fit.fitted) * (shared + local + 100) + len(_GRID) * (shared + 50) ** 2 * (
            blocks * columns + shared
        )
        guess.system.effort.spend(len(hosts) * each)
    total = logsumexp(factors + weights, axis=1)
    prior = log_prior_of_hosts(min(len(guess.hosts) + 1, species), species)
    return Additions(
        fit.log_posterior,
        fit.log_evidence + prior + total,
        sizes,
        np.nan_to_num(np.exp(factors + weights - total[:, None])),
    )


class Accounts:
    def __init__(self, system: System) -> None:
        self.fitted: dict[Hosts, Account] = {}
        self.starts: list[float] = []  # the log posterior that each start of the optimiser led to
        self._estimated: dict[Hosts, float] = {}
        self._best: Linearised | None = None
        self._additions: Additions | None = None
        # What has been tried against the present best account:
        self._challenged: set[Hosts] = set()
        self._grown: set[Hosts] = set()
        self._rivals: dict[Hosts, tuple[Guess, Additions]] = {}  # by the hosts that they do without
        self._effort, self._options, self._failure = system.effort, system.effort.options, BrokenFit()
        self._starts = Starts(system)
        self._search()

    @property
    def best(self) -> Linearised:
        if self._best is None:
            raise self._failure
        return self._best

    @property
    def additions(self) -> Additions:
        """To the best account."""
        self._additions = self._additions or self._noted(self.best)
        return self._additions

    @property
    def log_posteriors(self) -> dict[Hosts, float]:
        """Up to a constant. A fit that did not converge counts for what it promises, but never above the best."""
        top = self.best.log_posterior
        found = dict(self._estimated)
        for hosts, each in self.fitted.items():
            # With one more input, that of the best could be matched: a fit that ends below has found a poor optimum.
            adds = hosts > {*self.best.guess.hosts} and found.get(hosts, np.inf) < top
            found[hosts] = max(each.log_posterior, found[hosts]) if adds else each.log_posterior
        return {hosts: min(value, top) for hosts, value in found.items()}

    def log_odds(self, species: Collection[int]) -> float:
        """Of an input on at least one of these."""
        sides: tuple[list[float], list[float]] = [-np.inf], [-np.inf]
        for hosts, value in self.log_posteriors.items():
            sides[hosts.isdisjoint(species)].append(value)
        return float(logsumexp(sides[0]) - logsumexp(sides[1]))

    def stand_in(self, members: Collection[int], sure: Collection[int]) -> int | None:
        """The species that most often has an input where none of the `members` has. None if mostly no new one has."""
        others = {key: value for key, value in self.log_posteriors.items() if key.isdisjoint(members)}
        best, top = frozenset(self.best.guess.hosts), max(others.values(), default=0.0)
        shares = np.zeros(len(self.best.guess.model.species))
        for hosts, value in others.items():
            shares[list(hosts - best or (() if sure else hosts))] += np.exp(value - top)
        return (
            int(shares.argmax())
            if shares.max() > np.exp(others.get(best.difference(members), -np.inf) - top) / 4
            else None
        )

    def best_without(self, hosts: Collection[int]) -> Account | None:
        rivals = [each for key, each in self.fitted.items() if key.isdisjoint(hosts)]
        return max(rivals, key=lambda each: each.log_posterior, default=None)

    def best_with_an_input(self) -> Linearised | None:
        found = [each for hosts, each in self.fitted.items() if hosts and each.ending is not Ending.HOPELESS]
        if self.best.guess.hosts or not found:
            return self.best if self.best.guess.hosts else None
        return Linearised(max(found, key=lambda each: each.log_posterior).guess)

    def alone(self) -> Linearised | None:
        """The best fit with no input, however poor, from each kind of start. None if none converges."""
        best, starts, fits = self.best, self._starts, list[Linearised]()
        if not best.guess.hosts:
            return best
        makers: list[Callable[[], Linearised]] = [lambda: settled(generous(best.having({})), 12)]
        makers += [partial(starts.from_the_prior, best, k) for k in (None, *range(self._options.prior_draws // 2))]
        if known := self.fitted.get(frozenset()):
            makers[:1] = [partial(Linearised, known.guess), *makers[: known.ending is not Ending.CONVERGED]]
        for make in makers:
            with suppress(*FAILURES):
                top = max((each.log_posterior for each in fits), default=-np.inf)
                if (not fits or self._effort.within(0.1)) and (
                    fit := polished(make(), top - self._options.hopeless)
                ).converged:
                    fits.append(fit)
        return max(fits, key=lambda each: each.log_posterior, default=None)

    def challenge(self, barred: Collection[int]) -> bool:
        """Fit the best account that does without these species. Returns whether it has become the best of all."""
        best = self.best
        if frozenset(barred) in self._challenged or not self._effort.within(0.9):
            return False
        self._challenged.add(frozenset(barred))
        with suppress(*FAILURES):
            key = frozenset(best.guess.hosts).intersection(barred)
            if key not in self._rivals:
                bare = best.having({k: size for k, size in best.sizes.items() if k not in barred})
                rival = self._fitted(settled(generous(bare), 3))  # what the inputs explained may be scatter
                if self._keep(rival):
                    return True
                self._rivals[key] = rival.guess, self._noted(rival)
            return self._grow(*self._rivals[key], barred)
        return False

    def climb(self) -> None:
        """Add, drop and move inputs for as long as the full fit bears that out."""
        for _ in range(_MOST_ROUNDS):
            if not self._effort.within(0.9) or not (self._add() or any(self.challenge([k]) for k in self._weakest())):
                return

    def _search(self) -> None:
        """Further starts are tried for as long as the best account has an input, or has not converged."""
        starts = self._starts
        if not starts.all_read:
            self._start(self._from_simulation)
        for start in (starts.from_the_data, starts.with_another_clock, starts.with_other_scales):
            if self._is_open():
                self._start(start)
        if self._best is None:
            return
        if self.best.guess.has_moving_events and self._is_open():
            self._start(partial(starts.from_the_best_draw, self.best))
        self.climb()
        for number in range(self._options.prior_draws):
            if self._is_open() and len(self.best.guess.hosts) <= 1:
                self._start(partial(starts.from_the_prior, self.best, number))
        self.climb()

    def _is_open(self) -> bool:
        """A model that fits at once is only tried from the data too where that is cheap."""
        if self._best is None:
            return True
        best, is_cheap = self.best, self._effort.within(0.005) and len(self.starts) < 2 - self._starts.all_read
        fits = best.converged and not (best.guess.hosts or best.guess.absent.any() or best.scattered.any() or is_cheap)
        return self._effort.within(0.3) and not (fits and self.additions.best_host(()) is None)

    def _start(self, make: Callable[[], Linearised | None]) -> None:
        try:
            if (start := make()) is not None:
                fit = self._fitted(self._pruned(start))
                if fit.ending is not Ending.HOPELESS and (fewer := self._pruned(fit)) is not fit:
                    fit = max(fit, self._fitted(fewer), key=lambda each: (each.converged, each.log_posterior))
                self.starts.append(fit.log_posterior if fit.converged else -np.inf)
                self._keep(fit)
        except FAILURES as failure:
            self._failure = failure if isinstance(failure, BrokenFit) else self._failure

    def _from_simulation(self) -> Linearised:
        """No constant can help a species that the model never makes, so those get their inputs at once."""
        start = self._starts.simulated()
        everything = range(len(start.guess.model.species))
        sources = sources_of_absent(start.problem.kinetics, start.guess.absent, everything)
        while sources and (host := (more := additions(start)).best_host({*everything} - {*sources})) is not None:
            start = start.having(start.sizes | {host: more.best_size(host)})
        return start

    def _add(self) -> bool:
        """Readings that the best fit has given up as outliers may show an input as well."""
        best = self.best
        with suppress(*FAILURES):
            views = [(best, self.additions)]
            if (best.guess.weighting.outlying > 0.5).sum() > 1:
                views.append((trusting := without_outliers(best), additions(trusting)))
            for fit, more in views:
                host = more.best_host(())
                if host is not None and (hosts := frozenset([*best.guess.hosts, host])) not in self._grown:
                    self._grown.add(hosts)
                    if self._keep(self._fitted(settled(fit.having(fit.sizes | {host: more.best_size(host)}), 4))):
                        return True
        return False

    def _weakest(self) -> list[int]:
        sizes = self.best.sizes
        return sorted(sizes, key=sizes.__getitem__)

    def _pruned(self, fit: Linearised) -> Linearised:
        """Without the inputs that change little either way. A great gain from dropping one is a mirage."""
        for host in sorted(fit.sizes, key=fit.sizes.__getitem__):
            fewer = fit.having({k: size for k, size in fit.sizes.items() if k != host})
            fit = fewer if -2 < fewer.log_posterior - fit.log_posterior < self._options.hopeless else fit
        return fit

    def _grow(self, guess: Guess, more: Additions, barred: Collection[int]) -> bool:
        """Give a rival one more input after another, for as long as that brings it on."""
        while self._effort.within(0.9) and (host := more.best_host(barred)) is not None:
            if frozenset([*guess.hosts, host]) in self.fitted.keys() & self._grown:
                break
            start = Linearised(guess)
            start = settled(start.having(start.sizes | {host: more.best_size(host)}), 4)
            self._grown.add(frozenset(start.guess.hosts))
            if self._keep(rival := self._fitted(start)):
                return True
            if rival.log_posterior < more.before + (self.best.log_posterior - more.before) / 4:
                break
            guess, more = rival.guess, self._noted(rival)
        return False

    def _noted(self, fit: Linearised) -> Additions:
        more = additions(fit)
        for host in np.flatnonzero(np.isfinite(more.log_posterior)).tolist():
            hosts = frozenset([*fit.guess.hosts, host])
            self._estimated[hosts] = max(float(more.log_posterior[host]), self._estimated.get(hosts, -np.inf))
        return more

    @property
    def _hopeless(self) -> float:
        return self.best.log_posterior - self._options.hopeless if self._best and self.best.converged else -np.inf

    def _fitted(self, start: Linearised) -> Linearised:
        """A fit that is still on its way goes on once more if it leads."""
        fit = polished(start, self._hopeless)
        leads = self._best is None or fit.log_posterior > self.best.log_posterior
        return polished(fit, self._hopeless) if leads and fit.ending is Ending.OUT_OF_ITERATIONS else fit

    def _keep(self, fit: Linearised) -> bool:
        """Returns whether the fit is the best so far."""
        hosts, account = frozenset(fit.guess.hosts), Account(fit.guess, fit.log_posterior, fit.ending)
        if hosts not in self.fitted or account.rank > self.fitted[hosts].rank:
            self.fitted[hosts] = account
        margin = self._options.same_optimum * bool(self._best and hosts >= {*self.best.guess.hosts})
        if self._best and account.rank <= (self.best.converged, self.best.log_posterior + margin):
            return False
        self._best, self._additions = fit, None
        self._estimated.clear()  # they were made about another path
        self._challenged, self._grown, self._rivals = set(), set(), {}
        return True
