"""The answer's ratio, and the same under each check."""

from analysis.findings import Findings
from analysis.nulls.scope import closeness
from analysis.verdict.answer import Answer
from analysis.verdict.tables import CheckRow, how_found, rows_of
from analysis.wording import capital, p_clause, show_ratio_with
from dashboard.charts.colours import BLUE, MUTED, ORANGE
from dashboard.charts.journal.canvas import Drawing
from dashboard.charts.journal.forest import Estimate, Panel, Symbol, forest

_MAIN = Symbol("Main result", "D")
_CHECKS = {
    True: Symbol("Check holds", colour=BLUE),
    False: Symbol("Check fails", colour=ORANGE, is_open=True),
}
_NO_VOTE = Symbol("Check has no vote", "s", MUTED)


def draw(findings: Findings, width_mm: float) -> Drawing:
    answer = findings["answer"]
    panel = Panel([_estimate(row, answer) for row in rows_of(answer)], "Observed / expected close pairs")
    scope = f", {answer.scope}" if answer.scope else ""
    checks = ", and the same under stricter nulls. A check holds if p ≤ 0.05" if answer.checks else ""
    search = " A search picked the ranges, so the ratios are on the high side." if answer.searched else ""
    caption = (
        f"Observed over expected pairs of events {closeness(answer.delta_km, answer.tau_days, answer.same_time)}"
        f"{scope}{checks}. Lines are 95% intervals on a logarithmic scale, and the dashed line marks "
        f"chance.{search} The main {how_found(answer)}"
    )
    return Drawing(forest([panel], width_mm), caption)


def _estimate(row: CheckRow, answer: Answer) -> Estimate:
    size = row.size
    check = answer.checks.get(row.name)
    if size is None:
        return Estimate(row.label, [capital(row.outcome)])
    label = row.label
    if answer.searched:
        label += f" ({closeness(size.delta_km, size.tau_days, answer.same_time).removeprefix('within ')})"
    if not size.expected:
        return Estimate(label, ["No pairs"])
    symbol = _MAIN if check is None else _CHECKS[bool(check.holds)] if check.votes else _NO_VOTE
    figures = [show_ratio_with(size.ratio, size.interval), p_clause(row.p_value)]
    return Estimate(label, figures, size.ratio, size.interval, symbol)
