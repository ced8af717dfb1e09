"""Drafting a search from a user's own case."""

from __future__ import annotations

import pathlib
import warnings

from ._keywords import call, job
from ._types import Path


@job
def init(
    path: Path,
    *,
    # BEGIN SETTINGS init
    command: str | None = None,
    solver: Path | None = None,
    output: Path | None = None,
    # END SETTINGS
    config: Path | None = None,
    threads: int | None = None,
) -> pathlib.Path:
    """Writes a configuration for `tune` with its templates. The case is only read. What the command would note is a
    warning here.

    Parameters
    ----------
    path : path
        The folder of an OpenFOAM case, SU2's configuration, or a file of PETSc's options.

    Returns
    -------
    pathlib.Path
        The configuration, to give to `tune` as `config`.
    """
    values = call("init", locals()).values
    for note in values["notes"]:
        warnings.warn(note, stacklevel=3)
    return pathlib.Path(values["files"][0])
