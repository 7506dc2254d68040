"""Newton's method for β and γ₀ when the kernels are fixed: the inner loop of the model-based test.

With eᵢ = exp(βᵀzᵢ), and xᵢ = Σⱼ f·g / ρᵢ over event i's sources, it maximises

    Σ log(eᵢ + γ₀ xᵢ) − ∫ρ exp(βᵀz) − γ₀ · exposure,   for γ₀ ≥ bound.

An event without a source adds βᵀzᵢ, so such events are only counted by cell. The others cost no `exp`,
because eᵢ is a product of two table entries, and their derivatives are summed by cell.
"""

import math

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.model.endemic import Cells

_MAX_STEPS = 200
_TOLERANCE = 1e-11
"""On the squared length of the last step, in standard errors. That step is still taken."""


@compiled
def maximise(
    cells: Cells, region: Ints, interval: Ints, x: Floats, exposure: Floats, start: Floats, bound: float
) -> Floats:
    """For each row of `interval`, `x` and `exposure`: β, γ₀, the maximum, and 1 if it was reached."""
    n, p = len(region), len(start)
    result = np.zeros((len(x), p + 2))
    a, b, exposed = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)
    slope, curve, factor = np.empty(p), np.empty((p, p)), np.empty((p, p))
    theta, trial, step = np.empty(p), np.empty(p), np.empty(p)
    for row in range(len(x)):
        alone_a, alone_b, count = np.zeros(len(cells.z_a)), np.zeros(len(cells.z_b)), 0
        for i in range(n):
            k = interval[row, i]
            a[count] = cells.a_of_region[region[i]] + cells.a_of_interval[k]
            b[count], exposed[count] = cells.b_of_interval[k], x[row, i]
            alone = x[row, i] == 0
            alone_a[a[count]] += alone
            alone_b[b[count]] += alone
            count += not alone
        events = (a[:count], b[:count], exposed[:count], alone_a, alone_b, exposure[row])

        for k in range(p):
            theta[k] = start[k]
        theta[-1] = max(theta[-1], bound) if count else bound
        value = _evaluate(cells, events, theta, slope, curve)
        if not math.isfinite(value):
            theta[-1] = 0.0
            value = _evaluate(cells, events, theta, slope, curve)
        for _ in range(_MAX_STEPS):
            gain = _solve(curve, slope, p if count else p - 1, factor, step)
            if theta[-1] <= bound and step[-1] < 0:
                gain = _solve(curve, slope, p - 1, factor, step)
            length = 1.0 if theta[-1] + step[-1] >= bound else (bound - theta[-1]) / step[-1]
            stops_at_bound, reached = length < 1, -math.inf
            for halvings in range(60):
                for k in range(p):
                    trial[k] = theta[k] + length * step[k]
                if stops_at_bound and halvings == 0:
                    trial[-1] = bound
                reached = value if gain < _TOLERANCE else _evaluate(cells, events, trial, slope, curve)
                if reached >= value - 1e-13 * (abs(value) + n):
                    break
                length, reached = length / 2, -math.inf
            if not math.isfinite(reached):
                break
            theta, trial, value = trial, theta, reached
            if gain < _TOLERANCE:
                result[row, p + 1] = 1
                break
        for k in range(p):
            result[row, k] = theta[k]
        result[row, p] = value
    return result


