"""Finding the maximum of the likelihood without help, or saying why there is none."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.arrays import Floats
from analysis.engine.run import Run
from analysis.errors import ClosePairsError, NoClosePairs
from analysis.model.bfgs import ascend, is_maximum
from analysis.model.kernels import Kernel, PowerLaw, Step
from analysis.model.likelihood import Likelihood, Parameters, likelihood
from analysis.model.refit import FixedKernels, endemic_only
from analysis.model.source_pairs import any_close_in_space
from analysis.model.specification import Epidemic, Model
from analysis.requirements import no_pairs_in_space

_ATTEMPTS = 2


class NoExcess(ClosePairsError):
    """The model needs a positive epidemic part, and the data do not give one."""


def parameter_names(model: Model) -> tuple[str, ...]:
    groups = {"endemic": model.endemic.names}
    if part := model.epidemic:
        groups |= {"epidemic": part.mark_names, "space": part.space.names, "time": part.time.names}
    return tuple(f"{group}.{name}" for group, names in groups.items() for name in names)


def estimate(model: Model, link: str, run: Run) -> tuple[Floats, Likelihood, bool]:
    """The estimates, the likelihood there, and whether γ₀ lies on its bound."""
    beta, part = endemic_only(model).beta, model.epidemic
    if part is None:
        return _converged(model, beta, likelihood(model, link, beta), beta)
    if not len(part.pairs.target) and not any_close_in_space(part.near):
        if np.ptp(part.delta_km) > 0 or model.types > 1:
            raise NoClosePairs(
                "There are no close pairs: no event lies within δ of one that could trigger it. Try a larger δ."
            )
        raise no_pairs_in_space(float(part.delta_km[0]))

    def evaluate(link: str, vector: Floats) -> Likelihood:
        run.check()
        return likelihood(model, link, vector)

    if not part.shaped and len(part.mark_names) == 1:
        vector, _, at_bound = _with_fixed_kernels(model, part, np.empty(0), np.empty(0))
        if link == "log":
            if vector[-1] <= 0:
                raise _no_excess(part)
            vector[-1] = np.log(vector[-1])
        return _converged(model, vector, evaluate(link, vector), np.r_[beta, vector[-1]], at_bound)

    _require_pairs_for_shapes(part)
    failures = []
    for start in itertools.islice(_starts(model, part, run), _ATTEMPTS):
        if link == "identity" and len(part.mark_names) > 1:
            vector = ascend(partial(evaluate, link), start)
        else:  # without marks the two links describe one model, and the log scale is far easier to climb
            vector = _ascend_on_log_scale(model, part, partial(evaluate, "log"), start)
            if link == "identity":
                vector[len(beta)] = np.exp(vector[len(beta)])
        point = evaluate(link, vector)
        if is_maximum(point.scores, point.gradient):
            return vector, point, False
        failures.append(_no_maximum(model, vector, point, start))
    raise failures[0] if failures else _no_excess(part)


@np.errstate(all="ignore")
def _ascend_on_log_scale(
    model: Model, part: Epidemic, evaluate: Callable[[Floats], Likelihood], start: Floats
) -> Floats:
    """Climb in log T_R instead of log γ₀, which must follow a kernel's size along a narrow, curved ridge."""
    at, shapes = len(model.endemic.names), len(model.endemic.names) + len(part.mark_names)
    radius, span = part.radii_km.max(keepdims=True), part.spans_days(model.study.t).max(keepdims=True)

    def shifted(vector: Floats, sign: int) -> tuple[Floats, Floats]:
        """The vector with ± log(∫f · ∫g) added to its intercept, and that logarithm's gradient."""
        _, _, theta_f, theta_g = Parameters.split(model, vector)
        in_space, in_time = part.space.integral(theta_f, radius), part.time.integral(theta_g, span)
        moved, slope = vector.copy(), np.zeros(len(vector))
        moved[at] += sign * np.log(in_space * in_time)[0]
        slope[shapes:] = np.r_[
            part.space.integral_gradient(theta_f, radius)[:, 0] / in_space,
            part.time.integral_gradient(theta_g, span)[:, 0] / in_time,
        ]
        return moved, slope

    def in_t_r(vector: Floats) -> Likelihood:
        plain, slope = shifted(vector, -1)
        point = evaluate(plain)
        scores = point.scores - np.outer(point.scores[:, at], slope)
        return replace(point, scores=scores, gradient=point.gradient - point.gradient[at] * slope)

    logged = start.copy()
    logged[at] = np.log(start[at])
    return shifted(ascend(in_t_r, shifted(logged, 1)[0]), -1)[0]


