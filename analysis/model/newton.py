"""Newton's method for β and γ₀ when the kernels are fixed: the inner loop of the model-based test.

With eᵢ = exp(βᵀzᵢ), and xᵢ = Σⱼ f·g / ρᵢ over event i's sources, λᵢ / ρᵢ = eᵢ + γ₀ xᵢ. So it maximises

    Σ log(eᵢ + γ₀ xᵢ) − ∫ρ exp(βᵀz) − γ₀ · exposure,   for γ₀ ≥ bound,

where the exposure is Σⱼ ∫f · ∫g. With uᵢ = eᵢ / (eᵢ + γ₀ xᵢ) and vᵢ = xᵢ / (eᵢ + γ₀ xᵢ):

    gradient       β: Σ u z − ∫ρ e z                  γ₀: Σ v − exposure
    information    β, β: ∫ρ e z zᵀ − Σ u(1 − u) z zᵀ   β, γ₀: Σ u v z      γ₀, γ₀: Σ v²

An event without a source has u = 1 and v = 0, so such events are only counted by cell. The others cost no
`exp`, because eᵢ is a product of one entry from each block of `Cells`, and their terms are summed by cell.
A vector `theta` holds β for block a, β for block b, and then γ₀.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.model.cells import Cells

_MAX_STEPS = 200
_MAX_HALVINGS = 60
_TOLERANCE = 1e-11
"""On the squared length of the last step, in standard errors. That step is still taken."""
_GAMMA = -1
"""The place of γ₀ in `theta`."""
_U, _U_VARIANCE, _UV = range(3)
"""The columns of a block's sums over events: of u, of u(1 − u) and of uv."""


class Maxima(NamedTuple):
    """One row for each arrangement of the times."""

    beta: Floats
    gamma: Floats
    value: Floats
    converged: Bools


class _Events(NamedTuple):
    """One arrangement of the times, as the objective needs it."""

    row_a: Ints
    """For each event that has a source, its row in block a."""
    row_b: Ints
    x: Floats
    sourceless_a: Floats
    """For each row of block a, how many of its events have no source."""
    sourceless_b: Floats
    exposure: float


class _Derivatives(NamedTuple):
    gradient: Floats
    information: Floats
    """Minus the Hessian. Only its lower triangle is filled."""


class _Block(NamedTuple):
    """One block of `Cells` at some β."""

    z: Floats
    weight: Floats
    sourceless: Floats
    offset: int
    """Where its β start in `theta`."""
    rate: Floats
    """exp(βᵀz) for each row."""
    integral: float
    """Σ weight · rate. The product of the two blocks' is ∫ρ exp(βᵀz)."""
    sourceless_term: float
    """Σ βᵀz over the events without a source."""


@compiled
def maximise(
    cells: Cells, region: Ints, interval: Ints, x: Floats, exposure: Floats, start: Floats, bound: float
) -> Maxima:
    """The maximum for each row of `interval`, `x` and `exposure`, climbing from the `theta` in `start`."""
    rows = len(x)
    betas = len(start) - 1
    found = Maxima(np.empty((rows, betas)), np.empty(rows), np.empty(rows), np.empty(rows, np.bool_))
    for row in range(rows):
        events = _split_events(cells, region, interval[row], x[row], exposure[row])
        theta = start.copy()
        value, converged = _climb(cells, events, len(region), theta, bound)
        for k in range(betas):
            found.beta[row, k] = theta[k]
        found.gamma[row] = theta[_GAMMA]
        found.value[row] = value
        found.converged[row] = converged
    return found


@compiled
def _split_events(cells: Cells, region: Ints, interval: Ints, x: Floats, exposure: float) -> _Events:
    """List the events that have a source, and count the others by their row in each block."""
    n = len(region)
    rows_a = np.empty(n, np.int64)
    rows_b = np.empty(n, np.int64)
    listed_x = np.empty(n)
    sourceless_a = np.zeros(len(cells.z_a))
    sourceless_b = np.zeros(len(cells.z_b))
    listed = 0
    for i in range(n):
        row_a = cells.a_of_region[region[i]] + cells.a_of_interval[interval[i]]
        row_b = cells.b_of_interval[interval[i]]
        # There is no branch, because the processor cannot guess which events have a source: every event is
        # written, and only one with a source moves the end of the list.
        is_sourceless = x[i] == 0
        rows_a[listed] = row_a
        rows_b[listed] = row_b
        listed_x[listed] = x[i]
        listed += not is_sourceless
        sourceless_a[row_a] += is_sourceless
        sourceless_b[row_b] += is_sourceless
    return _Events(rows_a[:listed], rows_b[:listed], listed_x[:listed], sourceless_a, sourceless_b, exposure)


