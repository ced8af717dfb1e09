"""From Python values to the words of a command line, and to the arrays that go beside them."""

import difflib
import functools
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError
from ._scheme import Scheme, scheme_json

Data = tuple[str, int, bytes]

# The flags that are given once for each value, and not as a list.
REPEATED = {"airfoil", "bound", "fix", "input", "start", "template"}
SYMBOL_SAMPLES = 512


def is_text(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def word(value: Any) -> str:
    """A value as it would be typed, with every digit."""
    value = getattr(value, "scheme", value)
    if isinstance(value, Scheme):
        return scheme_json(value)
    if is_text(value):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return ",".join(f"{offset_word(offset)}:{word(entry)}" for offset, entry in value.items())
    if isinstance(value, Iterable) and np.ndim(value) > 0:  # type: ignore[arg-type]
        return ",".join(word(entry) for entry in value)
    return repr(float(value)) if isinstance(value, np.floating) else str(value)


def offset_word(offset: Any) -> str:
    return f"({word(offset)})" if isinstance(offset, tuple) else word(offset)


def centred(rows: Any) -> dict[tuple[int, int], Any]:
    """The offsets of a stencil that is given as rows, from north to south."""
    if rows.ndim != 2 or rows.size % 2 == 0:
        raise InputError("a centred stencil needs an odd number of rows and columns")
    return {(x - rows.shape[1] // 2, rows.shape[0] // 2 - y): entry for (y, x), entry in np.ndenumerate(rows)}


def flag_words(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if value is None or isinstance(value, bool | np.bool_):
        return [flag] if value else []
    if name.endswith("stencil") and not is_text(value) and np.ndim(value) > 0:
        value = centred(np.atleast_2d(value))
    if name in ("bound", "fix") and isinstance(value, Mapping):
        value = [f"{coefficient}={word(limits).replace(',', '..')}" for coefficient, limits in value.items()]
    elif name == "mesh" and not is_text(value) and np.shape(value) == (2,) and not is_text(value[0]):
        value = f"{value[0]}x{value[1]}"
    values = value if name in REPEATED and isinstance(value, list | tuple) else [value]
    return [f"{flag}={word(entry)}" for entry in values]


def spectrum_data(spectrum: Any) -> Data:
    values = np.asarray(spectrum)
    if values.ndim == 2 and values.shape[1] == 2 and not np.iscomplexobj(values):
        values = values[:, 0] + 1j * values[:, 1]
    if np.squeeze(values).ndim > 1:
        raise InputError(f"a spectrum is a list of eigenvalues, not an array of shape {values.shape}")
    return "spectrum", values.size, values.astype(np.complex128).tobytes()


def matrix_data(matrix: Any) -> Data:
    if np.ndim(matrix) != 2 or np.shape(matrix)[0] != np.shape(matrix)[1]:
        raise InputError(f"the matrix must be square, not of shape {np.shape(matrix)}")
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        rows, columns, values = sparse.row, sparse.col, sparse.data
    else:
        rows, columns = np.nonzero(matrix)
        values = np.asarray(matrix)[rows, columns]
    entries = np.column_stack([rows, columns, np.real(values), np.imag(values)])
    return "matrix", np.shape(matrix)[0], entries.astype(np.float64).tobytes()


def symbol_data(symbol: Any) -> Data:
    angles = 2 * np.pi * np.fft.fftfreq(SYMBOL_SAMPLES)
    return "symbol", SYMBOL_SAMPLES, np.array([complex(symbol(angle)) for angle in angles]).tobytes()


@functools.cache
def keywords(command: str) -> frozenset[str]:
    return frozenset(flag.replace("-", "_") for flag in _native.flag_names(command)) | {"symbol"}


def checked(command: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options as flags take them. None and False make no word, so a wrong name would otherwise pass unseen."""
    known, flags = keywords(command), {}
    for given, value in options.items():
        name = given.replace("-", "_")
        is_switch = value is None or isinstance(value, bool | np.bool_)
        if is_switch and f"no_{name}" in known:
            if value is not None:
                flags[f"no_{name}"] = not value
        elif name in known or not is_switch:
            flags[given] = value
        elif name != "draw" or value:
            advice = "".join(f"; did you mean `{near}`?" for near in difflib.get_close_matches(name, known, 1))
            raise InputError(f"`{command}` has no keyword `{given}`{advice}")
    return flags


def split(options: dict[str, Any]) -> tuple[list[str], Data | None]:
    """The flags, and any problem that is held in memory."""
    sources = [name for name in ("model", "stencil", "spectrum", "matrix", "symbol") if options.get(name) is not None]
    if len(sources) > 1:
        raise InputError(f"give one problem, not {' and '.join(sources)}")
    readers = {"spectrum": spectrum_data, "matrix": matrix_data, "symbol": symbol_data}
    held = next((name for name in sources if name in readers and not is_text(options[name])), None)
    words = [entry for name, value in options.items() if name != held for entry in flag_words(name, value)]
    return words, None if held is None else readers[held](options[held])
