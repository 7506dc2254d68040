"""The answer as text for an email."""

import math
from collections.abc import Iterable
from importlib.metadata import version

from analysis.errors import Caution
from analysis.study.study import Study, heading
from analysis.verdict.answer import Answer
from analysis.verdict.tables import how_found, ratio_of, rows_of
from analysis.wording import p_clause
from dashboard.features.answer.entry import ANSWER
from dashboard.text.remedies import for_page


def summary_to_copy(study: Study, answer: Answer, applied: str, warnings: Iterable[str]) -> str:
    """Plain text that stands alone in an email. `applied` is what was done to the data, in words."""
    cautions = [f"Note: {for_page(warning)}" for warning in warnings if isinstance(warning, Caution)]
    checks = [
        f"- {row.label}: {f'{ratio_of(row.size)} times chance, ' if row.size else ''}{p_clause(row.p_value)} "
        f"({row.outcome})"
        for row in rows_of(answer)[1:]
        if not math.isnan(row.p_value)
    ]
    paragraphs = [
        f"{heading(study)}. {ANSWER.question}",
        f"{answer.title}. {answer.summary}",
        "\n".join(["Checks, each with its 95% interval:", *checks]) if checks else "",
        *cautions,
        " ".join(filter(None, [applied, study.read_line])),
        f"Close Pairs {version('closepairs')} shuffled the dates among the places. {how_found(answer)}",
    ]
    return "\n\n".join(filter(None, paragraphs))
