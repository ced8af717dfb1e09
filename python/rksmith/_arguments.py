"""From Python values to what the native half takes: plain values by keyword, and the large arrays."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ._errors import InputError
from ._hierarchy import HeldHierarchy, entries_of, held_hierarchy
from ._scheme import Scheme, scheme_json

SYMBOL_SAMPLES = 512
SOURCES = ("model", "stencil", "spectrum", "matrix", "symbol", "blocks", "hierarchy")


class Held(NamedTuple):
    """The array that stands for a keyword, as rows of native doubles. `shape` is that of a matrix."""

    keyword: str
    shape: tuple[int, int]
    data: bytes
    hierarchy: HeldHierarchy | None = None


def is_text(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def plain(value: Any) -> Any:
    """A value as a switch, a number, text, or a list or dictionary of those."""
    value = getattr(value, "scheme", value)
    if isinstance(value, Scheme):
        return scheme_json(value)
    if is_text(value):
        return os.fsdecode(value)
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(plain(key)).strip("[]"): plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, Iterable) else value


def spectrum_data(spectrum: Any) -> Held:
    values = np.asarray(spectrum)
    if values.ndim == 2 and values.shape[1] == 2 and not np.iscomplexobj(values):
        values = values[:, 0] + 1j * values[:, 1]
    if np.squeeze(values).ndim > 1:
        raise InputError(f"a spectrum is a list of eigenvalues, not an array of shape {values.shape}", "spectrum")
    return Held("spectrum", (0, 0), values.astype(np.complex128).tobytes())


def matrix_data(keyword: str, matrix: Any) -> Held:
    shape = np.shape(matrix)
    if keyword == "matrix" and (len(shape) != 2 or shape[0] != shape[1]):
        raise InputError(f"the matrix must be square, not of shape {shape}", keyword)
    if len(shape) != 2:
        raise InputError(f"the {keyword} must be a matrix, not of shape {shape}", keyword)
    if hasattr(matrix, "matvec") and not hasattr(matrix, "tocoo"):
        advice = "a rksmith.Hierarchy takes such operators"
        raise InputError(f"the {keyword} must hold its entries, and this only applies them; {advice}", keyword)
    return Held(keyword, (shape[0], shape[1]), entries_of(matrix))


def take_hierarchies(given: dict[str, Any]) -> list[Held]:
    """Takes out the hierarchies, unless they are folders."""
    listed = given.get("hierarchy", "")
    listed = listed if isinstance(listed, list | tuple) else [listed]
    if not listed:
        raise InputError("`hierarchy` is an empty list", "hierarchy")
    if all(map(is_text, listed)):
        return []
    if any(map(is_text, listed)):
        raise InputError("give every `hierarchy` as a folder, or none", "hierarchy")
    del given["hierarchy"]
    return [Held("hierarchy", (0, 0), b"", held_hierarchy(hierarchy)) for hierarchy in listed]


def symbol_data(symbol: Any) -> Held:
    if not callable(symbol):
        raise InputError("`symbol` must be a function of theta", "symbol")
    angles = 2 * np.pi * np.fft.fftfreq(SYMBOL_SAMPLES)
    return Held("symbol", (0, 0), np.array([complex(symbol(angle)) for angle in angles]).tobytes())


def airfoil_data(points: Any) -> Held:
    if np.shape(points)[1] != 2:
        raise InputError(f"an airfoil is rows of x and y, not an array of shape {np.shape(points)}", "airfoil")
    return Held("airfoil", (0, 0), np.asarray(points, dtype=np.float64).tobytes())


def block_entries(blocks: Any) -> Any:
    """`{offset: block}` as a blocks file lists it."""
    if isinstance(blocks, Mapping):
        return [{"offset": plain(offset), "block": plain(block)} for offset, block in blocks.items()]
    return plain(blocks)


def blocks_text(blocks: Any, prolongation: Any) -> str:
    """The JSON of a blocks file."""
    if not isinstance(blocks, Mapping):
        raise InputError("`blocks` must be a path, or a dictionary of blocks by offset", "blocks")
    parts = dict(blocks) if "operator" in blocks else {"operator": blocks}
    if prolongation is not None:
        if "prolongation" in parts or not isinstance(prolongation, Mapping):
            raise InputError("blocks take one `prolongation`, as a dictionary of blocks by offset", "prolongation")
        parts["prolongation"] = prolongation
    try:
        return json.dumps({name: block_entries(part) for name, part in parts.items()}, allow_nan=False)
    except (TypeError, ValueError):
        raise InputError("blocks must hold real numbers, and no NaN or infinity", "blocks") from None


def take_arrays(given: dict[str, Any]) -> list[Held]:
    """Takes out the problem or the airfoil, if it is in memory. Blocks are small, and stay as text."""
    sources = [name for name in SOURCES if name in given]
    if len(sources) > 1:
        raise InputError(f"give one problem, not {' and '.join(sources)}", sources[1])
    if not is_text(given.get("blocks", "")):
        given["blocks"] = blocks_text(given["blocks"], given.pop("prolongation", None))
    if isinstance(given.get("prolongation"), Mapping):
        raise InputError("a dictionary as `prolongation` needs one as `blocks`; a file holds its own", "prolongation")
    held = [symbol_data(given.pop("symbol"))] if "symbol" in given else []
    if not is_text(given.get("spectrum", "")):
        held.append(spectrum_data(given.pop("spectrum")))
    for keyword in ("matrix", "prolongation"):
        if not is_text(given.get(keyword, "")):
            held.append(matrix_data(keyword, given.pop(keyword)))
    held += take_hierarchies(given)
    if np.ndim(given.get("airfoil", "")) == 2:
        held.append(airfoil_data(given.pop("airfoil")))
    return held


def bound_text(name: str, limits: Any) -> str:
    given = plain(limits)
    ends = given if isinstance(given, list) else str(given).split(",")
    return f"{name}={'..'.join(map(str, ends))}"


def parameter_text(name: str, values: Any) -> str:
    """A list holds choices, and a tuple the ends of a range, which is of whole numbers if both are."""
    if isinstance(values, range) and values.step == 1:
        values = (values.start, values.stop - 1)
    if isinstance(values, tuple) and len(values) == 2 and all(isinstance(end, Real) for end in values):
        whole = all(isinstance(end, Integral) for end in values)
        return f"{name}={values[0]}..{values[1]}{':int' if whole else ''}"
    if is_text(values) or not isinstance(values, Iterable):
        return f"{name}={plain(values)}"
    choices = [str(plain(choice)) for choice in values]
    if any(mark in choice for choice in choices for mark in "|@"):
        raise InputError(f"a choice of `{name}` holds | or @", "param")
    return f"{name}={'|'.join(choices)}"


def case_text(case: Any) -> Any:
    return ",".join(f"{name}={plain(value)}" for name, value in case.items()) if isinstance(case, Mapping) else case


def spell_mappings(given: dict[str, Any]) -> None:
    """Turns the dictionaries among the settings into the texts of their flags."""
    entry_texts: dict[str, Callable[[str, Any], str]] = {
        "bound": bound_text,
        "param": parameter_text,
        "keep": "{}={}".format,
    }
    for key, entry_text in entry_texts.items():
        if isinstance(given.get(key), Mapping):
            given[key] = [entry_text(name, value) for name, value in given[key].items()]
    for key in ("case", "check_case"):
        if key in given:
            cases = given[key]
            given[key] = [case_text(case) for case in cases] if isinstance(cases, list | tuple) else case_text(cases)


def split(arguments: dict[str, Any]) -> tuple[dict[str, Any], list[Held]]:
    """The settings that a function's arguments give, and the arrays that go beside them."""
    given = {name: value for name, value in arguments.items() if value is not None}
    given.pop("draw", None)
    named = [given.pop("scheme", None), *given.pop("others", ()), *given.pop("schemes", ())]
    listed = [scheme for entry in named for scheme in (entry if isinstance(entry, list | tuple) else [entry])]
    if schemes := [scheme for scheme in listed if scheme is not None]:
        given["schemes"] = schemes
    for name in ("safeguard", "journal"):
        if isinstance(given.get(name), bool | np.bool_):
            given[f"no_{name}"] = not given.pop(name)
    if "safeguard" in given:
        raise InputError(f"`safeguard` must be True or False, not {given['safeguard']!r}", "safeguard")
    spell_mappings(given)
    held = take_arrays(given)
    return {name: plain(value) for name, value in given.items()}, held