def _with_fixed_kernels(
    model: Model, part: Epidemic, theta_f: Floats, theta_g: Floats
) -> tuple[Floats, float, bool]:
    fixed = FixedKernels.of(model, part, theta_f, theta_g)
    start = np.append(endemic_only(model).beta, 0.0)
    (found,) = fixed.refit(model.study.t[None], model.interval[None], part.pairs, start)
    return found[:-2], float(found[-2]), bool(found[-3] <= fixed.bound)


def _starts(model: Model, part: Epidemic, run: Run) -> Iterator[Floats]:
    """Starting points with γ₀ > 0 on the identity scale, best first, from kernels of several widths."""
    found = []
    for theta_f in _guesses(part.space, part.pairs.distance_km, (0.01, 0.05, 0.2, 0.6)):
        for theta_g in _guesses(part.time, part.pairs.lag_days, (0.02, 0.15, 0.7)):
            run.check()
            vector, value, _ = _with_fixed_kernels(model, part, theta_f, theta_g)
            if vector[-1] > 0:
                found.append((value, np.r_[vector, np.zeros(len(part.mark_names) - 1), theta_f, theta_g]))
    return (vector for _, vector in sorted(found, key=lambda start: -start[0]))


def _guesses(kernel: Kernel, observed: Floats, shares: tuple[float, ...]) -> list[Floats]:
    if not kernel.names:
        return [np.empty(0)]
    apart = observed[observed > 0]
    return [kernel.guess(scale) for scale in np.unique(np.quantile(apart, shares))] if len(apart) else []


def _require_pairs_for_shapes(part: Epidemic) -> None:
    _, _, distance, lag = part.pairs
    if not len(distance):
        raise _no_excess(part)
    if isinstance(part.space, PowerLaw) and (distance == 0).any():
        raise ClosePairsError(
            "Some close pairs have tied locations, which drive the power law's σ to 0, so the fit has no "
            "maximum. Untie the locations (--untie), or choose another kernel in space."
        )
    for name, kernel, observed in (("space", part.space, distance), ("time", part.time, lag)):
        if isinstance(kernel, Step):
            counts = np.bincount(kernel.step_of(observed), minlength=len(kernel.knots) + 1)
            if not counts.all():
                raise ClosePairsError(
                    f"No close pair falls in step {counts.argmin() + 1} of the kernel in {name}, so its "
                    "height cannot be estimated. Use fewer or wider steps."
                )


def _converged(
    model: Model, vector: Floats, point: Likelihood, start: Floats, at_bound: bool = False
) -> tuple[Floats, Likelihood, bool]:
    free = len(vector) - at_bound
    if not is_maximum(point.scores[:, :free], point.gradient[:free]):
        raise _no_maximum(model, vector, point, start)
    return vector, point, at_bound


def _no_excess(part: Epidemic) -> NoExcess:
    needs = "a kernel's shape" if part.shaped else "the effect of marks" if len(part.mark_names) > 1 else ""
    return NoExcess(
        "There are no more close pairs than the endemic part explains, so "
        + (f"{needs} cannot be estimated. " if needs else "the log link has no maximum. ")
        + "Use constant kernels, no marks and the identity link, which allow that."
    )


def _no_maximum(model: Model, vector: Floats, point: Likelihood, start: Floats) -> ClosePairsError:
    """Name the parameter that ran furthest, and the remedy that suits it."""
    part, names = model.epidemic, parameter_names(model)
    with np.errstate(all="ignore"):
        pull = np.nan_to_num(np.abs(point.gradient) / np.linalg.norm(point.scores, axis=0), nan=np.inf)
    name = names[int(pull.argmax())]
    if part:
        moved = np.abs(vector - start)
        moved[: len(names) - len(part.space.names) - len(part.time.names)] = 0
        if moved.max() > 3:
            name = names[int(moved.argmax())]
        elif name == "epidemic.Intercept" and len(part.mark_names) > 1:
            gamma = np.abs(Parameters.split(model, vector).gamma[1:]) * part.marks[:, 1:].std(axis=0)
            name = f"epidemic.{part.mark_names[1 + int(gamma.argmax())]}"
    group = name.partition(".")[0]
    remedy = {
        "endemic": "Take it out of the endemic formula, or use smaller ranges.",
        "epidemic": "Use fewer marks, merge rare categories, or try the other link.",
        "space": "Choose a simpler kernel in space, or another δ.",
        "time": "Choose a simpler kernel in time, or another τ.",
    }[group]
    if part and group == "space" and (part.pairs.distance_km == 0).any():
        remedy += " Tied locations can cause this: untie them (--untie)."
    return ClosePairsError(f"The fit did not converge: the data do not settle '{name}'. {remedy}")
