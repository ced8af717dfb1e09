"""Design, analysis, linear multigrid and export."""

from __future__ import annotations

import json
import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _choices as choices
from . import _native
from ._base import Deferred
from ._errors import DivergenceError
from ._keywords import Answer, call, job
from ._results import (
    Analysis,
    Comparison,
    CycleCount,
    Design,
    Level,
    Measurement,
    Metrics,
    Objective,
    Result,
    Rival,
    Solve,
    section,
)
from ._scheme import Scheme, scheme_from
from ._types import Blocks, Bounds, Counts, Hierarchies, Number, Numbers, Path, SchemeLike, Stencil, Symbol


def predicted(answer: Answer, values: dict[str, Any], index: int = 0) -> dict[str, Any]:
    """The fields of an `Analysis`, for the smoother at `index`."""
    footprint = Deferred(lambda: np.frombuffer(answer.reply.array(index), np.complex128).copy())
    return answer.common | {
        "scheme": values["scheme"] and scheme_from(values["scheme"]),
        "metrics": section(Metrics, values["metrics"]),
        "footprint": values["scheme"] and footprint,
        "levels": tuple(Level(tuple(own["gamma"]), own["weight"], own["norm"]) for own in values.get("levels", ())),
    }


def counted(values: dict[str, Any]) -> CycleCount | None:
    return section(CycleCount, values["to_converge"]) if "to_converge" in values else None


def rival_from(values: dict[str, Any]) -> Rival:
    return section(Rival, values | {"scheme": values.get("scheme") and scheme_from(values["scheme"])})


def measured(answer: Answer, values: dict[str, Any], index: int = 0) -> Solve:
    return Solve(
        **predicted(answer, values, index),
        name=values["name"],
        solve=section(Measurement, values["solve"]),
        to_converge=counted(values["solve"]),
    )


@job
def design(
    *,
    # BEGIN SETTINGS design
    output: Path | None = None,
    stages: Counts | None = None,
    objective: choices.ObjectiveChoice | None = None,
    hybrid_exponent: Number | None = None,
    tolerance: Number | None = None,
    order: int | None = None,
    max_smoothing_factor: Number | None = None,
    min_cfl: Number | None = None,
    stable: bool | None = None,
    pointwise: bool | None = None,
    post_stages: int | None = None,
    coarse_stages: int | None = None,
    dissipation_stages: Counts | None = None,
    free_mu: bool | None = None,
    mu_range: Numbers | None = None,
    bound: Bounds | None = None,
    start: SchemeLike | Sequence[SchemeLike] | None = None,
    restarts: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    residual_smoothing: choices.ResidualSmoothingChoice | None = None,
    placement: choices.PlacementChoice | None = None,
    epsilon: Number | None = None,
    implicit: choices.ImplicitChoice | None = None,
    eta: Number | None = None,
    cutoff: Numbers | None = None,
    sweeps: int | None = None,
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
    symbol: Symbol | None = None,
    config: Path | None = None,
    threads: int | None = None,
    report: Path | None = None,
    figures: Path | None = None,
    draw: bool = True,
) -> Design:
    """Finds the best scheme of so many `stages` for a problem.

    Parameters
    ----------
    hierarchy : folder, PyAMG solver or Hierarchy
        The levels of your multigrid solver, whose whole cycle is then designed. A list gives one design for all.
    model : str
        A built-in problem: u1, u2, k3, jst, central-lax, convection-diffusion, poisson, dg, euler or su2.
    stencil : str, dict or array
        A in du/dt + Au = 0: text, coefficients by offset, or centred rows with the northernmost first.
    spectrum : path or array
        The eigenvalues of L in du/dt = Lu.
    matrix : path, array or SciPy sparse matrix
        That L, or the symmetric positive definite A of Au = b.
    blocks : path or dict
        An operator with several unknowns in a cell, as `{offset: block}`.
    prolongation : path, array, SciPy sparse matrix or dict
        That of `matrix`; with `blocks`, as `{offset: block}`.
    bound : dict
        Values or ranges of coefficients, as in `{"alpha1": 0.25, "beta3": (0.5, 1)}`.

    Returns
    -------
    Design
        The scheme, what is predicted for it, and whether it is proved optimal.

    Raises
    ------
    InfeasibleError
        If no scheme meets the constraints.

    Examples
    --------
    >>> round(design(model="u1", stages=2, objective="smoothing").objective.value, 4)
    0.3333
    """
    answer = call("design", locals())
    values = answer.values
    return Design(
        **predicted(answer, values),
        objective=section(Objective, values["objective"]),
        rival=values["rival"] and rival_from(values["rival"]),
        rivals=tuple(map(rival_from, values["rivals"])),
        to_converge=counted(values),
    )


