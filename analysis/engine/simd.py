"""Two inner loops in LLVM's portable vector types, where its vectoriser cannot find them by itself.

Both read C-contiguous arrays without bounds checks. Their callers have plain twins in the tests.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from analysis.engine.shuffle import LANES

STRIP_ROWS = 3
STRIP_LANES = 16
"""3 × 16 keeps the sums and their operands in AVX2's sixteen registers."""


def _row(context: Any, builder: Any, kind: Any, array: Any, at: Any, vector: Any) -> Any:
    """A pointer to `vector` at the start of array[at], for an array with as many columns as the vector."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [builder.mul(at, at.type(vector.count))]), vector.as_pointer())


def _splat(builder: Any, value: Any, count: int) -> Any:
    vector = ir.VectorType(value.type, count)
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), count)(None))


@intrinsic
def close_lanes(_: Any, times: Any, i: Any, j: Any, limit: Any) -> Any:
    """An integer whose bit l is set if |times[i, l] − times[j, l]| ≤ limit, for float64 `times` (n × LANES)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        a, b = (
            builder.load(_row(context, builder, times, arguments[0], at, vector), align=8)
            for at in arguments[1:3]
        )
        absolute = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector]), f"llvm.fabs.v{LANES}f64"
        )
        lag = builder.call(absolute, [builder.fsub(a, b)])
        close = builder.fcmp_ordered("<=", lag, _splat(builder, arguments[3], LANES))
        return builder.zext(builder.bitcast(close, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(times, types.int64, types.int64, types.float64), generate


@intrinsic
def add_weighted_minima(_: Any, weights: Any, times: Any, i: Any, j: Any, count: Any, sums: Any) -> Any:
    """sums[l] += Σ weights[r, c] · min(times[i + r, l], times[j + c, l]) over r < STRIP_ROWS and c < count.

    `weights` and `times` (n × STRIP_LANES) are float32, and `sums` is float64. Times must be +0 or more:
    such floats are ordered as their bits are, and an integer minimum leaves the float units to the products.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats, bits, doubles = (
            ir.VectorType(kind, STRIP_LANES) for kind in (ir.FloatType(), ir.IntType(32), ir.DoubleType())
        )
        weight_array = context.make_array(weights)(context, builder, arguments[0])
        first_row, first_column, columns = arguments[2:5]
        index = first_row.type

        def load(at: Any) -> Any:
            return builder.load(_row(context, builder, times, arguments[1], at, bits), align=4)

        own = [load(builder.add(first_row, index(r))) for r in range(STRIP_ROWS)]
        partial = [cgutils.alloca_once_value(builder, floats(None)) for _ in own]
        with cgutils.for_range(builder, columns) as loop:
            other = load(builder.add(first_column, loop.index))
            for r, (mine, total) in enumerate(zip(own, partial, strict=True)):
                at = cgutils.get_item_pointer(context, builder, weights, weight_array, [index(r), loop.index])
                earlier = builder.bitcast(
                    builder.select(builder.icmp_signed("<", mine, other), mine, other), floats
                )
                term = builder.fmul(
                    _splat(builder, builder.load(at), STRIP_LANES), earlier, flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        out = _row(context, builder, sums, arguments[5], index(0), doubles)
        result = builder.load(out, align=8)
        for total in partial:
            result = builder.fadd(result, builder.fpext(builder.load(total), doubles))
        builder.store(result, out, align=8)
        return context.get_dummy_value()

    return types.void(weights, times, types.int64, types.int64, types.int64, sums), generate
