"""Three inner loops in LLVM's portable vector types, where its vectoriser cannot find them by itself.

All read C-contiguous arrays without bounds checks. Their callers have plain twins in the tests.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
"""Permutations that the pair kernels handle side by side."""

STRIP_ROWS = 3
STRIP_LANES = 16
"""3 × 16 keeps the sums and their operands in AVX2's sixteen registers."""
FEATURES = 16
"""So many float32 features of an event fill one cache line."""


def _row_pointer(context: Any, builder: Any, array_type: Any, array: Any, row: Any, vector_type: Any) -> Any:
    """A pointer to array[row] as one vector, for an array with as many columns as the vector has lanes."""
    data = context.make_array(array_type)(context, builder, array).data
    offset = builder.mul(row, row.type(vector_type.count))
    return builder.bitcast(builder.gep(data, [offset]), vector_type.as_pointer())


def _broadcast(builder: Any, value: Any, lanes: int) -> Any:
    """A vector with `value` in every lane."""
    vector_type = ir.VectorType(value.type, lanes)
    in_first_lane = builder.insert_element(vector_type(ir.Undefined), value, ir.IntType(32)(0))
    all_from_first_lane = ir.VectorType(ir.IntType(32), lanes)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first_lane)


# In an intrinsic, the function's parameters are Numba's types. The values come to `generate`, as `arguments`.


@intrinsic
def close_lanes(_: Any, times: Any, i: Any, j: Any, limit: Any) -> Any:
    """An integer whose bit l is set if |times[i, l] − times[j, l]| ≤ limit, for float64 `times` (n × LANES)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        time_array, first, second, longest_lag = arguments
        doubles = ir.VectorType(ir.DoubleType(), LANES)

        def times_of(event: Any) -> Any:
            return builder.load(_row_pointer(context, builder, times, time_array, event, doubles), align=8)

        # 1. The pair's lag in every lane.
        absolute = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(doubles, [doubles]), f"llvm.fabs.v{LANES}f64"
        )
        lag = builder.call(absolute, [builder.fsub(times_of(first), times_of(second))])

        # 2. A comparison gives one bit per lane, and these are read as an integer.
        is_close = builder.fcmp_ordered("<=", lag, _broadcast(builder, longest_lag, LANES))
        return builder.zext(builder.bitcast(is_close, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(times, types.int64, types.int64, types.float64), generate


@intrinsic
def add_weighted_minima(_: Any, weights: Any, times: Any, i: Any, j: Any, count: Any, sums: Any) -> Any:
    """sums[l] += Σ weights[r, c] · min(times[i + r, l], times[j + c, l]) over r < STRIP_ROWS and c < count.

    `weights` and `times` (n × STRIP_LANES) are float32, and `sums` is float64. Times must be +0 or more:
    such floats are ordered as their bits are, and an integer minimum leaves the float units to the products.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        weight_array, time_array, first_row, first_column, columns, sum_array = arguments
        floats = ir.VectorType(ir.FloatType(), STRIP_LANES)
        bits = ir.VectorType(ir.IntType(32), STRIP_LANES)
        doubles = ir.VectorType(ir.DoubleType(), STRIP_LANES)
        index = first_row.type
        weight_table = context.make_array(weights)(context, builder, weight_array)

        def time_bits(event: Any) -> Any:
            return builder.load(_row_pointer(context, builder, times, time_array, event, bits), align=4)

        def weight_at(row: int, column: Any) -> Any:
            pointer = cgutils.get_item_pointer(context, builder, weights, weight_table, [index(row), column])
            return _broadcast(builder, builder.load(pointer), STRIP_LANES)

        # 1. Each row's times, and a sum for it that starts at 0, stay in registers.
        row_times = [time_bits(builder.add(first_row, index(row))) for row in range(STRIP_ROWS)]
        row_sums = [cgutils.alloca_once_value(builder, floats(None)) for _ in range(STRIP_ROWS)]

        # 2. Each column's times are loaded once, and serve all the rows.
        with cgutils.for_range(builder, columns) as loop:
            column_time = time_bits(builder.add(first_column, loop.index))
            for row, (row_time, row_sum) in enumerate(zip(row_times, row_sums, strict=True)):
                row_is_earlier = builder.icmp_signed("<", row_time, column_time)
                earlier = builder.bitcast(builder.select(row_is_earlier, row_time, column_time), floats)
                # "contract" lets the product and the sum become one instruction.
                term = builder.fmul(weight_at(row, loop.index), earlier, flags=["contract"])
                builder.store(builder.fadd(builder.load(row_sum), term, flags=["contract"]), row_sum)

        # 3. The rows' sums join the totals in double precision.
        totals_pointer = _row_pointer(context, builder, sums, sum_array, index(0), doubles)
        totals = builder.load(totals_pointer, align=8)
        for row_sum in row_sums:
            totals = builder.fadd(totals, builder.fpext(builder.load(row_sum), doubles))
        builder.store(totals, totals_pointer, align=8)
        return context.get_dummy_value()

    return types.void(weights, times, types.int64, types.int64, types.int64, sums), generate