@job
def design_table(
    output: Path,
    *,
    # BEGIN SETTINGS design_table
    stages: Counts | None = None,
    objective: choices.ObjectiveChoice | None = None,
    hybrid_exponent: Number | None = None,
    tolerance: Number | None = None,
    order: int | None = None,
    max_smoothing_factor: Number | None = None,
    min_cfl: Number | None = None,
    stable: bool | None = None,
    pointwise: bool | None = None,
    post_stages: int | None = None,
    coarse_stages: int | None = None,
    dissipation_stages: Counts | None = None,
    free_mu: bool | None = None,
    mu_range: Numbers | None = None,
    bound: Bounds | None = None,
    start: SchemeLike | Sequence[SchemeLike] | None = None,
    restarts: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    residual_smoothing: choices.ResidualSmoothingChoice | None = None,
    placement: choices.PlacementChoice | None = None,
    epsilon: Number | None = None,
    implicit: choices.ImplicitChoice | None = None,
    eta: Number | None = None,
    cutoff: Numbers | None = None,
    sweeps: int | None = None,
    mu: Number | None = None,
    mach: Numbers | None = None,
    angle: Numbers | None = None,
    aspect_ratio: Numbers | None = None,
    cell_reynolds: Numbers | None = None,
    dissipation: choices.DissipationChoice | None = None,
    preconditioner: choices.PreconditionerChoice | None = None,
    entropy_fix: Number | None = None,
    cfl_definition: choices.CflDefinitionChoice | None = None,
    dim: int | None = None,
    # END SETTINGS
    model: Literal["euler"] = "euler",
    config: Path | None = None,
    threads: int | None = None,
    report: Path | None = None,
    figures: Path | None = None,
    draw: bool = True,
) -> Result:
    """Designs a scheme for each listed `mach`, `angle` and `aspect_ratio` of an Euler cell.

    Parameters
    ----------
    output : path
        The file for the table. An interrupted call resumes.

    Returns
    -------
    Result
        Its `json["table"]` lists the cells and their schemes.
    """
    return Result(**call("design_table", locals()).common)


@job
def analyze(
    scheme: SchemeLike | None = None,
    *others: SchemeLike,
    # BEGIN SETTINGS analyze
    frequencies: int | None = None,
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
    symbol: Symbol | None = None,
    config: Path | None = None,
    threads: int | None = None,
    report: Path | None = None,
    figures: Path | None = None,
    draw: bool = True,
) -> Analysis:
    """Predicts what a scheme does on a problem, which is given as for `design`.

    Parameters
    ----------
    scheme : str, path, Scheme or result
        The smoother, unless `gamma` or `alpha` spells it out. A file brings the problem that it was designed for.
    others : likewise
        Smoothers that share its figures.

    Returns
    -------
    Analysis
        The factors, the limits of stability and the footprint.
    """
    answer = call("analyze", locals())
    return Analysis(**predicted(answer, answer.values))


