"""Find the units in which a species' known laws fit best, when the data's may not be the model's.

Each variable's scale is scanned in turn (coordinate descent), since it may be wrong by many powers of ten. At each
trial the factors on the laws follow by non-negative least squares. They absorb the units of time and of the species.
"""

from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.regression.known_rate import KnownRate
from sbml_boundary.inference.memory.regression.residuals import before_any_fit
from sbml_boundary.inference.memory.sampling.windows import Windows
from sbml_boundary.inference.numerics import TINY
from sbml_boundary.network.mathematics.rate_law import TIME

SCAN_SAMPLES = 600  # a rough scale needs few
# From picomolar to molar either way, nearest first, in steps fine enough to meet the balance of a reversible law.
TRIALS = 10.0 ** np.array(sorted(np.arange(-12, 12.1, 1 / 3), key=abs))
SWEEPS = 2  # the fit of the constants does the rest
MOST_ITERATIONS = 1000  # the default is too few for laws that are nearly proportional
CLEAR_GAIN = 0.02  # of the misfit. Among scales that fit alike, the nearest to the present one is kept
FAINTEST_LAW = 1e-3  # of the change: a law that the scan drops starts from here, so that the fit can bring it back
SCAN_CAUTION = 2  # see `first_influence`


def rescaled(known: KnownRate, few: Windows) -> KnownRate:
    """`few` are windows on some of the experiments, to scan with."""
    first = before_any_fit(few, known.species, SCAN_CAUTION)
    whiten = first.whitening(few)
    target = first.change * whiten
    scales = {name: 1.0 for name in known.variables if name != TIME}
    moves = [list(scales), *([name] for name in scales if len(scales) > 1)]
    factors = np.ones(len(known.laws))
    for _ in range(SWEEPS):
        before = scales
        for moved in moves:
            columns = _trial_columns(replace(known, samples=few.samples, scales=scales), moved, few) * whiten
            best, factors = _best_trial(columns, target)
            scales = scales | {name: scales[name] * TRIALS[best] for name in moved}
        if scales == before:
            break
    found = replace(known, scales=scales, factors=factors)
    return found if np.isfinite(found.rate(np.zeros(found.size)) ** 2).all() else known


def _trial_columns(known: KnownRate, moved: list[str], windows: Windows) -> Floats:
    """Shape (trials, laws, windows): each law's integral, with the `moved` variables times each of the `TRIALS`."""
    variables = known.variables | {name: TRIALS[:, None] * known.variables[name] for name in moved}
    integrals = [
        (windows.integral @ known.term(k, np.zeros(known.size), variables).T).T for k in range(len(known.laws))
    ]
    return np.stack([np.broadcast_to(each, (len(TRIALS), len(windows))) for each in integrals], axis=1)


def _best_trial(columns: Floats, target: Floats) -> tuple[int, Floats]:
    """Its index, and its factors (laws,)."""
    from scipy.optimize import nnls  # slow to import, and most runs never get here

    sizes = np.linalg.norm(columns, axis=2)
    misfits, shares = np.full(len(columns), np.inf), np.zeros_like(sizes)
    for trial in np.flatnonzero(np.isfinite(sizes).all(axis=1)):
        shares[trial], misfits[trial] = nnls(columns[trial].T / (sizes[trial] + TINY), target, maxiter=MOST_ITERATIONS)
    best = int(np.argmax(misfits**2 <= (1 + CLEAR_GAIN) * misfits.min() ** 2))
    wanted = np.maximum(shares[best], FAINTEST_LAW * np.linalg.norm(target))
    return best, np.divide(wanted, sizes[best], out=np.ones_like(wanted), where=sizes[best] > 0)
