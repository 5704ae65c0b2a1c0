"""A stream of Gaussian arrays. Drawing them is half of Langevin's work, and another core can do it."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from sbml_boundary.common.arrays import Floats

_VALUES_PER_DRAW = 400_000


@contextmanager
def normal_draws(seed: list[int], shape: tuple[int, ...], ahead: bool) -> Iterator[Iterator[Floats]]:
    """The stream is the same whether or not a thread draws `ahead`."""
    random = np.random.Generator(np.random.SFC64(seed))
    count = min(max(1, _VALUES_PER_DRAW // max(math.prod(shape), 1)), 1000)

    def draw() -> Floats:
        return random.standard_normal((count, *shape))

    def stream(pool: ThreadPoolExecutor) -> Iterator[Floats]:
        ready = draw()
        while True:
            coming = pool.submit(draw) if ahead else None
            yield from ready
            ready = coming.result() if coming else draw()

    with ThreadPoolExecutor(1) as pool:
        yield stream(pool)
