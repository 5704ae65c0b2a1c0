"""How the hidden part of a full model acts on the boundary, to first order around a reference state.

With the Jacobian J in blocks for the observed (s) and hidden (b) species, eliminating the hidden ones leaves the
Zwanzig-Mori memory function  Gamma(t) = J_sb exp(J_bb t) J_bs. Here deviations are fractions of the reference state,
so that nothing depends on units of concentration; a species' memory of itself is the same either way.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.network.analysis.structure import Subnetwork, subnetwork
from sbml_boundary.network.network import Network

_STEPS_PER_DOUBLING = 32
_RATE_RANGE = 1e9  # slower modes than this, relative to the fastest, count as conserved
_DECAYED = 1e-4  # of the peak
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class MemoryFunction:
    """One boundary species' memory of the observed species whose past matters most to it."""

    hidden_share: float  # of its rate's sensitivity, 0 to 1
    source: str | None  # None if nothing observed comes back to it through the hidden part
    amplitude: float  # the value of largest magnitude, in 1/time^2; 0 without a source
    time_scale: float  # the mean lag, weighted by magnitude; inf if the memory does not fade, NaN without a source
    carriers: dict[str, float]  # hidden species -> its share in passing the memory on, largest first
    lags: Floats = field(repr=False)
    values: Floats = field(repr=False)


@dataclass(frozen=True)
class NextMeasurement:
    """What would change if one hidden species were observed too."""

    species: str
    boundary_size: int  # afterwards; the newcomer counts if other hidden species drive it
    cleared: tuple[str, ...]  # boundary species that become interior
    share_explained: float  # of the hidden influence on the present boundary, 0 to 1


@dataclass(frozen=True, eq=False)
class HiddenInfluence:
    memory: dict[str, MemoryFunction]  # for each species on the structural boundary
    measure_next: tuple[NextMeasurement, ...]  # the smallest boundary first, then the largest share explained


def hidden_influence(network: Network, observed: Sequence[str], levels: Mapping[str, float]) -> HiddenInfluence:
    """`levels` is the reference state, as in `Design.levels`."""
    structure = subnetwork(network, observed)
    boundary = [name for name in observed if structure.drivers(name)]
    if not boundary:
        return HiddenInfluence({}, ())
    state = network.kinetics.state
    rows, jacobian = _relative_jacobian(network, boundary, levels)
    hidden = np.isin(state, structure.hidden)
    sources = [name for name in state if name not in structure.hidden]
    couplings = jacobian[[rows.index(name) for name in boundary]]
    shares = _normalised(np.abs(couplings))[:, hidden]
    bulk = jacobian[: len(state)][hidden]
    acting = np.count_nonzero(couplings[:, hidden], axis=0) > 0
    carriers = np.array(structure.hidden)[acting].tolist()
    with threadpool_limits(1):
        lags, responses = _responses(bulk[:, hidden], bulk[:, ~hidden], kept=acting)
    memory = {
        name: _memory_function(lags, responses, coupling[acting], carriers, sources, float(share.sum()))
        for name, coupling, share in zip(boundary, couplings[:, hidden], shares, strict=True)
    }
    return HiddenInfluence(memory, _rank_measurements(network, structure, boundary, shares))


def _relative_jacobian(
    network: Network, boundary: Sequence[str], levels: Mapping[str, float]
) -> tuple[list[str], Floats]:
    kinetics = network.kinetics
    assigned = [name for name in boundary if name in kinetics.assigned]
    rows, point = [*kinetics.state, *assigned], kinetics.point_at(levels)
    sizes = np.abs(kinetics.program([kinetics.value_of(name) for name in rows]).stacked(*point, 0.0))
    sizes = np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if (sizes > 0).any() else 1.0)
    return rows, Linearisation(kinetics, assigned).jacobian(point) * sizes[: len(kinetics.state)] / sizes[:, None]


def _responses(bulk: Floats, feed: Floats, kept: Booleans) -> tuple[Floats, Floats]:
    """exp(bulk t) feed, as (lags, kept hidden species, sources), at lags that widen until the slowest mode is gone."""
    from scipy.linalg import expm

    rates = np.linalg.eigvals(bulk)
    fastest = np.abs(rates).max() or np.abs(bulk).max() or 1.0
    slowest = np.abs(rates.real)[np.abs(rates.real) > fastest / _RATE_RANGE].min(initial=fastest)
    horizon = min(25 / slowest, 5 / max(rates.real.max(), fastest / _RATE_RANGE / 10))
    step = 0.25 / fastest / _STEPS_PER_DOUBLING
    propagator, response = expm(bulk * step), feed
    lags, responses = [0.0], [feed[kept]]
    while lags[-1] < horizon:
        response = propagator @ response
        lags.append(lags[-1] + step)
        responses.append(response[kept])
        if len(lags) % _STEPS_PER_DOUBLING == 1:
            propagator, step = propagator @ propagator, 2 * step
    return np.array(lags), np.array(responses)


def _memory_function(
    lags: Floats, responses: Floats, coupling: Floats, carriers: list[str], sources: list[str], hidden_share: float
) -> MemoryFunction:
    kernels = np.einsum("b,tbs->ts", coupling, responses)
    kernels[np.abs(kernels) < _ROUNDING * np.einsum("b,tbs->ts", np.abs(coupling), np.abs(responses)).max(0)] = 0
    if not kernels.any():
        return MemoryFunction(hidden_share, None, 0.0, math.nan, _ranked(carriers, np.abs(coupling)), lags, lags * 0)
    peak, source = np.unravel_index(np.abs(kernels).argmax(), kernels.shape)
    values, size = kernels[:, source], np.abs(kernels[:, source])
    fades = size[-1] < _DECAYED * size[peak]
    time_scale = np.trapezoid(lags * size, lags) / np.trapezoid(size, lags) if fades else math.inf
    weights = np.trapezoid(np.abs(coupling * responses[:, :, source]) * (size > 0)[:, None], lags, axis=0)
    return MemoryFunction(
        hidden_share, sources[source], float(values[peak]), float(time_scale), _ranked(carriers, weights), lags, values
    )


def _rank_measurements(
    network: Network, structure: Subnetwork, boundary: list[str], shares: Floats
) -> tuple[NextMeasurement, ...]:
    drivers = {name: structure.drivers(name) for name in boundary}
    candidates = []
    for name, share in zip(structure.hidden, _normalised(shares.sum(axis=0)), strict=True):
        if name in network.names and any(name in each for each in drivers.values()):
            cleared = tuple(species for species, each in drivers.items() if each == (name,))
            size = len(boundary) - len(cleared) + bool(structure.drivers(name))
            candidates.append(NextMeasurement(name, size, cleared, float(share)))
    return tuple(sorted(candidates, key=lambda each: (each.boundary_size, -each.share_explained)))


def _ranked(names: list[str], weights: Floats) -> dict[str, float]:
    shares = _normalised(weights)
    return {names[k]: float(shares[k]) for k in np.argsort(-shares, kind="stable") if shares[k] > 0}


def _normalised(weights: Floats) -> Floats:
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), np.finfo(float).tiny)