@job
def solve(
    scheme: SchemeLike | None = None,
    *,
    # BEGIN SETTINGS solve
    boundary: choices.BoundaryChoice | None = None,
    initial: choices.InitialChoice | None = None,
    cycles: int | None = None,
    tolerance: Number | None = None,
    seed: int | None = None,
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
    symbol: Symbol | None = None,
    config: Path | None = None,
    threads: int | None = None,
    report: Path | None = None,
    figures: Path | None = None,
    draw: bool = True,
) -> Solve:
    """Measures a smoother in linear multigrid, on a problem that is given as for `design`.

    Parameters
    ----------
    scheme : str, path, Scheme or result
        The smoother. It may also be gmres:K, implicit-euler:K, sgs, gs, jacobi[:W], line-x, line-y, red-black[:W],
        chebyshev:K[:LOW], chebyshev4:K or chebyshev4-opt:K.

    Returns
    -------
    Solve
        The measured rate and history, beside the prediction.

    Raises
    ------
    DivergenceError
        If the error grows.
    """
    answer = call("solve", locals())
    result = measured(answer, answer.values)
    if failure := answer.reply.shortfall():
        raise DivergenceError(failure, result)
    return result


@job
def compare(
    *schemes: SchemeLike | Sequence[SchemeLike],
    # BEGIN SETTINGS compare
    boundary: choices.BoundaryChoice | None = None,
    initial: choices.InitialChoice | None = None,
    cycles: int | None = None,
    tolerance: Number | None = None,
    seed: int | None = None,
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
    symbol: Symbol | None = None,
    config: Path | None = None,
    threads: int | None = None,
    report: Path | None = None,
    figures: Path | None = None,
    draw: bool = True,
) -> Comparison:
    """Ranks smoothers by their measured rate per unit of work.

    Parameters
    ----------
    schemes : str, path, Scheme or result
        The smoothers, as for `solve`.

    Returns
    -------
    Comparison
        A `Solve` for each, best first.
    """
    answer = call("compare", locals())
    results = (measured(answer, entry, index) for index, entry in enumerate(answer.values["results"]))
    return Comparison(**answer.common, results=tuple(results))


@job
def export(
    scheme: SchemeLike | None = None,
    to: choices.ToChoice = "json",
    *,
    # BEGIN SETTINGS export
    output: Path | None = None,
    name: str | None = None,
    part: choices.PartChoice | None = None,
    largest_eigenvalue: Number | None = None,
    preconditioner: choices.PreconditionerChoice | None = None,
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
    # END SETTINGS
    config: Path | None = None,
    threads: int | None = None,
) -> str:
    """The scheme as another solver or language takes it. What the command would note is a warning here.

    Parameters
    ----------
    scheme : str, path, Scheme or result
        The scheme, unless `gamma` or `alpha` spells it out.
    to : str
        su2, adflow, blazek, petsc, petsc-ts, petsc-ksp, pyamg, hypre, trixi, nodepy, butcher, c, fortran, python,
        latex or json.
    """
    values = call("export", locals()).values
    for note in values["notes"]:
        warnings.warn(note, stacklevel=3)
    return str(values["text"])


@job
def load(
    scheme: SchemeLike | None = None,
    *,
    # BEGIN SETTINGS load
    output: Path | None = None,
    name: str | None = None,
    part: choices.PartChoice | None = None,
    largest_eigenvalue: Number | None = None,
    preconditioner: choices.PreconditionerChoice | None = None,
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
    # END SETTINGS
    config: Path | None = None,
    threads: int | None = None,
    to: choices.ToChoice = "json",
) -> Scheme:
    """A scheme from the catalogue, a file or its coefficients, changed by keywords such as `cfl`.

    Parameters
    ----------
    scheme : str, path, Scheme or result
        The scheme, unless `gamma` or `alpha` spells it out.
    to : str
        A target of `export` that the scheme must fit.

    Examples
    --------
    >>> load(alpha=[0.5, 1], cfl=2).gamma
    (2.0, 2.0)
    """
    return scheme_from(call("export", locals()).values["scheme"])


def schemes() -> dict[str, Scheme]:
    """The catalogue, by name."""
    return {entry["name"]: scheme_from(entry["scheme"]) for entry in json.loads(_native.catalogue())}
