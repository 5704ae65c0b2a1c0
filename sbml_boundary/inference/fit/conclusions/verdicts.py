"""From suspects and effects to the table of verdicts, with the reason and the remedy where there is none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sbml_boundary.errors import listing
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED, WITHDRAWN
from sbml_boundary.inference.fit.conclusions.advice import what_to_measure
from sbml_boundary.inference.inputs.accounts import Accounts
from sbml_boundary.inference.inputs.effects import Effect
from sbml_boundary.inference.inputs.suspects import Suspects

Verdict = tuple[str, str, str]  # with its reason and its remedy
_ANY_SIZE = 0.9  # a bound above this rules out next to nothing


def verdict_table(
    accounts: Accounts, suspects: Suspects, effects: list[Effect], min_effect: float, withheld: Mapping[int, Verdict]
) -> pd.DataFrame:
    """`withheld` has what to say of a species in place of `boundary`."""
    problem = accounts.best.problem
    names, rows = problem.kinetics.state, []
    for host, found in enumerate(effects):
        members = min((each for each in suspects.sets if host in each), key=len, default=())
        if len(members) == 1:
            verdict = withheld.get(host) or _alone(found, min_effect)
        elif members:
            verdict = _in_a_set([names[each] for each in members], what_to_measure(accounts, members))
        else:
            verdict = _unsuspected(names[host] in problem.measured, found, suspects.log_odds[host], min_effect)
        low, odds = found.low if len(members) == 1 else 0.0, suspects.log_odds[host]
        # Odds of B or more arise by chance in at most one of B data sets (Markov's inequality).
        rows.append([verdict[0], odds, found.estimate, low, found.high, np.exp(-max(odds, 0)), *verdict[1:]])
    return _table(rows, names)


def confounded(cause: str) -> Verdict:
    return UNDETERMINED, f"{WITHDRAWN} {cause}", "take that out of the experiments, or run audit"


def after_a_moving_event() -> Verdict:
    return (
        UNDETERMINED,
        f"{WITHDRAWN} an event fires on a level, and the fit cannot follow how a hidden input would shift its times",
        "give better constants, or state the times at which the event fired",
    )


def lacks_a_reaction(words: str) -> Verdict:
    return (
        UNDETERMINED,
        f"a reaction among the measured species would explain its misfit as well: {words}",
        "add that reaction if it is plausible; or vary the suspected partner between experiments",
    )


def no_verdicts(species: tuple[str, ...]) -> pd.DataFrame:
    remedy = "give constants and starting amounts nearer the truth, and check the units of time"
    return _table([[UNDETERMINED, *[np.nan] * 5, "the fit did not converge", remedy]] * len(species), species)


def _table(rows: list[list[object]], species: tuple[str, ...]) -> pd.DataFrame:
    columns = ["verdict", "score", "effect", "effect_low", "effect_high", "p_value", "reason", "remedy"]
    return pd.DataFrame(rows, pd.Index(species, name="id"), columns)


def _alone(found: Effect, min_effect: float) -> Verdict:
    """A fast species' rate is a small difference of large fluxes, and a tiny share of those can shift the readings."""
    if max(found.estimate, found.shift) >= min_effect:
        return BOUNDARY, "", ""
    if found.high < min_effect:
        return INTERIOR, "the data show a hidden input, but one too small to matter", ""
    return (
        UNDETERMINED,
        "too close to call: it needs a hidden input, which may be too small to matter",
        "lower --min-effect",
    )


def _in_a_set(members: list[str], advice: str) -> Verdict:
    reason = f"an input on any of {listing(members, len(members))} would explain the data"
    return UNDETERMINED, reason, advice or "start an experiment with more or less of each, and sample the first moments"


def _unsuspected(measured: bool, found: Effect, log_odds: float, min_effect: float) -> Verdict:
    if log_odds > 1:
        return (
            UNDETERMINED,
            "too close to call: a hidden input fits better, but within chance",
            "repeat the experiments",
        )
    if found.high < min_effect:
        return INTERIOR, "", ""
    if not measured:
        return UNDETERMINED, "not measured, and no sign of a hidden input", "measure it"
    if found.high > _ANY_SIZE:
        return (
            UNDETERMINED,
            "no sign of a hidden input, but none is ruled out",
            "start an experiment with more or less of it",
        )
    remedy = (
        "add replicates" if found.high < 2 * min_effect else "these data cannot settle it; choose a larger --min-effect"
    )
    return UNDETERMINED, "no sign of a hidden input, but a small one is not ruled out", remedy