@compiled
def _climb(cells: Cells, events: _Events, n: int, theta: Floats, bound: float) -> tuple[float, bool]:
    """Move `theta` to the highest point found. Returns the objective there, and whether it is the maximum."""
    size = len(theta)
    derivatives = _Derivatives(np.empty(size), np.empty((size, size)))
    trial = np.empty(size)

    # 1. Start where the intensity is positive. With no source at all, the objective only grows as γ₀ falls.
    any_source = len(events.x) > 0
    theta[_GAMMA] = max(theta[_GAMMA], bound) if any_source else bound
    value = _objective(cells, events, theta, derivatives)
    if not math.isfinite(value):
        theta[_GAMMA] = 0.0
        value = _objective(cells, events, theta, derivatives)

    for _ in range(_MAX_STEPS):
        # 2. Newton's step. It is in β alone if γ₀ lies on its bound and would go lower.
        step, squared_length = _newton_step(derivatives, size if any_source else size - 1)
        if theta[_GAMMA] <= bound and step[_GAMMA] < 0:
            step, squared_length = _newton_step(derivatives, size - 1)
        is_last = squared_length < _TOLERANCE

        # 3. Cut it short at the bound.
        share = 1.0 if theta[_GAMMA] + step[_GAMMA] >= bound else (bound - theta[_GAMMA]) / step[_GAMMA]
        ends_on_bound = share < 1

        # 4. Halve it until the objective does not fall by more than its rounding error.
        lowest_accepted = value - 1e-13 * (abs(value) + n)
        reached = -math.inf
        for halvings in range(_MAX_HALVINGS):
            for k in range(size):
                trial[k] = theta[k] + share * step[k]
            if ends_on_bound and halvings == 0:
                trial[_GAMMA] = bound  # exactly, so that the caller can tell
            at_trial = value if is_last else _objective(cells, events, trial, derivatives)
            if at_trial >= lowest_accepted:
                reached = at_trial
                break
            share /= 2
        if not math.isfinite(reached):
            break

        # 5. Take it. The derivatives are already those of the new point.
        for k in range(size):
            theta[k] = trial[k]
        value = reached
        if is_last:
            return value, True
    return value, False


@compiled
def _objective(cells: Cells, events: _Events, theta: Floats, derivatives: _Derivatives) -> float:
    """The objective at `theta`, with its derivatives filled in. −inf if some event's intensity is not positive."""
    # 1. The terms that need no pass over the events: those without a source, and the two integrals.
    gamma = theta[_GAMMA]
    a = _block_at(cells.z_a, cells.weight_a, events.sourceless_a, theta, 0)
    b = _block_at(cells.z_b, cells.weight_b, events.sourceless_b, theta, cells.z_a.shape[1])
    value = a.sourceless_term + b.sourceless_term - a.integral * b.integral - gamma * events.exposure

    # 2. One pass over the events with a source, for Σ log(e + γ₀x) and the sums of u and v.
    sums_a = np.zeros((len(a.z), 3))
    sums_b = np.zeros((len(b.z), 3))
    cross_sums = np.zeros((len(a.z), b.z.shape[1]))  # Σ u(1 − u) z_b, by row of block a
    sum_v = 0.0
    sum_v_squared = 0.0
    product = 1.0
    for i in range(len(events.x)):
        row_a = events.row_a[i]
        row_b = events.row_b[i]
        endemic = a.rate[row_a] * b.rate[row_b]
        intensity = endemic + gamma * events.x[i]
        if not 0 < intensity < math.inf:
            return -math.inf
        # One logarithm serves many events: it is taken only when their product nears overflow.
        product *= intensity
        if not 1e-100 < product < 1e100:
            value += math.log(product)
            product = 1.0

        u = endemic / intensity
        v = events.x[i] / intensity
        u_variance = u * (1 - u)
        sum_v += v
        sum_v_squared += v * v
        sums_a[row_a, _U] += u
        sums_a[row_a, _U_VARIANCE] += u_variance
        sums_a[row_a, _UV] += u * v
        sums_b[row_b, _U] += u
        sums_b[row_b, _U_VARIANCE] += u_variance
        sums_b[row_b, _UV] += u * v
        for k in range(b.z.shape[1]):
            cross_sums[row_a, k] += u_variance * b.z[row_b, k]

    # 3. The derivatives in γ₀, and in each block's own β.
    gradient, information = derivatives
    gradient[:] = 0.0
    information[:] = 0.0
    gradient[_GAMMA] = sum_v - events.exposure
    information[_GAMMA, _GAMMA] = sum_v_squared
    moment_a = _add_derivatives(a, sums_a, b.integral, derivatives)
    moment_b = _add_derivatives(b, sums_b, a.integral, derivatives)

    # 4. The information between the blocks. There, ∫ρ e z_b z_aᵀ is the product of their two moments.
    for k in range(b.z.shape[1]):
        for m in range(a.z.shape[1]):
            between = moment_b[k] * moment_a[m]
            for row in range(len(a.z)):
                between -= cross_sums[row, k] * a.z[row, m]
            information[b.offset + k, m] = between
    return value + math.log(product)


