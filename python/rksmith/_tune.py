"""Tuning."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _choices as choices
from . import _native
from ._arguments import split
from ._errors import DivergenceError
from ._executor import as_executor, drive, run_flows
from ._keywords import call, job
from ._results import Tuning
from ._scheme import Scheme, scheme_from
from ._tuner import Tuner, tuning_from
from ._types import Blocks, Cases, Counts, Hierarchies, Names, Number, Numbers, Path, SchemeLike, Stencil, Symbol


def trial(cost: Callable[[Scheme], float | None], scheme: str) -> float:
    """The cost of a scheme that is given as JSON; NaN if its run failed."""
    try:
        value = cost(scheme_from(json.loads(scheme)))
    except DivergenceError:
        value = None
    return float("nan") if value is None else float(value)


@job
def tune(
    scheme: SchemeLike | None = None,
    cost: Callable[..., Any] | choices.CostChoice | None = None,
    *,
    # BEGIN SETTINGS tune
    output: Path | None = None,
    budget: int | None = None,
    time_budget: Number | str | None = None,
    vary: Names | None = None,
    stages: Counts | None = None,
    coarse_stages: int | None = None,
    start: SchemeLike | Sequence[SchemeLike] | None = None,
    start_from: Path | Sequence[Path] | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    workdir: Path | None = None,
    journal: Path | bool | None = None,
    command: str | None = None,
    folder: Path | None = None,
    setup: str | None = None,
    template: Path | Sequence[Path] | None = None,
    original: Path | Sequence[Path] | None = None,
    env: str | Sequence[str] | None = None,
    input: Path | Sequence[Path] | None = None,
    share: Path | Sequence[Path] | None = None,
    keep_files: bool | None = None,
    separator: str | None = None,
    history: Path | None = None,
    column: str | int | Sequence[str | int] | None = None,
    tolerance: Numbers | None = None,
    column_scale: choices.ColumnScaleChoice | None = None,
    pattern: str | None = None,
    timeout: Number | None = None,
    param: Names | Mapping[str, Any] | None = None,
    constraint: str | Sequence[str] | None = None,
    condition: str | Sequence[str] | None = None,
    preset: str | Sequence[str] | None = None,
    case: Cases | None = None,
    check_case: Cases | None = None,
    keep: Names | Mapping[str, float | str] | None = None,
    noisy: bool | None = None,
    gamma: Numbers | None = None,
    alpha: Numbers | None = None,
    beta: Numbers | None = None,
    cfl: Number | None = None,
    post_scheme: SchemeLike | None = None,
    coarse_scheme: SchemeLike | None = None,
    coarse_cfl: Number | None = None,
    residual_smoothing: choices.ResidualSmoothingChoice | None = None,
    placement: choices.PlacementChoice | None = None,
    epsilon: Number | None = None,
    implicit: choices.ImplicitChoice | None = None,
    eta: Number | None = None,
    cutoff: Numbers | None = None,
    sweeps: int | None = None,
    airfoil: Path | Sequence[Path] | ArrayLike | None = None,
    grid: Path | None = None,
    aoa: Numbers | None = None,
    mesh: Names | ArrayLike | None = None,
    topology: choices.TopologyChoice | None = None,
    farfield: Number | None = None,
    reynolds: Numbers | None = None,
    turbulence: choices.TurbulenceChoice | None = None,
    temperature: Number | None = None,
    wall_spacing: Number | None = None,
    vortex: bool | None = None,
    k2: Number | None = None,
    coarse_dissipation: Names | None = None,
    cycles: int | None = None,
    orders: Number | None = None,
    kernel: choices.KernelChoice | None = None,
    family: str | Sequence[str] | None = None,
    check_flows: int | None = None,
    check_mach: Numbers | None = None,
    check_aoa: Numbers | None = None,
    model: choices.ModelChoice | None = None,
    stencil: Stencil | None = None,
    dissipation_stencil: Stencil | None = None,
    spectrum: Path | ArrayLike | None = None,
    matrix: Path | ArrayLike | Any | None = None,
    prolongation: Path | ArrayLike | Blocks | Any | None = None,
    interval: Numbers | None = None,
    hierarchy: Hierarchies | None = None,
    block_size: Counts | None = None,
    blocks: Path | Blocks | None = None,
    degree: int | None = None,
    coarse_degree: int | None = None,
    mu: Number | None = None,
    mach: Numbers | None = None,
    angle: Numbers | None = None,
    aspect_ratio: Numbers | None = None,
    cell_reynolds: Numbers | None = None,
    dissipation: choices.DissipationChoice | None = None,
    preconditioner: choices.PreconditionerChoice | None = None,
    entropy_fix: Number | None = None,
    cfl_definition: choices.CflDefinitionChoice | None = None,
    wave: choices.WaveChoice | None = None,
    dim: int | None = None,
    viscosity: Number | None = None,
    dt: Number | None = None,
    cells: int | None = None,
    levels: int | Literal["all"] | None = None,
    cycle: choices.CycleChoice | None = None,
    pre: Counts | None = None,
    post: int | None = None,
    cfl_ratio: Number | None = None,
    transfer: choices.TransferChoice | None = None,
    coarse_solve: choices.CoarseSolveChoice | None = None,
    coarse_model: Stencil | None = None,
    krylov: choices.KrylovChoice | None = None,
    weight: Number | None = None,
    # END SETTINGS
    executor: Executor | None = None,
    safeguard: bool | None = None,
    symbol: Symbol | None = None,
    config: Path | None = None,
    threads: int | None = None,
    report: Path | None = None,
    figures: Path | None = None,
    draw: bool = True,
) -> Tuning:
    """Improves the settings of a `command` or a function, or a scheme on the flow solver.

    Parameters
    ----------
    scheme : str, path, Scheme or result
        The starting scheme, if one is to be tuned.
    cost : function or str
        A function that gets the `Scheme`, if there is one, and then the values of `param` and `case` as keywords or as
        one dictionary. It returns the cost, or a dictionary of `cost` and the answers that `keep` names. It marks a
        failed run by returning None, NaN or infinity, or by raising `DivergenceError`; any other exception ends the
        search and is raised here. Otherwise what is minimised: for a command iterations, cpu, wall or printed, and on
        the flow solver cost or work.
    param : list of str, or dict
        The settings to vary, such as "cfl=1..200:log@10" or "cycle=V|W". In a dictionary, each name has such a text, a
        list of choices, or a tuple of the ends of a range, which is of whole numbers if both are.
    executor : concurrent.futures.Executor
        Where the trials run, such as the `get_executor()` of a Dask client. `jobs` defaults to its number of workers
        or, on an adaptive cluster, to as many as that may grow to. With a `family`, it gets all the runs of a
        generation at once.

    Returns
    -------
    Tuning
        The winner, and its cost beside the start's.
    """
    arguments = dict(locals())
    del arguments["executor"]
    function = arguments.pop("cost") if callable(cost) else None
    if executor is None and not (function and _native.needs_tuner(split(arguments)[0])):
        return tuning_from(call("tune", arguments, function and functools.partial(trial, function)))
    if family and function is None and command is None and executor is not None:
        return tuning_from(call("tune", arguments, executor=functools.partial(run_flows, as_executor(executor))))
    with Tuner(**arguments) as tuner:
        drive(tuner, function, executor)
        return tuner.result()
