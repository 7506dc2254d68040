"""A comparison in words. Only a contrast can say that two groups differ, and none says that they are alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from analysis.groups.contrast import Contrast
from analysis.nulls.result import LEVEL
from analysis.units import show_ranges
from analysis.wording import and_list, capital, count, shorten, show_interval, show_ratio

if TYPE_CHECKING:
    from analysis.groups.compare import Comparison

_MOST_NAMED = 4


def sentences(comparison: "Comparison") -> list[str]:
    """The first says whether the groups differ."""
    made = comparison.contrasts_with_intervals
    clear = sorted((contrast for contrast in made if contrast.differs), key=lambda one: one.p_value)
    groups = f"the groups by {shorten(comparison.by)}"
    scope = next((group.answer.scope for group in comparison.groups.values() if group.answer), "")
    within = ", ".join(
        filter(None, [f"within {show_ranges(comparison.delta_km, comparison.tau_days)}", scope])
    )
    if not made:
        return [f"There are too few close pairs to compare {groups}, {within}.", *_excesses(comparison)]
    if clear:
        opening = f"{capital(groups)} differ in their excess of close pairs, {within}."
        return [opening, _figures(clear), *_excesses(comparison), *_what_differs(comparison, clear)]
    return [
        f"There is no clear difference between {groups}, {within}.",
        _figures(made) + _what_is_left_open(made),
        *_excesses(comparison, is_mistaken_for_a_difference=True),
    ]


def quoted_names(names: Sequence[str]) -> str:
    quoted = [f"“{shorten(name)}”" for name in names]
    if len(names) <= _MOST_NAMED:
        return and_list(quoted)
    return and_list([*quoted[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"])


def _figures(contrasts: Sequence[Contrast]) -> str:
    """Those of the contrast with the smallest p."""
    first = min(contrasts, key=lambda one: one.p_value)
    assert first.ratio_interval is not None
    name, reference = (quoted_names([group]) for group in first.groups)
    interval = show_interval(first.ratio_interval)
    opening = (
        "Against chance"
        if len(contrasts) == 1
        else f"In the clearest of {len(contrasts)} contrasts, against chance"
    )
    return (
        f"{opening}, close pairs are {show_ratio(first.ratio)} times as common in {name} as in {reference} "
        f"(95% interval {interval})."
    )


def _what_is_left_open(contrasts: Sequence[Contrast]) -> str:
    if min(contrast.p_value for contrast in contrasts) <= LEVEL:
        return " Among so many, chance can give that."
    return " That includes 1, but does not show that they are alike."


def _excesses(comparison: "Comparison", *, is_mistaken_for_a_difference: bool = False) -> list[str]:
    """Which groups have an excess of their own."""
    groups = comparison.groups

    def have(finding: str, what: str) -> str:
        names = [name for name, group in groups.items() if group.adjusted_finding == finding]
        return f"{quoted_names(names)} {'has' if len(names) == 1 else 'have'} {what}" if names else ""

    findings = {group.adjusted_finding for group in groups.values()} - {"too_few"}
    told = []
    if findings:
        excesses = filter(
            None, [have("holds", "an excess that holds up"), have("fragile", "a fragile excess")]
        )
        tested = count(sum(group.answer is not None for group in groups.values()), "group")
        told.append(f"Allowing for {tested}, {', and '.join(excesses) or 'none has a clear excess'}.")
    if is_mistaken_for_a_difference and len(findings) > 1:
        told.append("That the groups have different findings is no evidence that they differ.")
    if too_few := have("too_few", "too few pairs to tell."):
        told.append(too_few)
    return told


def _what_differs(comparison: "Comparison", clear: Sequence[Contrast]) -> list[str]:
    involved = {name for contrast in clear for name in contrast.groups}
    text = (
        "That need not mean more spread: at the same spread per event, a sparser group has the higher ratio"
    )
    if any(comparison.groups[name].finding == "fragile" for name in involved):
        text += ", and whatever makes an excess fragile can make the difference too"
    return [f"{text}."]


def comparison_in_methods(comparison: "Comparison", *_: object) -> list[str]:
    return [
        f"Each of {len(comparison.groups)} groups by {comparison.by} was analysed at the same δ and τ, with p "
        "adjusted over the groups (Holm 1979). Each was compared with the largest by the ratio of their sizes, "
        "with the two jackknife variances added on the log scale."
    ]
