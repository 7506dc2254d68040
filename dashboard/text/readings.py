"""What the results say, in plain words. They never say that there is no interaction, or prove contagion."""

from collections.abc import Mapping

from analysis.diagnostics.evidence import bands_evidence, finds, is_below_chance, sweep_evidence
from analysis.interaction.registry import TESTS
from analysis.interaction.result import LEVEL, TestResult
from analysis.local.local_knox import LocalKnoxResult
from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep_result import SweepResult
from analysis.study.study import Study
from analysis.units import show_ranges
from analysis.wording import and_list, p_clause

NOT_PROOF = "Contagion gives such a pattern, but so do a shared local cause and a population that moves."
NOT_ABSENCE = "That does not rule interaction out: it may be too weak for these data, or lie at other ranges."
HEAT_KEY = (
    "Red cells hold more close pairs than chance, and blue ones fewer. "
    "★ marks those that survive adjustment for the whole search (adjusted p ≤ 0.05)."
)
BANDS_KEY = "Each cell gives observed over expected pairs, their number and the raw p. ★ survives adjustment."


def heading(study: Study) -> str:
    label = " (simulated data)" if study.simulated and "simulated" not in study.title.lower() else ""
    subgroup = f" with {and_list(study.where)}" if study.where else ""
    return f"{study.title}{label}: {study.n:,} events{subgroup}"


def in_sentence(name: str) -> str:
    return TESTS[name].in_sentence or TESTS[name].title


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def reading(name: str, result: TestResult) -> str:
    p = result.p_value
    if p <= LEVEL:
        return "Strong evidence of interaction" if p <= LEVEL / 5 else "Evidence of interaction"
    if p <= 2 * LEVEL:
        return "A hint, short of evidence"
    if p < 1 - LEVEL:
        return "Consistent with chance"
    return TESTS[name].deficit if is_below_chance(result) else "Too few close pairs to tell"


def answer(results: Mapping[str, TestResult], delta_km: float, tau_days: float) -> tuple[str, str]:
    """One sentence on what the tests say, and a second on how to take it."""
    if not results:
        return "No test could be run with these settings.", ""
    ranged = any(TESTS[name].uses_ranges for name in results)
    opening = f"Within {show_ranges(delta_km, tau_days)}, " if ranged else ""
    yes = [name for name in results if finds(results[name])]
    no = [name for name in results if name not in yes]
    pattern = "more events close in both space and time than chance explains"
    if not yes:
        subject = "no test finds" if len(no) > 1 else f"{in_sentence(no[0])} does not find"
        return capital(f"{opening}{subject} {pattern}."), NOT_ABSENCE
    if not no and len(yes) > 1:
        return capital(f"{opening}every test finds {pattern}."), NOT_PROOF
    named = and_list([f"{in_sentence(name)} ({p_clause(results[name].p_value)})" for name in yes])
    sentence = f"{opening}{named} {'finds' if len(yes) == 1 else 'find'} {pattern}"
    if not no:
        return capital(f"{sentence}."), NOT_PROOF
    sentence += f"; {and_list([in_sentence(name) for name in no])} {'does' if len(no) == 1 else 'do'} not."
    senses = "; ".join(f"{in_sentence(name)} to {TESTS[name].sensitive_to}" for name in (*yes, *no))
    return capital(sentence), f"The tests respond to different things: {senses}."


def sweep_answer(result: SweepResult) -> tuple[str, str]:
    evidence = sweep_evidence(result)
    if not evidence.p_overall:
        return "No cell of this grid has a result.", "Try larger ranges."
    size = f"{len(result.deltas_km)} × {len(result.taus_days)}"
    overall = and_list([f"{in_sentence(name)} {p_clause(p)}" for name, p in evidence.p_overall.items()])
    detail = f"For the whole {size} grid: {overall}."
    if evidence.strongest is None:
        if cells := evidence.unadjusted:
            detail += f" Raw p ≤ 0.05 in {cells} of the cells is no more than a search can turn up by chance."
        return "No evidence of interaction survives the search over these ranges.", f"{detail} {NOT_ABSENCE}"
    counts = and_list([f"{cells} for {in_sentence(name)}" for name, cells in evidence.survivors.items()])
    return (
        f"Evidence of interaction survives the search, and is strongest within {show_ranges(*evidence.strongest)}.",
        f"Cells that survive: {counts}. {detail}",
    )


def bands_answer(result: BandsResult) -> str:
    survivors, strongest = bands_evidence(result)
    if strongest is None:
        return "Allowing for the number of bands, none holds more pairs than chance explains."
    row, column = strongest
    hold = "holds" if survivors == 1 else "hold"
    return (
        f"Allowing for the number of bands, {survivors} of {result.counts.size} {hold} more pairs than chance "
        f"explains. The largest excess is {result.ratios[strongest]:.2f} times the expected count, at distance "
        f"“{result.distance_labels[row]}” and lag “{result.lag_labels[column]}”."
    )


def local_answer(result: LocalKnoxResult) -> str:
    count = int(result.flagged.sum())
    if not count:
        return (
            "No single event has more close neighbours than chance explains, at a false discovery rate of 5%."
        )
    subject = "1 event has" if count == 1 else f"{count:,} events have"
    return f"{subject} more close neighbours than chance explains, at a false discovery rate of 5%."


def notes(results: Mapping[str, TestResult]) -> list[str]:
    """What each test adds to its row. The note of a test with a table of its own goes with that table."""
    tests = [(TESTS[name], result) for name, result in results.items()]
    return [f"{test.title}: {test.note(result)}" for test, result in tests if test.note and not test.table]