@compiled
def _block_at(z: Floats, weight: Floats, sourceless: Floats, theta: Floats, offset: int) -> _Block:
    rate = np.empty(len(z))
    integral = 0.0
    sourceless_term = 0.0
    for row in range(len(z)):
        predictor = 0.0
        for k in range(z.shape[1]):
            predictor += z[row, k] * theta[offset + k]
        rate[row] = math.exp(predictor)
        integral += weight[row] * rate[row]
        sourceless_term += sourceless[row] * predictor
    return _Block(z, weight, sourceless, offset, rate, integral, sourceless_term)


@compiled
def _add_derivatives(block: _Block, sums: Floats, other_integral: float, derivatives: _Derivatives) -> Floats:
    """Add the derivatives in one block's β, and in those and γ₀. Returns its moment, Σ weight · rate · z."""
    gradient, information = derivatives
    z = block.z
    offset = block.offset
    moment = np.zeros(z.shape[1])
    for row in range(len(z)):
        # The row's endemic events: Σ u of them were seen, and its part of ∫ρ e is expected.
        weighted_rate = block.weight[row] * block.rate[row]
        expected = weighted_rate * other_integral
        residual = block.sourceless[row] + sums[row, _U] - expected
        curvature = expected - sums[row, _U_VARIANCE]
        for k in range(z.shape[1]):
            moment[k] += weighted_rate * z[row, k]
            gradient[offset + k] += residual * z[row, k]
            information[_GAMMA, offset + k] += sums[row, _UV] * z[row, k]
            for m in range(k + 1):
                information[offset + k, offset + m] += curvature * z[row, k] * z[row, m]
    return moment


@compiled
def _newton_step(derivatives: _Derivatives, free: int) -> tuple[Floats, float]:
    """information⁻¹ · gradient in the first `free` parameters, and its squared length in standard errors.

    LAPACK is avoided, because its threads would compete with the workers.
    """
    gradient, information = derivatives

    # 1. Cholesky: information = L Lᵀ. Far from the maximum the objective need not be concave. A pivot is
    #    then made positive, so that the step still goes uphill.
    lower = np.empty((free, free))
    for k in range(free):
        for m in range(k + 1):
            rest = information[k, m]
            for c in range(m):
                rest -= lower[k, c] * lower[m, c]
            if m < k:
                lower[k, m] = rest / lower[m, m]
            else:
                lower[k, k] = math.sqrt(max(abs(rest), 1e-12 * abs(information[k, k]), 1e-300))

    # 2. Solve L y = gradient. Then ‖y‖² = gradientᵀ · information⁻¹ · gradient is the squared length.
    step = np.zeros(len(gradient))
    squared_length = 0.0
    for k in range(free):
        rest = gradient[k]
        for c in range(k):
            rest -= lower[k, c] * step[c]
        step[k] = rest / lower[k, k]
        squared_length += step[k] ** 2

    # 3. Solve Lᵀ step = y, in place.
    for k in range(free - 1, -1, -1):
        for c in range(k + 1, free):
            step[k] -= lower[c, k] * step[c]
        step[k] /= lower[k, k]
    return step, squared_length
