"""A comparison in words. Only a contrast can say that two groups differ, and none says that they are alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from analysis.groups.contrast import Contrast
from analysis.groups.estimates import show_points
from analysis.nulls.result import LEVEL
from analysis.wording import and_list, capital, count, shorten

if TYPE_CHECKING:
    from analysis.groups.compare import Comparison

_MOST_NAMED = 4


def sentences(comparison: "Comparison") -> list[str]:
    """The first says whether the groups differ."""
    made = comparison.contrasts_with_intervals
    groups = f"the groups by {shorten(comparison.by)}"
    scope = next((group.answer.scope for group in comparison.groups.values() if group.answer), "")
    within = ", ".join(filter(None, [comparison.closeness, scope]))
    if not made:
        return [f"There are too few close pairs to compare {groups}, {within}.", *_excesses(comparison)]
    shares = f"the share of events that follow an earlier one {within}"
    if clear := [contrast for contrast in made if contrast.differs]:
        return [f"{capital(groups)} differ in {shares}.", _figures(clear), *_excesses(comparison)]
    return [
        f"There is no clear difference between {groups}, in {shares}.",
        f"{_figures(made)} {_what_is_left_open(_clearest(made))}",
        *_excesses(comparison, is_mistaken_for_a_difference=True),
    ]


def quoted_names(names: Sequence[str]) -> str:
    quoted = [f"“{shorten(name)}”" for name in names]
    if len(names) <= _MOST_NAMED:
        return and_list(quoted)
    return and_list([*quoted[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"])


def _clearest(contrasts: Sequence[Contrast]) -> Contrast:
    return min(contrasts, key=lambda one: one.share_p_value)


def _higher_first(contrast: Contrast) -> list[str]:
    return [quoted_names([name]) for name in contrast.groups[:: 1 if contrast.first_is_higher else -1]]


def _figures(contrasts: Sequence[Contrast]) -> str:
    first = _clearest(contrasts)
    assert first.share_difference is not None
    assert first.share_difference_interval is not None
    sign = 1 if first.first_is_higher else -1
    low, high = map(show_points, sorted(sign * end for end in first.share_difference_interval))
    higher, lower = _higher_first(first)
    opening = "It" if len(contrasts) == 1 else f"In the clearest of {len(contrasts)} contrasts, it"
    points = show_points(sign * first.share_difference)
    return (
        f"{opening} comes out {points} percentage points higher in {higher} than in {lower} "
        f"(95% interval {low} to {high})."
    )


def _what_is_left_open(clearest: Contrast) -> str:
    if clearest.is_beyond_chance:
        return f"But {_higher_first(clearest)[0]} has no excess that holds up, so that shows no difference in spread."
    if clearest.share_p_value <= LEVEL:
        return "Among so many, chance can give that."
    return "That includes 0, but does not show that they are alike."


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


def comparison_in_methods(comparison: "Comparison", *_: object) -> list[str]:
    searched = any(group.searched for group in comparison.groups.values())
    return [
        f"Each of {len(comparison.groups)} groups by {comparison.by} was tested by itself"
        f"{', with its own search of ranges,' if searched else ''} and measured at the same δ and τ, with p adjusted "
        "over the groups (Holm 1979). Each was compared with the largest by the difference between their shares of "
        "events that follow an earlier one, with the margins of the two intervals added in squares. Groups were "
        "said to differ only if that difference had an adjusted p ≤ 0.05, and the higher group's own excess held."
    ]
