"""A place to drop one file after another."""

from collections.abc import Callable
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.errors import ClosePairsError
from analysis.formats.archives import File
from analysis.formats.limits import LIMITS, MB, check_limit
from dashboard.widgets.parts import CONTROL, stack

_LOOK = """
.filepond--root { margin-bottom: 0; font: inherit; }
.filepond--panel-root { background: #f4f6f9 !important; border: 1px dashed #8795a5 !important; }
.filepond--drop-label label { font-weight: 400; }
"""


class _Chunks(pn.widgets.FileDropper):
    """Panel's own widget keeps every file, and leaves the size limit to the browser."""

    def __init__(self, take: Callable[[File], None], refuse: Callable[[ClosePairsError], None]) -> None:
        look = CONTROL | {"stylesheets": [*CONTROL["stylesheets"], _LOOK]}
        super().__init__(max_file_size=f"{LIMITS['bytes'] // MB}MB", chunk_size=4 * MB, **look)
        self._take = take
        self._refuse = refuse
        self._parts: list[bytes] = []

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        """No previews: the one for PDFs fails now and then as a file leaves. An empty list would not be sent."""
        return {**super()._process_param_change(params), "previews": ["none"]}

    def _process_event(self, event: Any) -> None:
        if event.event_name != "upload_event":
            return
        data = event.data
        _, _, name = str(data["name"]).replace("\\", "/").rpartition("/")
        if data["chunk"] == 1:
            self._parts = []
        if data["chunk"] != len(self._parts) + 1:
            return
        self._parts.append(bytes(data["data"]))
        try:
            check_limit(name, sum(map(len, self._parts)), "bytes")
        except ClosePairsError as error:
            self._parts = []
            self._refuse(error)
        if len(self._parts) == data["total_chunks"]:
            content = b"".join(self._parts)
            self._parts = []
            self._take(File(name, content))


class Dropper(Viewer):
    def __init__(
        self, name: str, take: Callable[[File], None], refuse: Callable[[ClosePairsError], None]
    ) -> None:
        super().__init__()

        def taken(file: File) -> None:
            with pn.io.hold():
                self.view.objects = [_Chunks(taken, refuse)]  # The old one would go on showing the file.
                try:
                    take(file)
                except ClosePairsError as error:
                    refuse(error)

        self.view = stack(_Chunks(taken, refuse), css_classes=[f"drop-{name}"], min_height=86)

    def __panel__(self) -> Any:
        return self.view
