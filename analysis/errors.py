"""The exceptions that a caller is meant to catch."""

from collections.abc import Sequence


class ClosePairsError(Exception):
    """Something that the user can put right. The message names the cause and the remedy."""


class ClusterError(ClosePairsError):
    """The dask cluster cannot do the work at present. The same call may succeed later."""


class Cancelled(Exception):
    """The caller withdrew the work before it finished."""


class FileError(ClosePairsError):
    """A fault in a user's data. `discreet` says the same without quoting any row's value.

    `option` is the reading option that would settle it, if one would, and `choices` are its likely values.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        *,
        example: str = "",
        option: str = "",
        choices: Sequence[str] = (),
    ) -> None:
        super().__init__(f"{cause}{f', such as {example}' if example else ''}. {remedy}".strip())
        self.cause, self.remedy, self.example = cause, remedy, example
        self.discreet = f"{cause}. {remedy}".strip()
        self.option = option
        self.choices = tuple(choices)