@intrinsic
def products_by_lag(
    _: Any, features: Any, events: Any, times: Any, groups: Any, balances: Any, sums: Any
) -> Any:
    """sums[f] = Σ features[events[i], f] · features[events[j], f] · (times[j] − times[i]) over i < j, in one pass.

    A time is added for each earlier event and taken away for each later one. So each event adds its time, times its
    feature, times a balance: the earlier events' features less the later ones'.

    Only the pairs within a group count. `groups` has each event's, or −1 for none, and is None if all are in one.
    `balances` must start at minus each group's total, and are overwritten. `features` (n × FEATURES) are float32, and
    `events` and `groups` int32.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        feature_array, event_array, time_array, group_array, balance_array, sum_array = arguments
        floats = ir.VectorType(ir.FloatType(), FEATURES)
        doubles = ir.VectorType(ir.DoubleType(), FEATURES)
        index = ir.IntType(64)

        def item(array_type: Any, array: Any, at: Any) -> Any:
            return builder.load(
                builder.gep(context.make_array(array_type)(context, builder, array).data, [at])
            )

        def balance_of(group: Any) -> Any:
            return _row_pointer(context, builder, balances, balance_array, group, doubles)

        def add_event(event: Any, time: Any, balance: Any) -> None:
            pointer = _row_pointer(context, builder, features, feature_array, event, floats)
            own = builder.fpext(builder.load(pointer, align=4), doubles)
            # The event leaves the later ones, adds its term, and joins the earlier ones.
            of_others = builder.fadd(builder.load(balance, align=8), own)
            timed = builder.fmul(own, _broadcast(builder, time, FEATURES))
            term = builder.fmul(timed, of_others, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
            builder.store(builder.fadd(of_others, own), balance, align=8)

        # 1. The sums stay in registers, and so does the balance if there is only one.
        total = cgutils.alloca_once_value(builder, doubles(None))
        is_one_group = isinstance(groups, types.NoneType)
        if is_one_group:
            only_balance = cgutils.alloca_once_value(builder, builder.load(balance_of(index(0)), align=8))

        # 2. Walk the events in order of time.
        count = context.make_array(events)(context, builder, event_array).nitems
        with cgutils.for_range(builder, count) as loop:
            event = builder.sext(item(events, event_array, loop.index), index)
            time = item(times, time_array, loop.index)
            if is_one_group:
                add_event(event, time, only_balance)
            else:
                group = builder.sext(item(groups, group_array, event), index)
                with builder.if_then(builder.icmp_signed(">=", group, index(0))):
                    add_event(event, time, balance_of(group))

        sums_pointer = _row_pointer(context, builder, sums, sum_array, index(0), doubles)
        builder.store(builder.load(total), sums_pointer, align=8)
        return context.get_dummy_value()

    return types.void(features, events, times, groups, balances, sums), generate
