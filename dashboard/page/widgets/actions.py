"""What the buttons in the page's plain HTML do. `markup.action` draws one, and `State.actions` has those of a tab."""

from typing import Any
from urllib.parse import parse_qs

from markupsafe import Markup

from analysis.describe.own_rows import NoticedRows
from analysis.errors import ClosePairsError, Notice
from analysis.privacy.gate import allows
from analysis.wording import shorten
from dashboard.options import OPTIONS, read_option
from dashboard.page.carry_over import event_file
from dashboard.page.jobs.job import Job
from dashboard.page.link import reading_in, write_query
from dashboard.page.state import Click, State, Undo
from dashboard.page.widgets.components import Actions
from dashboard.text import markup
from dashboard.text.notices import Offers, done_line, notice_lines
from dashboard.text.remedies import applied_in_words


def notices_of(state: State, messages: Any) -> Markup:
    """Notices about the study that is open, with the buttons that this visitor may use."""
    study = state.study
    topics = study.noticed_rows if allows(study, NoticedRows) else ()
    return notice_lines(messages, Offers(topics, reread="reread" if state.may_reread else ""))


def applied_lines(state: State) -> Markup:
    """The remedies in force, each with its way back."""
    if state.is_rereading:
        return markup.tag("div", markup.progress(0, "Reading the file again…"), class_="line done")
    lines = [done_line(applied_in_words(state.applied), "undo reading")] if state.applied else []
    if state.undo:
        lines.append(done_line(f"Applied: {state.undo.label}.", "undo setting"))
    return markup.joined(lines)


def waiting(state: State) -> str:
    """Why the results on the page are not yet those of what the visitor brought. Empty if they are."""
    if state.is_reading:
        return "Your file is still being read."
    if state.draft is None:
        return ""
    name = shorten(state.draft.spec.event_file.name)
    if state.draft.spec.event_file is event_file(state.study):
        return f"Your changes to how {name} is read wait on the Data tab, and are not analysed yet."
    return f"{name} waits on the Data tab, and is not analysed yet."


def waiting_line(state: State) -> Markup:
    if state.draft is None:
        return Markup()
    words = markup.tag(
        "p", f"{waiting(state)} The results below are of “{shorten(state.study.title)}” as it was."
    )
    buttons = markup.action("Go on with it", "open data"), markup.action("Discard it", "discard")
    return markup.tag("div", words, *buttons, class_="line weighty")


def page_actions(state: State) -> Any:
    """One for the whole page. It takes no room."""
    job = Job(state, "Reading a study")
    actions = Actions(margin=0)
    state.to_clipboard = lambda text: actions.copy(text, write_query(state, to_share=True))

    def change(click: Click) -> None:
        fields: dict[str, Any] = {}
        for name, texts in parse_qs(click.value, keep_blank_values=True).items():
            if name in OPTIONS and OPTIONS[name].in_url:  # a click can change only what a link can
                fields |= read_option(name, texts)
        state.change(**fields)

    def choose_cell(click: Click) -> None:
        change(click)
        state.cells_chosen += 1

    def remedy(click: Click) -> None:
        before = state.settings
        change(click)
        state.undo = Undo(click.label, before)

    def reread(applied: dict[str, str]) -> None:
        read = state.rereading(applied)
        job.cancel()
        job.start(lambda _: read(), lambda finish: finish(), refuse)

    def refuse(error: ClosePairsError) -> None:
        state.param.update(is_rereading=False, notices=[Notice("Nothing has changed. ", error.notice)])

    def show_rows(click: Click) -> None:
        if click.value in state.study.noticed_rows or not click.value:
            state.param.update(tab="overview", shown_rows=click.value)

    state.actions |= {
        "set": choose_cell,
        "dismiss": lambda _: state.param.update(notices=[], fault=""),
        "open data": lambda _: state.param.update(tab="data"),
        "discard": lambda _: state.keep_draft(None),
        "remedy": remedy,
        "undo setting": lambda _: state.change(**vars(state.undo.settings)) if state.undo else None,
        "reread": lambda click: reread(state.applied | reading_in(parse_qs(click.value))),
        "undo reading": lambda _: reread(_without_last(state.applied)),
        "rows": show_rows,
    }

    def act(event: Any) -> None:
        message = event.data
        if handler := state.actions.get(message["action"]):
            handler(Click(str(message["value"]), str(message["label"])))

    actions.on_msg(act)
    return actions


def _without_last(applied: dict[str, str]) -> dict[str, str]:
    """One click's worth: a swap sets both x and y, and each kind of row that is left out was added by itself."""
    if not applied:
        return {}
    *_, last = applied
    kept = {option: value for option, value in applied.items() if option != last}
    if last in ("x", "y"):
        return {option: value for option, value in kept.items() if option not in ("x", "y")}
    earlier_kinds, _, _ = applied[last].rpartition(",")
    return kept | {last: earlier_kinds} if last in ("leave_out", "keep") and earlier_kinds else kept
