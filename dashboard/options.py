"""Settings as text: one table for the command line, the page's URL and the report's command."""

import math
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.errors import ClosePairsError, Notice, Remedy
from analysis.methods.registry import TESTS, chosen_tests
from analysis.study.settings import CHOICES, DEFAULT_SEED, MAX_GRID_STEPS, Settings
from analysis.units import parse_distance, parse_duration, spell_distance, spell_duration, tidy
from analysis.wording import shorten


def _whole(text: str) -> int:
    if not re.fullmatch(r"\s*[-+]?[0-9]{1,18}\s*", text):
        raise ClosePairsError(f"'{shorten(text)}' is not a whole number of up to 18 digits.")
    return int(text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ClosePairsError(
            f"'{shorten(text)}' is not a number. Use a decimal point, as in 0.05."
        ) from None


def _each(parse: Callable[[str], Any]) -> Callable[[str], tuple[Any, ...]]:
    return lambda text: tuple(parse(part.strip()) for part in text.split(",") if part.strip())


def _joined(spell: Callable[[Any], str]) -> Callable[[Sequence[Any]], str]:
    return lambda values: ",".join(map(spell, values))


def _grid(parse: Callable[[str], float]) -> Callable[[str], tuple[float, ...]]:
    """A list in which FIRST:LAST:STEP stands for equal steps."""

    def steps(text: str) -> list[float]:
        if text.count(":") != 2:
            return [parse(text)]
        first, last, step = map(parse, text.split(":"))
        if not (0 < step < math.inf and 0 <= (last - first) / step < MAX_GRID_STEPS):
            raise ClosePairsError(
                f"'{shorten(text)}' must be FIRST:LAST:STEP, and give from 1 to {MAX_GRID_STEPS} values."
            )
        return [tidy(first + k * step) for k in range(int((last - first) / step + 1e-9) + 1)]

    return lambda text: tuple(value for part in _each(steps)(text) for value in part)


def _reciprocal(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise ClosePairsError(f"'{shorten(text)}' must be a distance and a time, such as 1km,1d.")
    distance, lag = text.split(",")
    return parse_distance(distance), parse_duration(lag)


def _switch(text: str) -> bool:
    if text.lower() not in ("", "true", "yes", "1", "false", "no", "0"):
        raise ClosePairsError(f"'{shorten(text)}' is neither true nor false.")
    return text.lower() in ("", "true", "yes", "1")


@dataclass(frozen=True)
class Option:
    field: str
    group: str
    """Commands take options by group."""
    value: str | None
    """What --help shows for its value. None for a switch."""
    help: str
    parse: Callable[[str], Any] = str
    spell: Callable[[Any], str] = str
    in_url: bool = True
    repeats: bool = False
    """Whether it may be given several times. Its setting is then the list of its texts."""

    def help_now(self) -> str:
        """With the tests that are registered at present."""
        return self.help.format(tests=",".join(TESTS))

    def gives(self, field: str, value: Any) -> bool:
        """Whether this option can set that field to that value. A switch has only one to give."""
        return field == self.field and (self.value is not None or value == self.parse("true"))


def _flag(field: str, group: str, help: str) -> Option:
    return Option(field, group, None, help, _switch, lambda _: "true")


def _choice(field: str, group: str, help: str) -> Option:
    return Option(field, group, "|".join(CHOICES[field]), help)


OPTIONS = {
    "where": Option(
        "where",
        "subgroup",
        "CONDITION",
        "a subgroup: type=B, type=B,C or age>=18; repeats narrow it",
        repeats=True,
    ),
    "all-pairs": Option(
        "different_subjects",
        "subgroup",
        None,
        "count pairs of one subject too, as the paper does",
        lambda text: False if _switch(text) else None,
        lambda _: "true",
    ),
    "different-subjects": _flag(
        "different_subjects", "subgroup", "leave them out, as is the default where subjects are named"
    ),
    "different-places": _flag("different_places", "subgroup", "leave out pairs at one place"),
    "within": Option(
        "within",
        "null",
        "STRATA",
        "shuffle times only within a column, region, a duration such as 90d, year, quarter, month, season, "
        "weekday or hour; repeats cross them",
        repeats=True,
    ),
    "min-lag": Option(
        "min_lag_days",
        "null",
        "TIME",
        "set aside pairs less than this far apart, such as 1d",
        parse_duration,
        spell_duration,
    ),
    "delta": Option(
        "delta_km", "ranges", "DISTANCE", "δ, such as 250m (m, km, ft, mi)", parse_distance, spell_distance
    ),
    "tau": Option(
        "tau_days", "ranges", "TIME", "τ, such as 14d (h, d, w, mo, y)", parse_duration, spell_duration
    ),
    "deltas": Option(
        "deltas_km",
        "grid",
        "LIST",
        "the grid of δ: 5m,50m or FIRST:LAST:STEP",
        _grid(parse_distance),
        _joined(spell_distance),
    ),
    "taus": Option(
        "taus_days",
        "grid",
        "LIST",
        "the grid of τ: 3d,7d or FIRST:LAST:STEP",
        _grid(parse_duration),
        _joined(spell_duration),
    ),
    "tests": Option(
        "tests",
        "tests",
        "LIST",
        "any of {tests}",
        lambda text: chosen_tests(_each(str.lower)(text), ()),
        ",".join,
    ),
    "permutations": Option("permutations", "permutations", "B", "default 999", _whole),
    "model-permutations": Option(
        "model_permutations", "model test", "B", "for the model-based test; default 199", _whole
    ),
    "seed": Option("seed", "subgroup", "N", f"default {DEFAULT_SEED}", _whole),
    "no-edge-weights": Option(
        "edge_weights",
        "weights",
        None,
        "K without edge correction",
        lambda text: not _switch(text),
        lambda _: "true",
    ),
    "null": _choice("null", "model test", "how the model-based test draws its null"),
    "neighbours": Option(
        "neighbours", "variants", "LIST", "k for Jacquez's test; default 3", _each(_whole), _joined(str)
    ),
    "reciprocal": Option(
        "reciprocal",
        "variants",
        "C,C",
        "Mantel on 1/(d + c), such as 1km,1d",
        _reciprocal,
        lambda c: f"{spell_distance(c[0])},{spell_duration(c[1])}",
    ),
    "distances": Option(
        "distances", "variants", "FILE", "Mantel on your own distance matrix (CSV or .npy)", in_url=False
    ),
    "approximate-mantel": _flag(
        "approximate_mantel", "variants", "Mantel's p from exact moments, not permutations"
    ),
    "exact-mantel": _flag("exact_mantel", "variants", "every permutation of Mantel's test in full"),
    "by": Option(
        "by", "groups", "COLUMN", "compare its values, or each region; default: the first with 2 to 6"
    ),
    "cuts": Option(
        "cuts",
        "groups",
        "LIST",
        "cut its numbers into bands, such as 18,65",
        _each(_number),
        _joined("{:.15g}".format),
    ),
    "metric": _choice("metric", "bands", "default euclidean"),
    "closed": _choice("closed", "bands", "the edge that a band includes; default right, (a, b]"),
    "endemic": Option("endemic", "model", "FORMULA", "over region and calendar covariates"),
    "epidemic": Option("epidemic", "model", "FORMULA", "over marks"),
    "endemic-only": _flag("endemic_only", "fit", "no epidemic part"),
    "link": _choice("link", "model", "default identity"),
    "space-kernel": Option(
        "space_kernel", "model", "KERNEL", "constant, gaussian, exponential, powerlaw or step:5km,20km"
    ),
    "time-kernel": Option("time_kernel", "model", "KERNEL", "constant, exponential or step:3d,7d"),
    "types": Option("types", "model", "COLUMN", "events trigger only their own type"),
    "delta-column": Option("delta_column", "model", "COLUMN", "each event's own δ"),
    "tau-column": Option("tau_column", "model", "COLUMN", "each event's own τ"),
    "untie": _flag("untie", "model", "move tied locations slightly apart"),
    "effects": Option(
        "effects",
        "power",
        "LIST",
        "true values of T_R, such as 0,0.05",
        _each(_number),
        _joined("{:.12g}".format),
    ),
    "runs": Option("runs", "power", "N", "simulated data sets per effect; default 200", _whole),
    "scenario": _choice("scenario", "power", "a shifting population, or repeat subjects"),
    "repeats-apart": _flag("repeats_apart", "power", "with repeats, compare different subjects only"),
}
"""By the name that follows -- on the command line, which is also the name in a URL."""


TEST_GROUPS = ("subgroup", "null", "grid", "tests", "permutations", "model", "weights", "model test")
REPORT_GROUPS = (*TEST_GROUPS, "ranges", "variants", "bands", "groups")
"""The groups that `closepairs report` takes. A report spells its own command with them."""


def read_option(name: str, texts: Sequence[str]) -> dict[str, Any]:
    """One option's checked value, as a keyword for Settings. One that does not repeat takes its last text."""
    option = OPTIONS[name]
    value: dict[str, Any] = {option.field: tuple(texts) if option.repeats else option.parse(texts[-1])}
    Settings(**value)
    return value


_PLAIN_WORD = re.compile(r"[\w./:=+-]+")
_ALIVE_IN_DOUBLE_QUOTES = re.compile(r'[$`"“”„]|!(?![= ])|.\\\\')
"""For a POSIX shell or PowerShell. Two backslashes at the start name a network share, which only Windows has."""


def quoted(word: str) -> str:
    """One word of a printed command, for POSIX shells, PowerShell and cmd.exe, which knows only double quotes.

    A word that no quoting gives to all three is spelled for the first two.
    """
    if _PLAIN_WORD.fullmatch(word):
        return word
    if _ALIVE_IN_DOUBLE_QUOTES.search(word):
        return shlex.quote(word)
    return f'"{word}\\"' if word.endswith("\\") else f'"{word}"'  # One backslash would escape the quote.


def _with_value(flag: str, text: str) -> str:
    """Joined by = if the value could pass for a flag, or is empty, which Windows PowerShell would drop."""
    return quoted(f"{flag}={text}") if text[:1] in ("", "-") else f"{flag} {quoted(text)}"


def as_flag(remedy: Remedy) -> str:
    """A remedy as the command line takes it. A keyword that is no setting has the flag of its own name."""
    if names := [name for name, option in OPTIONS.items() if option.field == remedy.setting]:
        name = next((one for one in names if OPTIONS[one].gives(remedy.setting, remedy.value)), names[0])
        is_bare = OPTIONS[name].value is None or remedy.value is None
        return f"--{name}" if is_bare else _with_value(f"--{name}", OPTIONS[name].spell(remedy.value))
    flag = f"--{remedy.setting.replace('_', '-')}"
    return flag if remedy.value is None or remedy.value is True else _with_value(flag, str(remedy.value))


def with_flags(message: str) -> str:
    """A warning or an error for the command line."""
    return Notice(message).spelled(as_flag)


def spell_options(settings: Settings) -> Iterator[tuple[str, str]]:
    """The name and text of each setting that is not at its default."""
    defaults = Settings()
    for name, option in OPTIONS.items():
        value = getattr(settings, option.field)
        if value != getattr(defaults, option.field) and option.gives(option.field, value):
            yield from ((name, text) for text in (value if option.repeats else [option.spell(value)]))


def spell_arguments(settings: Settings, groups: Sequence[str]) -> str:
    """The options of these groups as a shell takes them."""
    return " ".join(
        f"--{name}" if OPTIONS[name].value is None else _with_value(f"--{name}", text)
        for name, text in spell_options(settings)
        if OPTIONS[name].group in groups
    )
