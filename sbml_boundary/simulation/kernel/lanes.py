"""How kernel functions are compiled, and the one vector operation on lanes."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from sbml_boundary.simulation.kernel.layout import LANE_BLOCK, Array

# Without the runtime, passing an array counts no references. NaN and infinity keep their meaning.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """For functions that only the kernel calls. Wrappers for Python would take most of the time of compiling."""
    return njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """For the outermost functions, each called in one place. numba optimises all that a function calls once more."""
    return njit(inline="always", **OPTIONS)(function)


@intrinsic
def combine(_: Any, pool: Array, out: Any, a: Any, x: Any, b: Any, y: Any, count: Any) -> Any:
    """pool[out:][:count] = a * pool[x:][:count] + b * pool[y:][:count].

    A loop would be vectorised only for rows far longer than ours, behind checks for overlap.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from numba.core.cgutils import for_range_slice

        array, out, a, x, b, y, count = arguments
        data = context.make_array(signature.args[0])(context, builder, array).data
        vector, first = ir.VectorType(ir.DoubleType(), LANE_BLOCK), ir.IntType(32)(0)
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), LANE_BLOCK), [0] * LANE_BLOCK)
        singles = (builder.insert_element(ir.Constant(vector, None), each, first) for each in (a, b))
        a, b = (builder.shuffle_vector(each, each, everywhere) for each in singles)
        with for_range_slice(builder, count.type(0), count, count.type(LANE_BLOCK)) as (lane, _):
            places = (builder.gep(data, [builder.add(each, lane)]) for each in (out, x, y))
            target, *sources = (builder.bitcast(each, vector.as_pointer()) for each in places)
            left, right = (builder.load(each, align=8) for each in sources)
            products = (builder.fmul(*pair, flags=("contract",)) for pair in ((a, left), (b, right)))
            builder.store(builder.fadd(*products, flags=("contract",)), target, align=8)

    place, factor = types.int64, types.float64
    return types.void(pool, place, factor, place, factor, place, place), generate
