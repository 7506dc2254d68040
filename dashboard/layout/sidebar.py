"""The study, the subgroup, δ and τ, with the settings for experts folded away."""

from functools import partial
from typing import Any

import panel as pn
from markupsafe import Markup
from panel.viewable import Viewer

from analysis.errors import ClosePairsError
from analysis.methods.mantel.own_distances import OWN_DISTANCES
from analysis.methods.registry import DEFAULT_TESTS, TESTS, chosen_tests
from analysis.privacy.gate import allows
from analysis.privacy.subgroups import offered_subgroups
from analysis.study.subgroups import spell_condition
from analysis.verdict.answer import find_answer
from analysis.wording import shorten
from dashboard.assets import asset
from dashboard.layout.intake import Intake
from dashboard.layout.ranges_note import RangesNote
from dashboard.page.jobs.live import Live
from dashboard.page.link import choose_study
from dashboard.page.own_files import Keeping
from dashboard.page.state import State
from dashboard.page.widgets.components import TextBox, Tick
from dashboard.page.widgets.controls import bind, option_control, range_controls, tiles_control
from dashboard.page.widgets.dropper import Dropper
from dashboard.page.widgets.parts import CONTROL, SMALL_BUTTON, Fold, Text, stack
from dashboard.text import markup

_WHY_NOT_KEPT = {
    Keeping.SWITCHED_OFF: "this server keeps no uploads",
    Keeping.NO_COOKIE: "this browser takes no cookies",
    Keeping.NO_ROOM: "the server has no room left to keep it",
}


def _keeping_note(state: State) -> str:
    if reason := _WHY_NOT_KEPT.get(state.keeping):
        return markup.notices([f"A reload will lose your data, because {reason}."])
    minutes = state.site.kept.minutes
    return markup.note(
        "Your file stays in the server's memory, for this browser alone, "
        f"until {minutes:g} minute{'' if minutes == 1 else 's'} after you close the page."
    )


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


