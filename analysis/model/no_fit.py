"""Why the likelihood has no maximum, and what the user can do about it."""

import numpy as np

from analysis.arrays import Floats
from analysis.errors import ClosePairsError, NoClosePairs, Notice, Remedy
from analysis.model.epidemic import Epidemic
from analysis.model.kernels import Kernel, PowerLaw, Step
from analysis.model.likelihood import Likelihood, Parameters
from analysis.model.source_pairs import any_close_in_space
from analysis.model.specification import Model
from analysis.requirements import no_pairs_in_space

_UNTIE = Remedy("untie", True, button="Untie the locations")
_RAN_OFF = 3
"""A kernel's parameter that ends further than this from its start counts as running off to infinity."""


class NoMaximum(ClosePairsError):
    """The model is well specified, but the observed times give its likelihood no maximum."""


class NoExcess(NoMaximum):
    """The model needs a positive epidemic part, and the data do not give one."""


def use_link(link: str) -> Remedy:
    return Remedy("link", link, button=f"Use the {link} link")


def require_pairs_in_space(epidemic: Epidemic, types: int) -> None:
    """Refuse a model in which no event could have a source, whatever the times."""
    if len(epidemic.pairs.target) or any_close_in_space(epidemic.neighbourhood):
        return
    if np.ptp(epidemic.delta_km) > 0 or types > 1:
        raise NoClosePairs(
            "There are no close pairs: no event lies within δ of one that could trigger it. Try a larger δ."
        )
    raise no_pairs_in_space(float(epidemic.delta_km[0]))


def require_pairs_for_shapes(epidemic: Epidemic) -> None:
    """Refuse kernels and marks that the observed pairs of an event and a source cannot determine."""
    pairs = epidemic.pairs
    if not len(pairs.target):
        raise no_excess(epidemic)
    if isinstance(epidemic.space, PowerLaw) and _has_ties(epidemic):
        raise NoMaximum(
            "Some close pairs have tied locations, which drive the power law's σ to 0, so the fit has no "
            "maximum. Untie the locations",
            _UNTIE,
            ", or choose another kernel in space.",
        )
    _require_pairs_in_each_step(epidemic.space, pairs.distance_km, "space")
    _require_pairs_in_each_step(epidemic.time, pairs.lag_days, "time")


def _require_pairs_in_each_step(kernel: Kernel, observed: Floats, dimension: str) -> None:
    if not isinstance(kernel, Step):
        return
    counts = np.bincount(kernel.step_of(observed), minlength=len(kernel.knots) + 1)
    if not counts.all():
        raise NoMaximum(
            f"No close pair falls in step {counts.argmin() + 1} of the kernel in {dimension}, so its "
            "height cannot be estimated. Use fewer or wider steps."
        )


def no_excess(epidemic: Epidemic) -> NoExcess:
    cause = "There are no more close pairs than the endemic part explains, so"
    if not (epidemic.shaped or epidemic.marked):
        return NoExcess(
            f"{cause} the log link has no maximum. Use the identity link",
            use_link("identity"),
            ", which allows that.",
        )
    unknown = "a kernel's shape" if epidemic.shaped else "the effect of marks"
    return NoExcess(
        f"{cause} {unknown} cannot be estimated. "
        "Use constant kernels, no marks and the identity link, which allow that."
    )


def no_maximum(
    model: Model, link: str, vector: Floats, point: Likelihood, start: Floats | None = None
) -> NoMaximum:
    """The error for a climb that ended at `vector` without converging. `start` is where the kernels began."""
    name = _least_settled(model, vector, point, vector if start is None else start)
    group, _, _ = name.partition(".")
    other_link = "identity" if link == "log" else "log"
    remedy = {
        "endemic": "Take it out of the endemic formula, or use smaller ranges.",
        "epidemic": Notice(
            "Use fewer marks, merge rare categories, or try the other link", use_link(other_link), "."
        ),
        "space": "Choose a simpler kernel in space, or another δ.",
        "time": "Choose a simpler kernel in time, or another τ.",
    }[group]
    if group == "space" and model.epidemic and _has_ties(model.epidemic):
        remedy = Notice(remedy, " Tied locations can cause this: untie them", _UNTIE, ".")
    return NoMaximum(f"The fit did not converge: the data do not settle '{name}'. ", remedy)


def _least_settled(model: Model, vector: Floats, point: Likelihood, start: Floats) -> str:
    """The name of the parameter to blame."""
    names = model.parameter_names
    epidemic = model.epidemic

    # 1. A kernel's parameter that ran off.
    is_of_kernel = [name.startswith(("space.", "time.")) for name in names]
    moved = np.where(is_of_kernel, np.abs(vector - start), 0)
    if moved.max() > _RAN_OFF:
        return names[int(moved.argmax())]

    # 2. Else the one with the largest score statistic: its gradient over that gradient's standard deviation.
    with np.errstate(all="ignore"):
        score_statistic = np.abs(point.gradient) / np.linalg.norm(point.scores, axis=0)
    name = names[int(np.nan_to_num(score_statistic, nan=np.inf).argmax())]

    # 3. The epidemic intercept only follows a mark that runs off, so name the mark with the largest effect.
    if name == "epidemic.Intercept" and epidemic and epidemic.marked:
        slopes = Parameters.split(model, vector).gamma[1:]
        effects = np.abs(slopes) * epidemic.marks[:, 1:].std(axis=0)
        return f"epidemic.{epidemic.mark_names[1 + int(effects.argmax())]}"
    return name


def _has_ties(epidemic: Epidemic) -> bool:
    """Whether some event has a source at its own location."""
    return bool((epidemic.pairs.distance_km == 0).any())
