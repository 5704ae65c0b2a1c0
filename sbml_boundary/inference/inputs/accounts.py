"""The posterior over accounts of the data. An account is a set of species, its hosts, that have a hidden input.

There are too many to fit. The linearised problem estimates the neighbours of those that were fitted, and each account
on which a verdict depends is then fitted in full.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from sbml_boundary.common.spreading import Spread
from sbml_boundary.inference.driver import LOG
from sbml_boundary.inference.estimation.full import FullFit
from sbml_boundary.inference.inputs.additions import Additions, additions
from sbml_boundary.inference.inputs.attempts import Attempts, Start
from sbml_boundary.inference.inputs.iterate import PathIterate
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.inputs.options import Ending
from sbml_boundary.inference.inputs.sharing import shared_out, taken_over
from sbml_boundary.inference.inputs.solver import without_outliers
from sbml_boundary.inference.inputs.starting import Starts
from sbml_boundary.inference.statistics.adequacy import misfits_in
from sbml_boundary.inference.statistics.posterior import FAILURES, BrokenFit
from sbml_boundary.inference.statistics.tuning import tuned

Hosts = frozenset[int]
_MOST_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Account:
    iterate: PathIterate
    log_posterior: float
    ending: Ending

    @property
    def rank(self) -> tuple[bool, float]:
        return self.ending is Ending.CONVERGED, self.log_posterior


class Accounts:
    def __init__(self, starts: Starts, spread: Spread = map) -> None:
        self.fitted: dict[Hosts, Account] = {}
        self._tried = 0  # starts
        self._estimated: dict[Hosts, float] = {}
        self._best: Linearised | None = None
        self._additions: Additions | None = None
        # What has been tried against the present best account:
        self._challenged: set[Hosts] = set()
        self._grown: set[Hosts] = set()
        self._rivals: dict[Hosts, tuple[PathIterate, Additions]] = {}  # by the hosts that they do without
        self._effort, self._options, self._failure = starts.system.effort, starts.system.effort.options, BrokenFit()
        self._starts, self._spread = starts, spread
        self._search()

    @property
    def best(self) -> Linearised:
        if self._best is None:
            raise self._failure
        return self._best

    @property
    def additions(self) -> Additions:
        """To the best account."""
        self._additions = self._additions or self._noted(self.best.iterate, additions(self.best))
        return self._additions

    @property
    def log_posteriors(self) -> dict[Hosts, float]:
        """Up to a constant. A fit that did not converge counts for what it promises, but never above the best."""
        top = self.best.log_posterior
        found = dict(self._estimated)
        for hosts, each in self.fitted.items():
            # With one more input, that of the best could be matched: a fit that ends below has found a poor optimum.
            adds = hosts > {*self.best.iterate.hosts} and found.get(hosts, np.inf) < top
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
        best, top = frozenset(self.best.iterate.hosts), max(others.values(), default=0.0)
        shares = np.zeros(len(self.best.iterate.model.species))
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
        if self.best.iterate.hosts or not found:
            return self.best if self.best.iterate.hosts else None
        return Linearised(max(found, key=lambda each: each.log_posterior).iterate)

    def restart(self, null: FullFit) -> None:
        """With a better fit of the model as given."""
        self._starts = Starts(self._starts.system, self._starts.model, null)
        self._try([Starts.from_the_null_fit], self._effort.within)
        self.climb()

    def challenge(self, *barred: Collection[int]) -> bool:
        """Fit the best account without each of these sets of species, until one has become the best of all."""
        best, due = self.best, [each for each in map(frozenset, barred) if each not in self._challenged]
        keys = [each.intersection(best.iterate.hosts) for each in due]
        rivals = shared_out(self._spread, self._attempts.without, [k for k in keys if k not in self._rivals], best)
        for each, key in zip(due, keys, strict=True):
            if self._effort.ran_out:
                break
            self._challenged.add(each)
            with suppress(*FAILURES):
                if key not in self._rivals:
                    rival, more = next(rivals)
                    if rival and self._keep(rival):
                        return True
                    if rival is None or more is None:
                        continue
                    self._rivals[key] = rival.iterate, self._noted(rival.iterate, more)
                if self._grow(*self._rivals[key], each):
                    return True
        return False

    def climb(self) -> None:
        """Add, drop and move inputs for as long as the full fit bears that out."""
        for _ in range(_MOST_ROUNDS):
            if self._effort.ran_out or not (self._add() or self.challenge(*([k] for k in self._weakest()))):
                return

    def _search(self) -> None:
        """A path through the data is tried for as long as the best account leaves something open."""
        has_null = self._starts.null is not None
        first = [Starts.from_the_null_fit] * has_null + [Starts.from_the_data]
        if self._starts.one_is_enough:
            self._try(first[::-1], lambda: not (self._best and self._best.converged))
        else:
            self._try(first, self._is_open)
        if self._best:
            self.climb()
        self._try(
            [Starts.from_the_data_as_fitted] * (self._starts.were_far_off or has_null and not self._best), self._is_open
        )
        if self._starts.null and self._starts.null.converged and not (self._best and self._best.converged):
            with suppress(*FAILURES):  # the fit by simulation stands, even if no path can improve on it
                (plain := self._starts.at_the_null_fit()).ending = Ending.CONVERGED
                self._keep(plain)
        if self._best:
            self.climb()

    def _is_open(self) -> bool:
        """A model that fits at once is only tried from the data too where that is cheap."""
        if self._best is None:
            return True
        best, is_cheap = self.best, self._effort.within(0.005) and self._tried < 2
        is_plain = not (best.iterate.hosts or best.iterate.absent.any() or is_cheap or misfits_in(best.posterior))
        return self._effort.within(0.3) and not (best.converged and is_plain and self.additions.best_host(()) is None)

    def _try(self, starts: Sequence[Start], goes_on: Callable[[], bool]) -> None:
        """In turn. What other processes have worked out ahead is of no use once there is a new best fit."""
        while starts and goes_on():
            attempts = self._attempts
            work = attempts.from_a_start
            for fit in shared_out(self._spread, work, starts, attempts.best) if attempts.best else [work(starts[0])]:
                starts, self._tried = starts[1:], self._tried + 1
                if isinstance(fit, Linearised):
                    self._keep(fit)
                elif isinstance(fit, BrokenFit):
                    self._failure = fit
                if self._best is not attempts.best or not starts or not goes_on():
                    break

    def _add(self) -> bool:
        """Readings that the best fit has given up as outliers may show an input as well."""
        best = self.best
        with suppress(*FAILURES):
            views = [(best, self.additions)]
            if (best.iterate.weighting.outlying > 0.5).sum() > 1:
                views.append((trusting := without_outliers(best), additions(trusting)))
            for fit, more in views:
                host = more.best_host(())
                if host is not None and (hosts := frozenset([*best.iterate.hosts, host])) not in self._grown:
                    self._grown.add(hosts)
                    start = tuned(fit.having(fit.sizes | {host: more.best_size(host)}), 4)
                    if self._keep(self._attempts.fitted(start)):
                        return True
        return False

    def _weakest(self) -> list[int]:
        sizes = self.best.sizes
        return sorted(sizes, key=sizes.__getitem__)

    def _grow(self, iterate: PathIterate, more: Additions, barred: Collection[int]) -> bool:
        """Give a rival one more input after another, for as long as that brings it on."""
        while not self._effort.ran_out and (host := more.best_host(barred)) is not None:
            if frozenset([*iterate.hosts, host]) in self.fitted.keys() & self._grown:
                break
            start = Linearised(iterate)
            start = tuned(start.having(start.sizes | {host: more.best_size(host)}), 4)
            self._grown.add(frozenset(start.iterate.hosts))
            if self._keep(rival := self._attempts.fitted(start)):
                return True
            if rival.log_posterior < more.before + (self.best.log_posterior - more.before) / 4:
                break
            iterate, more = rival.iterate, self._noted(rival.iterate, additions(rival))
        return False

    def _noted(self, iterate: PathIterate, more: Additions) -> Additions:
        for host in np.flatnonzero(np.isfinite(more.log_posterior)).tolist():
            hosts = frozenset([*iterate.hosts, host])
            self._estimated[hosts] = max(float(more.log_posterior[host]), self._estimated.get(hosts, -np.inf))
        return more

    @property
    def _attempts(self) -> Attempts:
        return Attempts(self._starts, self._best)

    def _keep(self, fit: Linearised) -> bool:
        """Returns whether the fit is the best so far."""
        fit.iterate.system.effort = self._effort  # it may come from another process
        hosts, account = frozenset(fit.iterate.hosts), Account(fit.iterate, fit.log_posterior, fit.ending)
        names = ", ".join(fit.model.species[each] for each in sorted(hosts)) or "no species"
        LOG.info("inputs on %s: log posterior %.2f, %s", names, fit.log_posterior, fit.ending.value)
        if hosts not in self.fitted or account.rank > self.fitted[hosts].rank:
            self.fitted[hosts] = account
        margin = self._options.same_optimum * bool(self._best and hosts >= {*self.best.iterate.hosts})
        if self._best and account.rank <= (self.best.converged, self.best.log_posterior + margin):
            return False
        self._best, self._additions = taken_over(fit, self._effort), None
        self._estimated.clear()  # they were made about another path
        self._challenged, self._grown, self._rivals = set(), set(), {}
        return True
