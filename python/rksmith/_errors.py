"""The package's exceptions. A file that cannot be opened raises the usual `OSError`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Result


class RksmithError(Exception):
    """A call gave no result."""


class InputError(RksmithError, ValueError):
    """An argument or a file is wrong."""


class InfeasibleError(RksmithError):
    """No scheme meets the constraints. `best` is the best value that the failing one can take, if known."""

    def __init__(self, message: str, best: float | None = None) -> None:
        super().__init__(message)
        self.best = best


class DivergenceError(RksmithError):
    """A solver diverged. `result` holds its history up to then."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result
