"""The commands, as functions."""

import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from . import _native
from ._arguments import checked, split, word
from ._errors import DivergenceError, InfeasibleError, InputError, RksmithError
from ._results import (
    Analysis,
    Comparison,
    Design,
    Figure,
    Flow,
    FlowRun,
    Measurement,
    Metrics,
    Objective,
    Result,
    Solve,
    Tuning,
    TuningSummary,
    section,
)
from ._scheme import Scheme, scheme_from

# A catalogue name, a file, a scheme, or a result that has one. None leaves it to `gamma` or `alpha`.
SchemeLike = str | os.PathLike[str] | Scheme | Design | Tuning | None


def call(
    command: str,
    schemes: Iterable[SchemeLike],
    options: dict[str, Any],
    draw: bool = False,
    cost: Callable[[str], float] | None = None,
) -> tuple[dict[str, Any], dict[str, Any], str | None]:
    """The command's JSON, the fields of `Result`, and why it has no result if it has none."""
    if np.ndim(options.get("airfoil", "")) == 2:
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "coordinates")
            np.savetxt(path, options["airfoil"])
            return call(command, schemes, {**options, "airfoil": path}, draw, cost)
    flags, data = split(checked(command, options))
    listed = [scheme for entry in schemes for scheme in (entry if isinstance(entry, list | tuple) else [entry])]
    names = [word(scheme) for scheme in listed if scheme is not None]
    reply = json.loads(_native.run(["rksmith", command, *flags, "--", *names], draw, data, cost))
    match reply.get("error"):
        case "io":
            raise OSError(reply["errno"], reply["message"], reply["path"])
        case "input":
            raise InputError(reply["message"])
        case "infeasible":
            raise InfeasibleError(reply["message"], reply["best"])
        case "failed":
            raise RksmithError(reply["message"])
    figures = {figure["name"]: Figure(**figure) for figure in reply["figures"]}
    common = {"json": reply["json"], "text": reply["text"], "notes": tuple(reply["json"]["notes"]), "figures": figures}
    return reply["json"], common, reply["failure"]


def predicted(values: dict[str, Any]) -> dict[str, Any]:
    return {
        "scheme": values["scheme"] and scheme_from(values["scheme"]),
        "metrics": section(Metrics, values["metrics"]),
    }


def measured(values: dict[str, Any], common: dict[str, Any]) -> Solve:
    return Solve(**common, **predicted(values), name=values["name"], solve=section(Measurement, values["solve"]))


def design(*, stages: int | Iterable[int] | str | None = None, draw: bool = True, **options: Any) -> Design:
    """Finds the best scheme for a problem.

    The problem is a `model`, a `stencil` (text, a dict of offsets, or centred rows), a `spectrum` (file or array), a
    `matrix` (file, array or SciPy sparse matrix), or a `symbol`: a function from theta to the symbol of A in
    du/dt + Au = 0. With `draw=False` no figures are made.

    >>> round(design(model="u1", stages=2, objective="smoothing").objective.value, 4)
    0.3333
    """
    if options.get("table"):
        raise InputError("a table is designed by design_table")
    values, common, _ = call("design", [], {"stages": stages, **options}, draw)
    return Design(**common, **predicted(values), objective=section(Objective, values["objective"]))


def design_table(output: str | os.PathLike[str], *, draw: bool = True, **options: Any) -> Result:
    """Designs a scheme for each listed `mach`, `angle` and `aspect_ratio`, and writes the table to a file."""
    return Result(**call("design", [], {"model": "euler", "table": True, "output": output, **options}, draw)[1])


def analyze(scheme: SchemeLike = None, *others: SchemeLike, draw: bool = True, **options: Any) -> Analysis:
    """Predicts what a scheme does on a problem, given as for `design`. Others share its figures."""
    values, common, _ = call("analyze", [scheme, *others], options, draw)
    return Analysis(**common, **predicted(values))


def solve(scheme: SchemeLike = None, *, draw: bool = True, **options: Any) -> Solve:
    """Measures a smoother in linear multigrid. Raises `DivergenceError` if the error grows."""
    values, common, failure = call("solve", [scheme], options, draw)
    result = measured(values, common)
    if failure:
        raise DivergenceError(failure, result)
    return result


def compare(*schemes: SchemeLike, draw: bool = True, **options: Any) -> Comparison:
    """Ranks smoothers by their rate per unit of work."""
    values, common, _ = call("compare", schemes, options, draw)
    return Comparison(**common, results=tuple(measured(entry, common) for entry in values["results"]))


def flow(scheme: SchemeLike = None, *others: SchemeLike, draw: bool = True, **options: Any) -> Flow:
    """Solves the Euler equations round an `airfoil`: a name, a file or an array. May raise `DivergenceError`."""
    values, common, failure = call("flow", [scheme, *others], options, draw)
    result = Flow(
        **common,
        scheme=values["scheme"] and scheme_from(values["scheme"]),
        flow=section(FlowRun, values["flow"]),
        surface=np.array([[point["x"], point["y"], point["cp"]] for point in values["surface"] or []]),
    )
    if failure:
        raise DivergenceError(failure, result)
    return result


def tune(
    scheme: SchemeLike = None,
    cost: Callable[[Scheme], float | None] | None = None,
    *,
    draw: bool = True,
    **options: Any,
) -> Tuning:
    """Improves a scheme on the flow solver, on a `command`, or on a function from a scheme to its `cost`.

    The function marks a failed run by returning None, NaN or infinity, or by raising `DivergenceError`. Any other
    exception ends the search and is raised here.
    """

    def trial(text: str) -> float:
        try:
            value = cost(scheme_from(json.loads(text))) if cost else None
        except DivergenceError:
            value = None
        return float("nan") if value is None else float(value)

    values, common, _ = call("tune", [scheme], options, draw, trial if cost else None)
    return Tuning(**common, scheme=scheme_from(values["scheme"]), tune=section(TuningSummary, values["tune"]))


def export(scheme: SchemeLike = None, to: str = "json", **options: Any) -> str:
    """The scheme as another solver or language takes it. What the command would note is a warning here."""
    values, common, _ = call("export", [scheme], {"to": to, **options})
    for note in common["notes"]:
        warnings.warn(note, stacklevel=2)
    return str(values["text"])


def load(scheme: SchemeLike = None, **options: Any) -> Scheme:
    """A scheme from the catalogue, a file or its coefficients, changed by options such as `cfl`.

    >>> load(alpha=[0.5, 1], cfl=2).gamma
    (2.0, 2.0)
    """
    return scheme_from(call("export", [scheme], {"to": "json", **options})[0]["scheme"])


def schemes() -> dict[str, Scheme]:
    """The catalogue, by name."""
    return {entry["name"]: scheme_from(entry["scheme"]) for entry in call("schemes", [], {})[0]["schemes"]}
