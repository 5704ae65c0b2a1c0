"""Small networks integrated here with NumPy alone, so that the truth owes nothing to the package."""

import numpy as np

from sbml_boundary.measurements.trajectories import Trajectories

TIMES = 0.02 * np.expm1(np.linspace(0, np.log1p(2 / 0.02), 60))
# X1 + X2 <-> X3 and X1 + X4 <-> X5
BINDING = np.array([[-1, -1, 1, 0, 0], [1, 1, -1, 0, 0], [-1, 0, 0, -1, 1], [1, 0, 0, 1, -1]])


def binding_fluxes(x, _time):
    return np.stack([3 * x[:, 0] * x[:, 1], 1.5 * x[:, 2], 2 * x[:, 0] * x[:, 3], 3 * x[:, 4]], axis=1)


def starts(count, species=5, seed=0):
    return np.random.default_rng(seed).uniform(0.5, 1.5, (count, species))


def starts_with_shared_totals(count):
    x = starts(count)
    x[:, 2] = 2 - x[:, 1]
    x[:, 3] = 2 + x[:, 0] - x[:, 1]
    x[:, 4] = 4 - x[:, 3]
    return x


def integrate(x, times=TIMES, fluxes=binding_fluxes, stoichiometry=BINDING, epsilon=0.0, seed=0):
    """Shape (experiments, times, species). Midpoint steps, with chemical Langevin noise of size epsilon."""
    rng = np.random.default_rng(seed)
    states = [x]
    for begin, end in zip(times, times[1:], strict=False):
        count = int((end - begin) / 0.002) + 1
        step = (end - begin) / count
        for now in begin + step * np.arange(count):
            flux = fluxes(x, now)
            fired = step * fluxes(x + step / 2 * flux @ stoichiometry, now + step / 2)
            if epsilon:
                fired += np.sqrt(epsilon * step * flux) * rng.standard_normal(flux.shape)
            x = np.abs(x + fired @ stoichiometry)
        states.append(x)
    return np.stack(states, axis=1)


def with_noise(states, relative, seed=0):
    return states * (1 + relative * np.random.default_rng(seed + 1000).standard_normal(states.shape))


def with_gains(states, spread, common=False, seed=0):
    count, _, species = states.shape
    return states * np.random.default_rng(seed + 2000).lognormal(0, spread, (count, 1, 1 if common else species))


def as_data(states, times=TIMES, observed=3, names=None, **inputs):
    count, points, _ = states.shape
    return Trajectories(
        species=tuple(names or (f"X{k + 1}" for k in range(observed))),
        time=np.tile(times, count),
        values=states[:, :, :observed].reshape(-1, observed).copy(),
        offsets=np.arange(count + 1) * points,
        labels=tuple(map(str, range(count))),
        inputs={name: values.ravel() for name, values in inputs.items()},
    )
