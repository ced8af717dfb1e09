"""What all functions share: the check of their keywords, the reference to them in `help`, and the call itself."""

import difflib
import functools
import inspect
import json
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from . import _native
from ._arguments import split
from ._base import Deferred, Figure
from ._errors import InputError, KeywordError

P = ParamSpec("P")
T = TypeVar("T")

# The keywords that the library's requests do not document, or not as Python takes them.
ABOUT = {
    "config": "A TOML file of further keywords.",
    "draw": "If False, the result has no figures. Otherwise they are drawn when they are first asked for.",
    "figures": "Writes each figure as SVG, and its data as CSV, into a folder.",
    "journal": "The journal from which a search resumes, or False for none. Default: one in `workdir`.",
    "report": "Writes the result with its figures as one HTML page.",
    "safeguard": "If False, runs exactly what was asked: no coarse start, ramp, lower coarse CFL number or retry.",
    "symbol": "The symbol of A in du/dt + Au = 0, as a smooth, periodic function of theta.",
    "threads": "The number of threads; results do not depend on it. Default: all cores.",
}

# Flags that mean nothing to a function, which prints nothing.
OF_THE_TERMINAL = ("json", "quiet")


def reference(function: Callable[..., Any], about: dict[str, str]) -> str:
    """The docstring, with an entry for each keyword that it does not describe itself."""
    text = inspect.cleandoc(function.__doc__ or "")
    entries = [
        f"{name} : {parameter.annotation}\n{textwrap.indent(textwrap.fill(about[name], 100), '    ')}\n"
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and f"\n{name} : " not in text
    ]
    return f"{text}\n\nOther Parameters\n----------------\n{''.join(entries)}"


def is_off(value: object) -> bool:
    return value is None or isinstance(value, bool | np.bool_) and not value


def respelt(job: str, keywords: dict[str, Any], own: set[str], flags: set[str]) -> dict[str, Any]:
    """The keywords under the names of the signature. The command's own spellings are taken too."""
    found = {name: value for name, value in keywords.items() if name in own}
    for given, value in keywords.items():
        name = "bound" if given == "fix" else given.replace("-", "_")
        if given in own or name in OF_THE_TERMINAL and isinstance(value, bool | np.bool_ | None):
            continue
        if name.startswith("no_") and name in flags:
            name, value = name.removeprefix("no_"), None if is_off(value) else False
        if name == "bound" and name in own:
            found[name] = [*as_list(found.get(name)), *as_list(value)] or None
        elif name in own and value is not None and found.get(name) is not None and found[name] is not value:
            raise InputError(f"`{given}` contradicts `{name}`", name)
        elif name in own:
            found[name] = found.get(name) if value is None else value
        elif name == "table" and job.startswith("design"):
            if job == "design" and not is_off(value):
                raise InputError("a table is designed by design_table")
        elif name not in flags:
            advice = "".join(f"; did you mean `{near}`?" for near in difflib.get_close_matches(name, own, 1))
            raise KeywordError(f"`{job}` has no keyword `{given}`, as the command has no --{given}{advice}", given)
        elif not is_off(value):
            raise KeywordError(f"`{given}` does not apply to `{job}`", given)
    return found


def as_list(bounds: Any) -> list[str]:
    if is_off(bounds):
        return []
    listed = split({"bound": bounds})[0]["bound"]
    return listed if isinstance(listed, list) else [listed]


def job(function: Callable[P, T]) -> Callable[P, T]:
    """Gives a function the keywords of the job that it is named after."""
    return with_keywords_of(function.__name__, function)


def keywords_of(name: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`job`, for a function of another name."""
    return lambda function: with_keywords_of(name, function)


def with_keywords_of(name: str, function: Callable[P, T]) -> Callable[P, T]:
    """Makes a function refuse an unknown keyword with advice, and completes its docstring."""
    about = dict(_native.keys(name)) | ABOUT
    own = set(inspect.signature(function).parameters) - {"others", "schemes", "self"}
    flags = set(about) - {"schemes"}

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        called: Callable[..., T] = function
        return called(*arguments, **respelt(name, keywords, own, flags))

    checked.__doc__ = reference(function, about)
    return checked


class Answer(NamedTuple):
    """A native result, its JSON, and the fields of `Result`."""

    reply: _native.Reply
    values: dict[str, Any]
    common: dict[str, Any]


def call(
    name: str,
    arguments: dict[str, Any],
    cost: Callable[[str], float] | None = None,
    executor: Callable[[list[str]], list[str]] | None = None,
) -> Answer:
    """Runs a job on a function's arguments."""
    return answer_of(_native.run(name, *split(arguments), cost, executor), bool(arguments.get("draw")))


def answer_of(reply: _native.Reply, draws: bool) -> Answer:
    values = json.loads(reply.json())

    def draw() -> dict[str, Figure]:
        return {figure["name"]: Figure(**figure) for figure in json.loads(reply.figures())}

    common = {
        "json": values,
        "text": Deferred(reply.text),
        "notes": tuple(values["notes"]),
        "figures": Deferred(draw) if draws else {},
    }
    return Answer(reply, values, common)
