"""A power study in words and tables."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from analysis.methods.registry import TESTS, in_sentence
from analysis.power.scenarios import EVENTS_PER_SUBJECT, SHIFT_FACTOR
from analysis.sheets import INTERVAL, RANGES, Sheet, headed
from analysis.summary import Summary, Table
from analysis.units import show_ranges
from analysis.wording import and_list, capital

if TYPE_CHECKING:
    from analysis.power.result import PowerResult


SCENARIOS = {
    "none": "Each data set keeps this study's own places. Its dates are shuffled, and some events are then "
    "re-dated to follow a neighbour.",
    "shift": f"Over the period the eastern regions' population grows {SHIFT_FACTOR}-fold, and the western ones' "
    "shrinks as much. Only the model-based test is told of it.",
    "repeats": f"Each subject has {EVENTS_PER_SUBJECT} events on average, at one address, and a return within τ "
    "is removed. That hides interaction, unless different subjects only are compared.",
}


def power_answer(result: "PowerResult") -> tuple[str, str]:
    """What could be detected, and what else a reader should know."""
    found = {name: bounds for name in result.tests if (bounds := result.detectable_bounds(name))}
    misleading = [name for name in result.tests if result.misleads(name)]
    sentence, notes = _detectable(result, found, misleading) if found else _undetectable(result)
    if misleading:
        rates = {row["test"]: row["rejected"] for row in result.rows() if row["effect"] == 0}
        alarms = and_list([f"{in_sentence(name)} in {rates[name]:.0%}" for name in misleading])
        notes.append(
            f"Beware of false alarms: where there is no interaction, one is reported by {alarms} of data sets, not 5%."
        )
    if result.different_subjects:
        notes.append("Pairs are counted between different subjects.")
    return sentence, " ".join(notes)


def _detectable(
    result: "PowerResult", found: dict[str, tuple[float, float]], misleading: list[str]
) -> tuple[str, list[str]]:
    """`found` has the bounds of each test that reaches four in five."""
    enough = {name: result.detectable(name) or stronger for name, (_, stronger) in found.items()}
    best = min(found, key=lambda name: (enough[name], -result.power(name).sum()))
    if result.detectable(best) is None:
        weaker, stronger = found[best]
        what = f"{stronger:g}, and perhaps a much smaller one,"
        precision = (
            f"The weakest that you would detect so often lies between {weaker:g} and {stronger:g}. "
            "Simulate values between those to find it."
        )
    else:
        what = f"about {enough[best]:.2g}"
        precision = (
            f"A weaker interaction could easily be missed. With {result.runs:,} data sets for each value, its "
            f"Monte Carlo 95% interval is {result.show_interval(best)}."
        )
    data = "these data" if result.scenario == "none" else "such data"
    sentence = (
        f"With {data} you would detect a reproduction number of {what} four times in five, using "
        f"{in_sentence(best)} within {show_ranges(result.delta_km, result.tau_days)}."
    )
    notes = [
        f"At {enough[best]:.2g}, {enough[best] * 100:.2g} events in 100 follow another. Compare that with the answer's "
        "share, and not with the model's fitted number.",
        precision,
    ]
    others = [
        f"{in_sentence(name)} about {effect:.2g} ({result.show_interval(name)})"
        if result.detectable(name)
        else f"{in_sentence(name)} at most {effect:g}"
        for name, effect in enough.items()
        if name != best
    ]
    if others:
        notes.append(f"The others need: {and_list(others)}.")
    weak = [in_sentence(name) for name in result.tests if name not in found and name not in misleading]
    if weak:
        notes.append(capital(f"{and_list(weak)} would need more than {max(result.effects):g}."))
    return sentence, notes


def _undetectable(result: "PowerResult") -> tuple[str, list[str]]:
    ranges = show_ranges(result.delta_km, result.tau_days)
    if len(result.effects) == 1:
        sentence = (
            f"This is how often each test raises a false alarm within {ranges}. It should be 5% or less."
        )
    else:
        sentence = f"No test reliably detects a reproduction number of up to {max(result.effects):g} within {ranges}."
    return sentence, ["Try larger effects to see what could be detected."]


def rejections(result: "PowerResult") -> Table:
    """The share rejected and its 95% interval, by effect and test."""
    cells = {}
    for row in result.rows():
        interval = f"{100 * row['low']:.0f}–{100 * row['high']:.0f}"
        cells[row["effect"], row["test"]] = f"{row['rejected']:.1%} ({interval})"
    done = f"{result.runs:,}" if result.complete else f"the first {result.done.min():,}"
    table = pd.DataFrame(
        {"True reproduction number": f"{effect:g}"}
        | {TESTS[name].title: cells.get((effect, name), "–") for name in result.tests}
        for effect in result.effects
    )
    return Table.of(table, f"Share of {done} simulated data sets with p ≤ 0.05, and its 95% interval.")


def summarise_power(result: "PowerResult") -> Summary:
    about = "How often each test finds a planted interaction"
    return Summary(
        f"Power within {show_ranges(result.delta_km, result.tau_days)}",
        power_answer(result),
        [rejections(result), SCENARIOS[result.scenario]],
        sheets=[Sheet("power", "Power", about, partial(_sheet, result))],
    )


def _sheet(power: "PowerResult") -> pd.DataFrame:
    table = power.to_frame().assign(delta_km=power.delta_km, tau_days=power.tau_days)
    headings = {
        "effect": "True reproduction number",
        "test": "Test",
        **RANGES,
        "runs": "Data sets",
        "rejected": "Share with p ≤ 0.05",
        **INTERVAL,
        "failed": "Data sets with no result",
    }
    return headed(table.assign(test=[TESTS[name].title for name in table["test"]]), headings)
