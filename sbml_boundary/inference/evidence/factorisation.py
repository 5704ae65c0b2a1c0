"""One streamed factorisation of the quadratic design matrix, shared by all targets."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.progress import progress
from sbml_boundary.inference.basis import quadratic_terms, substitution, term_count

# Gives the states (rows, variables) and the targets (rows, targets) of a slice of the rows.
RowSource = Callable[[slice], tuple[Floats, Floats]]


_BLOCK_ROWS = 2048  # of the design matrix at a time, which is never held whole
_MOST_THREADS = 4  # each holds a Gram matrix of its own
_SAMPLE_ROWS = 4096  # enough to centre and whiten the states by
_PANEL = 32  # columns in a block of the QR update, as is usual in LAPACK
_EPSILON = np.finfo(float).eps
_ROUNDING_TOLERANCE = 1e-6  # the relative error that forming the Gram matrix may cause
_GRADED_COLUMNS = 1e8  # past this ratio of column norms, an ordinary SVD loses the small singular values


@dataclass(frozen=True, eq=False)
class Factorisation:
    """With the design matrix as U diag(singular_values) directions: all that a ridge regression needs."""

    rows: int
    singular_values: Floats  # (terms,)
    directions: Floats  # (terms, terms), one right singular vector a row
    projections: Floats  # (targets, terms): the targets' coordinates along U
    leftover: Floats  # (targets,): the sum of squares that lies outside U


def row_blocks(rows: int) -> Iterator[slice]:
    return (slice(start, min(start + _BLOCK_ROWS, rows)) for start in range(0, rows, _BLOCK_ROWS))


def factorise(source: RowSource, rows: int) -> Factorisation:
    """Use the Gram matrix where rounding allows it, and else Householder reflections, which take three times as long.

    Our own threads take a block each. Those of BLAS would meet after every product, and on a busy machine
    their waiting was seen to multiply the time by forty.
    """
    import_module("scipy.linalg")  # slow, so it waits until here; but its BLAS must be loaded to be limited
    blas = ThreadpoolController().select(user_api="blas")
    threads = min((library["num_threads"] for library in blas.info()), default=1)
    with blas.limit(limits=1):
        root, projections, leftover = _by_gram_matrix(source, rows, threads) or _by_reflections(source, rows)
        left, singular_values, directions = _svd(root)
        return Factorisation(rows, singular_values, directions, projections.T @ left, leftover)


def _reporting[T](results: Iterator[T], rows: int) -> Iterator[T]:
    """Pass on one result for each block, and show the progress."""
    with progress(-(-rows // _BLOCK_ROWS), "Fitting") as advance:
        for result in results:
            yield result
            advance()


def _by_gram_matrix(source: RowSource, rows: int, threads: int) -> tuple[Floats, Floats, Floats] | None:
    """Monomials of whitened states span the same functions as the raw ones and are far better conditioned."""
    from scipy.linalg import lapack, solve_triangular

    sample, targets = source(slice(0, rows, -(-rows // _SAMPLE_ROWS)))
    terms = term_count(sample.shape[1])
    centre, scale = sample.mean(axis=0), sample.std(axis=0)
    if min(rows - terms, len(sample) - len(centre)) <= 0 or not scale.all():
        return None
    _, spreads, axes = np.linalg.svd((sample - centre) / scale, full_matrices=False)
    if spreads[-1] * _ROUNDING_TOLERANCE < spreads[0] * _EPSILON:
        return None
    spreads /= np.sqrt(len(sample))
    whitening = axes.T / spreads / scale[:, None]

    def products(block: slice) -> tuple[Floats, Floats, Floats]:
        states, targets = source(block)
        design = quadratic_terms((states - centre) @ whitening)
        return design.T @ design, design.T @ targets, np.einsum("ij,ij->j", targets, targets)

    gram, cross, total = np.zeros((terms, terms)), np.zeros((terms, targets.shape[1])), np.zeros(targets.shape[1])
    with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
        for parts in _reporting(pool.map(products, row_blocks(rows)), rows):
            for whole, part in zip((gram, cross, total), parts, strict=True):
                whole += part

    norms = np.sqrt(np.diag(gram))
    if not norms.all():
        return None
    gram /= np.outer(norms, norms)
    root, failed = lapack.dpotrf(gram)
    if failed or lapack.dpocon(root, np.linalg.norm(gram, 1))[0] * _ROUNDING_TOLERANCE < _EPSILON:
        return None
    projections = solve_triangular(root, cross / norms[:, None], trans="T")
    leftover = total - (projections**2).sum(axis=0)
    cancellation = _EPSILON * (total + (solve_triangular(root, projections) ** 2).sum(axis=0))
    if (leftover * _ROUNDING_TOLERANCE < cancellation).any():
        return None
    return (root * norms) @ substitution(centre, spreads[:, None] * axes * scale), projections, leftover


def _by_reflections(source: RowSource, rows: int) -> tuple[Floats, Floats, Floats]:
    """The triangular QR factor of the design matrix with the targets beside it."""
    from scipy.linalg import lapack

    states, targets = source(slice(0, 1))
    terms = term_count(states.shape[1])
    width = terms + targets.shape[1]
    triangle = np.zeros((width, width), order="F")
    for states, targets in _reporting(map(source, row_blocks(rows)), rows):
        block = np.empty((len(states), width), order="F")
        block[:, :terms], block[:, terms:] = quadratic_terms(states), targets
        triangle = lapack.dtpqrt(0, min(_PANEL, width), triangle, block, overwrite_a=True, overwrite_b=True)[0]
    return triangle[:terms, :terms], triangle[:terms, terms:], (triangle[terms:, terms:] ** 2).sum(axis=0)


def _svd(root: Floats) -> tuple[Floats, Floats, Floats]:
    """Concentrations of 1e-9 have squares of 1e-18 beside the constant term. Jacobi's method keeps those."""
    from scipy.linalg import lapack

    norms = np.linalg.norm(root, axis=0)
    if norms.max() > _GRADED_COLUMNS * norms[norms > 0].min():
        values, left, right, scaling, _, failed = lapack.dgejsv(root, joba=0, jobu=1, jobv=0, jobr=0, jobp=0)
        if not failed:
            return left, values * (scaling[0] / scaling[1]), right.T
    return np.linalg.svd(root)
