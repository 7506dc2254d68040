"""A place to drop one file after another."""

from base64 import b64decode
from collections.abc import Callable
from typing import Any

from panel.viewable import Viewer

from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.files.limits import LIMITS, check_limit
from dashboard.page.widgets.components import DropZone
from dashboard.page.widgets.parts import CONTROL


class Dropper(Viewer):
    """With `takes_page`, it also takes a file that is dropped anywhere else."""

    def __init__(
        self,
        name: str,
        label: str,
        take: Callable[[File], None],
        refuse: Callable[[ClosePairsError], None],
        *,
        takes_page: bool = False,
    ) -> None:
        super().__init__()
        self._take = take
        self._refuse = refuse
        self._received = bytearray()
        self.view = DropZone(
            label=label,
            most_bytes=LIMITS["bytes"],
            takes_page=takes_page,
            css_classes=[f"drop-{name}"],
            **CONTROL,
        )
        self.view.on_msg(self._receive)

    def _receive(self, event: Any) -> None:
        try:
            if file := self._add(event.data):
                self._take(file)
        except ClosePairsError as error:
            self._received = bytearray()
            self._refuse(error)

    def _add(self, message: dict[str, Any]) -> File | None:
        """The file, once this is its last piece. The limit is enforced here, whatever the browser says of the size."""
        _, _, name = str(message["name"]).replace("\\", "/").rpartition("/")
        if message["files"] > 1:
            raise ClosePairsError("Drop one file at a time. Put files that belong together in a zip.")
        if message["piece"] is None:
            raise ClosePairsError(f"The browser could not read {name}. If it is a folder, zip it first.")
        if message["start"] == 0:
            self._received = bytearray()
        if message["start"] != len(self._received):
            return None  # the rest of a file that was refused
        self._received += b64decode(message["piece"])
        check_limit(name, max(message["size"], len(self._received)), "bytes")
        if len(self._received) < message["size"]:
            return None
        content, self._received = bytes(self._received), bytearray()
        return File(name, content)

    def __panel__(self) -> Any:
        return self.view
