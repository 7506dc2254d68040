"""A study in a few lines, for a console or a notebook. No line holds one event's place or marks."""

import html
from typing import TYPE_CHECKING

import numpy as np

from analysis.wording import count, listing, shorten, show_number

if TYPE_CHECKING:
    from analysis.study.study import Study

_ROLES = ("x", "y", "time", "subject", "region")


def as_text(study: "Study") -> str:
    facts = _facts(study)
    width = max(map(len, facts))
    return "\n".join([_heading(study), *(f"  {label:<{width}}  {fact}" for label, fact in facts.items())])


def as_html(study: "Study") -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{label}</th><td {left}>{html.escape(fact)}</td></tr>"
        for label, fact in _facts(study).items()
    )
    return f"<table><caption {left}>{html.escape(_heading(study))}</caption>{rows}</table>"


def _heading(study: "Study") -> str:
    return f"Study: {shorten(study.title)}{' (simulated)' if study.simulated else ''}"


def _facts(study: "Study") -> dict[str, str]:
    roles = study.spec["events"] if study.spec else {}
    facts = {
        "Events": _size(study),
        "Subgroup": " and ".join(map(shorten, study.where)),
        "Period": _period(study),
        "Window": f"{show_number(study.window.area)} km², {count(len(study.regions), 'region')}",
        "Columns": ", ".join(f"{role}={shorten(roles[role])!r}" for role in _ROLES if role in roles),
        "Marks": listing(study.marks),
        "Covariates": listing(study.regions.covariates),
        "Privacy": f"aggregate only, counts under {study.min_count} hidden" if study.aggregate_only else "",
        "Warnings": f"{len(study.warnings)}, in .warnings" if study.warnings else "",
    }
    return {label: fact for label, fact in facts.items() if fact}


def _size(study: "Study") -> str:
    left_out = sum(len(step.rows) for step in study.exclusions)
    is_shown = left_out and not study.aggregate_only
    return f"{study.n:,} ({count(left_out, 'row')} left out)" if is_shown else f"{study.n:,}"


def _period(study: "Study") -> str:
    # Unless the study gives a period, its ends are the first and the last event's times.
    if study.aggregate_only:
        return f"about {count(max(round(float(f'{study.duration:.2g}')), 1), 'day')}"
    length = f"{show_number(study.duration)} {'day' if study.duration == 1 else 'days'}"
    if study.start is None:
        return length
    # A period that ends at midnight holds nothing of the day that begins there.
    last = study.start + np.timedelta64(round(study.duration * 86_400_000) - 1, "ms")
    return f"{study.start:%Y-%m-%d} to {last:%Y-%m-%d} ({length})"
