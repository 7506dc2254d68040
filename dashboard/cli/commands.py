"""The parser of every command. It imports nothing slow, so --help answers at once."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from analysis.errors import ClosePairsError
from analysis.reading.bundled import BUNDLED
from analysis.study.reading_options import READING_OPTIONS
from dashboard.export.choices import EXPORT_OPTIONS, FIGURE_FORMATS, FIGURE_KINDS, REPORT_OPTIONS, WIDTHS_MM
from dashboard.features.entries import ANALYSES
from dashboard.features.entry import Command
from dashboard.options import OPTIONS


def _add_privacy(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--aggregate-only", action="store_true", help="show no single event's place, time or marks"
    )
    parser.add_argument(
        "--min-count", type=int, metavar="N", help="that mode, hiding counts under N; default 5"
    )


def _add_cluster(parser: argparse.ArgumentParser) -> None:
    cluster = parser.add_argument_group("cluster")
    cluster.add_argument(
        "--workers", type=int, metavar="N", help="the embedded cluster's size; default: all cores"
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="a running dask cluster to use instead")
    cluster.add_argument(
        "--insecure-scheduler", action="store_true", help="allow one on another machine without TLS"
    )


def _add_site(parser: argparse.ArgumentParser) -> None:
    """What a plain `panel serve` takes too."""
    parser.add_argument(
        "studies",
        nargs="*",
        metavar="STUDY",
        help="a study.toml, a saved zip, a folder of them, or a bundled study to open with",
    )
    parser.add_argument("--no-uploads", action="store_true", help="visitors cannot bring their own files")
    parser.add_argument(
        "--keep-minutes",
        type=float,
        metavar="N",
        help="keep an upload this long after its page closes; default 30",
    )
    parser.add_argument(
        "--keep-mb", type=float, metavar="N", help="the memory for all kept uploads; default 1000"
    )
    _add_privacy(parser)
    access = parser.add_argument_group("who gets in")
    access.add_argument(
        "--allow-users",
        action="append",
        default=[],
        metavar="LIST",
        help="with --oauth-provider, who may log in: names, and domains as @example.org",
    )
    access.add_argument(
        "--insecure-no-login", action="store_true", help="let anyone who can reach the page see every study"
    )
    access.add_argument(
        "--insecure-http", action="store_true", help="allow logins over a network without TLS"
    )


def _add_serve(parser: argparse.ArgumentParser) -> None:
    _add_site(parser)
    parser.add_argument("--address", default="127.0.0.1", help="where to listen; default: this machine only")
    parser.add_argument("--port", type=int, default=5006, help="default 5006; 0 takes any free port")
    parser.add_argument("--show", action="store_true", help="open the page in a browser")
    parser.epilog = (
        "Other options go to `panel serve`: --basic-auth, --oauth-provider, --cookie-secret, "
        "--allow-websocket-origin, --prefix, --use-xheaders and so on."
    )


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="PATH", help="default report.html, or briefing.html")
    parser.add_argument("--brief", action="store_true", help="only its first page, for a manager")


def _add_export(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("what to write; each must be new")
    for name, value, about in (
        ("briefing", "FILE.html", "one printed page"),
        ("report", "FILE.html", "the briefing, every result and the methods"),
        ("workbook", "FILE.xlsx", "every table"),
        ("tables", "FOLDER", "the same tables as CSV files, however long"),
        ("figures", "FOLDER", "figures for a journal, with their captions"),
        ("methods", "FILE.txt", "the methods paragraph and its references"),
        ("layers", "FILE.gpkg", "events, pairs and chains for a GIS; or .geojson, .csv or .xlsx"),
        ("study", "FILE.zip", "the saved study, with the command that reproduces it all"),
    ):
        files.add_argument(f"--{name}", dest=f"{name}_path", metavar=value, help=about)
    files.add_argument("--power", action="store_true", help="run a power study too, and include it")
    figures = parser.add_argument_group("which figures; each option can be repeated, and the default is all")
    figures.add_argument(
        "--figure", action="append", choices=FIGURE_KINDS, metavar="NAME", help=", ".join(FIGURE_KINDS)
    )
    figures.add_argument("--format", action="append", choices=FIGURE_FORMATS)
    widths = " or ".join(f"{width} mm" for width in WIDTHS_MM.values())
    figures.add_argument("--columns", action="append", type=int, choices=WIDTHS_MM, help=f"{widths} wide")


_ANALYSIS_OF = {name: analysis for analysis in ANALYSES.values() for name in analysis.commands}
COMMANDS = {
    "serve": Command("open the dashboard", add_own=_add_serve),
    **{name: analysis.commands[name] for name, analysis in _ANALYSIS_OF.items()},
    "report": Command(
        "write one HTML file with every result",
        REPORT_OPTIONS,
        _add_report,
        "dashboard.cli.report:WriteReport",
    ),
    "export": Command(
        "write a workbook, figures, the methods, map layers or the study",
        EXPORT_OPTIONS,
        _add_export,
        "dashboard.cli.export:WriteFiles",
    ),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ClosePairsError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    # No abbreviations: a later option could make one ambiguous, and break a script.
    description = "Do events that are close in time also lie close in space?"
    parser = _Parser(prog="closepairs", description=description, allow_abbrev=False)
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, command in COMMANDS.items():
        own = commands.add_parser(name, help=command.help, description=command.help, allow_abbrev=False)
        own.set_defaults(task=command.task, groups=command.groups, analysis=_ANALYSIS_OF.get(name))
        command.add_own(own)
        if command.groups:
            _add_analysis(own, command.groups)
        _add_cluster(own)
    return parser


def _add_analysis(parser: argparse.ArgumentParser, groups: Sequence[str]) -> None:
    parser.add_argument(
        "study", metavar="STUDY", help=f"{', '.join(BUNDLED)}, a study.toml, or an event file"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    _add_privacy(parser)
    settings = parser.add_argument_group("analysis")
    settings.add_argument(
        "--no-saved-settings",
        action="store_true",
        help="start from the defaults, and not a saved study's settings",
    )
    for name, option in OPTIONS.items():
        if option.group in groups and option.value is None:
            settings.add_argument(
                f"--{name}", dest=name, action="append_const", const="true", help=option.help_now()
            )
        elif option.group in groups:
            settings.add_argument(
                f"--{name}", dest=name, action="append", metavar=option.value, help=option.help_now()
            )
    reading = parser.add_argument_group("reading an event file")
    for keyword, text in READING_OPTIONS.items():
        action = {"leave_out": "append", "keep": "append", "as_is": "store_true"}.get(keyword, "store")
        reading.add_argument(
            f"--{keyword.replace('_', '-')}", action=action, default=None, help=text.replace("%", "%%")
        )


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The arguments, with `passed_on` for those that `serve` leaves to Panel."""
    joined: list[str] = []
    for word in words:
        # argparse takes "-5m" for an option, and would hide that the mistake is the sign.
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    parser = build_parser()
    passed_on: list[str] = []
    if joined[:1] == ["serve"]:
        joined, passed_on = _split_serve(joined)
    arguments, unknown = parser.parse_known_args(joined)
    if unknown:
        command = f"closepairs {arguments.command or ''}".strip()
        raise ClosePairsError(f"`{command}` does not take {' '.join(unknown)}. See `{command} --help`.")
    arguments.passed_on = passed_on
    return arguments


def parse_site(words: Sequence[str]) -> argparse.Namespace:
    """The words after --args in a plain `panel serve`."""
    parser = _Parser(prog="closepairs serve", allow_abbrev=False, add_help=False)
    _add_site(parser)
    _add_cluster(parser)
    arguments, unknown = parser.parse_known_intermixed_args(words)
    if unknown:  # Only the flag is named, since its value may be a password.
        raise ClosePairsError(
            f"{unknown[0].partition('=')[0]} cannot take effect after --args, which takes only studies and "
            f"{', '.join(parser._option_string_actions)}. Panel's own options go before --args."
        )
    return arguments


def _split_serve(words: list[str]) -> tuple[list[str], list[str]]:
    """Ours and Panel's. What follows one of Panel's options is its value, and not a study."""
    own = _Parser()
    _add_serve(own)
    _add_cluster(own)
    known = own._option_string_actions
    ours: list[str] = []
    panels: list[str] = []
    target = ours
    for word in words:
        if word.startswith("-"):
            target = ours if word.partition("=")[0] in known else panels
        target.append(word)
    return ours, panels