@compiled
def _evaluate(
    cells: Cells,
    events: tuple[Ints, Ints, Floats, Floats, Floats, float],
    theta: Floats,
    slope: Floats,
    curve: Floats,
) -> float:
    """The objective. Fills its gradient, and the lower triangle of minus its Hessian."""
    a, b, x, alone_a, alone_b, exposure = events
    z_a, z_b = cells.z_a, cells.z_b
    p_a, p_b, gamma = z_a.shape[1], z_b.shape[1], theta[-1]
    rate_a, total_a, linear_a = _rates(z_a, cells.weight_a, alone_a, theta, 0)
    rate_b, total_b, linear_b = _rates(z_b, cells.weight_b, alone_b, theta, p_a)
    value = linear_a + linear_b - total_a * total_b - gamma * exposure

    # With u = e / λ and v = x / λ, the sums by row of u, u(1 − u) and uv.
    sums_a, sums_b, across = np.zeros((len(z_a), 3)), np.zeros((len(z_b), 3)), np.zeros((len(z_a), p_b))
    sum_v, sum_vv, product = 0.0, 0.0, 1.0
    for i in range(len(x)):
        row_a, row_b = a[i], b[i]
        endemic = rate_a[row_a] * rate_b[row_b]
        intensity = endemic + gamma * x[i]
        if not 0 < intensity < math.inf:
            return -math.inf
        product *= intensity
        if not 1e-100 < product < 1e100:  # one logarithm serves many events
            value, product = value + math.log(product), 1.0
        u, v = endemic / intensity, x[i] / intensity
        sum_v, sum_vv, spread = sum_v + v, sum_vv + v * v, u * (1 - u)
        sums_a[row_a, 0] += u
        sums_a[row_a, 1] += spread
        sums_a[row_a, 2] += u * v
        sums_b[row_b, 0] += u
        sums_b[row_b, 1] += spread
        sums_b[row_b, 2] += u * v
        for k in range(p_b):
            across[row_a, k] += spread * z_b[row_b, k]

    slope[:], curve[:] = 0.0, 0.0
    slope[-1], curve[-1, -1] = sum_v - exposure, sum_vv
    mean_a = _add_block(z_a, cells.weight_a, rate_a, total_b, alone_a, sums_a, 0, slope, curve)
    mean_b = _add_block(z_b, cells.weight_b, rate_b, total_a, alone_b, sums_b, p_a, slope, curve)
    for k in range(p_b):
        for m in range(p_a):
            mixed = mean_b[k] * mean_a[m]
            for row in range(len(z_a)):
                mixed -= across[row, k] * z_a[row, m]
            curve[p_a + k, m] = mixed
    return value + math.log(product)


@compiled
def _rates(z: Floats, weight: Floats, alone: Floats, theta: Floats, at: int) -> tuple[Floats, float, float]:
    """One block's exp(βᵀz), its weighted sum, and the terms of the events without a source."""
    rate, total, linear = np.empty(len(z)), 0.0, 0.0
    for row in range(len(z)):
        predictor = 0.0
        for k in range(z.shape[1]):
            predictor += z[row, k] * theta[at + k]
        rate[row] = math.exp(predictor)
        total += weight[row] * rate[row]
        linear += alone[row] * predictor
    return rate, total, linear


@compiled
def _add_block(
    z: Floats,
    weight: Floats,
    rate: Floats,
    other_total: float,
    alone: Floats,
    sums: Floats,
    at: int,
    slope: Floats,
    curve: Floats,
) -> Floats:
    """Add one block's own derivatives, and return Σ weight · rate · z."""
    moment = np.zeros(z.shape[1])
    for row in range(len(z)):
        mass = weight[row] * rate[row]
        excess, bend = alone[row] + sums[row, 0] - mass * other_total, mass * other_total - sums[row, 1]
        for k in range(z.shape[1]):
            moment[k] += mass * z[row, k]
            slope[at + k] += excess * z[row, k]
            curve[-1, at + k] += sums[row, 2] * z[row, k]
            for m in range(k + 1):
                curve[at + k, at + m] += bend * z[row, k] * z[row, m]
    return moment


@compiled
def _solve(curve: Floats, slope: Floats, free: int, factor: Floats, step: Floats) -> float:
    """The step in the first `free` parameters, by Cholesky, and its squared length in standard errors.

    Far from the maximum the objective need not be concave. A pivot is then made positive, so that the step
    still goes uphill. LAPACK is avoided, because its threads would compete with the workers.
    """
    step[:] = 0.0
    gain = 0.0
    for k in range(free):
        for m in range(k + 1):
            rest = curve[k, m]
            for c in range(m):
                rest -= factor[k, c] * factor[m, c]
            if m < k:
                factor[k, m] = rest / factor[m, m]
            else:
                factor[k, k] = math.sqrt(max(abs(rest), 1e-12 * abs(curve[k, k]), 1e-300))
        rest = slope[k]
        for c in range(k):
            rest -= factor[k, c] * step[c]
        step[k] = rest / factor[k, k]
        gain += step[k] ** 2
    for k in range(free - 1, -1, -1):
        for c in range(k + 1, free):
            step[k] -= factor[c, k] * step[c]
        step[k] /= factor[k, k]
    return gain