class Sidebar(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._studies = pn.widgets.Select(label="Study", **CONTROL)
        self._subgroups = pn.widgets.Select(label="Subgroup", **CONTROL)
        self._about = Text()
        state.watch(self._show_study, "study")
        state.watch(self._list_subgroups, "study", "subgroup", "problem")
        bind(state, self._studies, lambda: state.name_of_study, partial(choose_study, state))
        bind(state, self._subgroups, self._conditions, self._set_conditions)
        explanation = Markup(asset("ranges.svg")) + markup.note(
            "Two events are a ",
            markup.tag("b", "close pair"),
            " if they lie within δ and within τ of each other.",
        )
        answer = Live(state, "answer", find_answer, tab=None, wanted=lambda: state.leaves_ranges_open)
        self.view = stack(
            self._studies,
            self._about,
            *([Intake(state)] if state.site.uploads else []),
            self._own_data(),
            self._subgroups,
            *range_controls(state, answer),
            RangesNote(state, answer),
            Text(explanation, margin=(6, 0, 0, 0)),
            Fold("Advanced", self._advanced),
        )

    def _own_data(self) -> Any:
        state = self._state
        note = Text()
        forget = pn.widgets.Button(label="Forget my data", **SMALL_BUTTON)
        forget.on_click(lambda _: state.forget())
        frame = {
            "background": "white",
            "border": "1px solid #dde3ea",
            "border-radius": "6px",
            "padding": "8px 10px",
        }
        view = stack(note, forget, styles=frame, margin=(4, 0))

        def update() -> None:
            view.visible = state.keeping is not Keeping.NOTHING
            note.show(_keeping_note(state) if view.visible else "")

        state.watch(update, "keeping")
        return view

    def _show_study(self) -> None:
        state = self._state
        site = state.site
        labels = {
            f"{name} (simulated)" if site.study(name).simulated else name: name for name in state.offered
        }
        for name, upload in state.own_files.uploads.items():
            label = f"Your upload: {shorten(upload.title)}"
            earlier = sum(other.startswith(label) for other in labels)
            labels[f"{label} ({earlier + 1})" if earlier else label] = name
        self._studies.param.update(options=labels, value=state.name_of_study)
        about = [markup.tag("p", text) for text in (state.study.description, state.study.credit) if text]
        summary = markup.tag("summary", "About this study")
        self._about.show(markup.tag("details", summary, *about, class_="muted") if about else "")
        self._offered = {
            f"{mark} = {value} ({count:,})": spell_condition(mark, [value])
            for mark, values in offered_subgroups(state.study).items()
            for value, count in values.items()
        }

    def _conditions(self) -> str:
        return "\n".join(self._state.settings.where)

    def _set_conditions(self, text: str) -> None:
        self._state.change(where=_lines(text))

    def _list_subgroups(self) -> None:
        options = {f"All events ({self._state.study.n:,})": ""} | self._offered
        if (chosen := self._conditions()) not in options.values():
            options[" and ".join(self._state.settings.where)] = chosen
        self._subgroups.param.update(options=options, value=chosen)

    def _advanced(self) -> list[Any]:
        state = self._state
        different = bind(
            state,
            Tick(label="Different subjects only", **CONTROL),
            lambda: state.settings.different_subjects is not False,
            lambda is_ticked: state.change(different_subjects=None if is_ticked else False),
        )
        conditions = TextBox(label="Subgroup conditions, one a line", lines=2, **CONTROL)

        def suit_study() -> None:
            different.visible = state.study.subject is not None or bool(state.settings.different_subjects)
            conditions.placeholder = "type=B,C" if state.study.aggregate_only else "type=B,C\nage>=18"

        state.watch(suit_study, "study")
        tests = pn.widgets.CheckBoxGroup(
            options={test.title: name for name, test in TESTS.items()}, **CONTROL
        )
        strata = TextBox(
            label="Shuffle only within, one a line",
            placeholder="a column, region, 90d,\nyear, season or weekday",
            lines=2,
            **CONTROL,
        )
        return [
            Text(markup.tag("b", "A stricter null")),
            bind(
                state,
                strata,
                lambda: "\n".join(state.settings.within),
                lambda text: state.change(within=_lines(text)),
            ),
            option_control(state, "min-lag", "Set aside pairs closer in time than", placeholder="such as 1d"),
            option_control(state, "different-places", "Different places only"),
            different,
            Text(markup.tag("b", "Tests")),
            bind(state, tests, lambda: list(chosen_tests(state.settings.tests)), self._set_tests),
            bind(state, conditions, self._conditions, self._set_conditions),
            option_control(state, "permutations", "Permutations"),
            option_control(state, "model-permutations", "Permutations for the model"),
            option_control(state, "seed", "Seed"),
            option_control(state, "neighbours", "Jacquez: neighbours k", placeholder="3 or 1,3,5"),
            option_control(state, "no-edge-weights", "K without edge weights"),
            option_control(
                state, "reciprocal", "Mantel on 1/(d + c)", placeholder="constants, such as 1km,1d"
            ),
            option_control(state, "approximate-mantel", "Approximate Mantel's p"),
            option_control(state, "exact-mantel", "Mantel in full, for every shuffle"),
            *([self._matrix_control()] if state.site.uploads else []),
            tiles_control(state, "Background map"),
            Text(
                markup.note("The background comes from OpenStreetMap, which then learns what area you view.")
            ),
        ]

    def _set_tests(self, names: list[str]) -> None:
        if not names:
            raise ClosePairsError("Keep at least one test ticked.")
        tests = chosen_tests(names)
        self._state.change(tests=() if tests == DEFAULT_TESTS else tests)

    def _matrix_control(self) -> Any:
        state = self._state
        undo = pn.widgets.Button(label="Use map distances again", **SMALL_BUTTON)
        undo.on_click(lambda _: state.change(distances=None))
        hint = Text(
            markup.tag("b", "Mantel on your own distances")
            + markup.note("A square CSV, in the order of the event file.")
        )

        view = stack(
            hint,
            Dropper(
                "distances",
                "Drop the matrix, or browse",
                state.use_matrix,
                lambda error: state.notify(error.notice),
            ),
            undo,
        )

        def update() -> None:
            view.visible = allows(state.study, OWN_DISTANCES)
            undo.visible = bool(state.settings.distances)

        state.watch(update, "study", "settings")
        return view

    def __panel__(self) -> Any:
        return self.view
