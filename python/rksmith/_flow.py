"""The flow solver."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _choices as choices
from ._base import Deferred
from ._errors import DivergenceError
from ._keywords import call, job
from ._results import BoundaryLayer, Field, Flow, FlowRun, section
from ._scheme import scheme_from
from ._types import Counts, Names, Number, Numbers, Path, SchemeLike


def field_from(data: bytes) -> Field | None:
    """Unpacks the cell counts, the nodes and the cells' states, in that order."""
    if not data:
        return None
    numbers = np.frombuffer(data)
    ni, nj = map(int, numbers[:2])
    nodes, cells = np.split(numbers[2:], [2 * (ni + 1) * (nj + 1)])
    planes = [*np.moveaxis(nodes.reshape(nj + 1, ni + 1, -1), 2, 0), *np.moveaxis(cells.reshape(nj, ni, -1), 2, 0)]
    return Field(*(plane.copy() for plane in planes))


@job
def flow(
    scheme: SchemeLike | None = None,
    *others: SchemeLike,
    # BEGIN SETTINGS flow
    cl: Numbers | None = None,
    restart: Path | None = None,
    save: Path | None = None,
    time_limit: Number | None = None,
    forces: Path | None = None,
    history: Path | None = None,
    polar: Path | None = None,
    surface: Path | None = None,
    vtk: Path | None = None,
    plot3d: Path | None = None,
    su2_mesh: Path | None = None,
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
    mu: Number | None = None,
    mach: Numbers | None = None,
    dissipation: choices.DissipationChoice | None = None,
    preconditioner: choices.PreconditionerChoice | None = None,
    cfl_definition: choices.CflDefinitionChoice | None = None,
    levels: int | Literal["all"] | None = None,
    cycle: choices.CycleChoice | None = None,
    pre: Counts | None = None,
    post: int | None = None,
    cfl_ratio: Number | None = None,
    # END SETTINGS
    safeguard: bool | None = None,
    config: Path | None = None,
    threads: int | None = None,
    report: Path | None = None,
    figures: Path | None = None,
    draw: bool = True,
) -> Flow:
    """Solves the flow round an `airfoil` at a `mach` number.

    Parameters
    ----------
    scheme : str, path, Scheme or result
        The smoother, or a table's file. Default: tuned-euler, or with `reynolds` rk-implicit-viscous.
    others : likewise
        Smoothers that run the same flow, and share the figures.
    airfoil : str, path or array
        A NACA section such as naca0012 or naca23012, a file of coordinates, or rows of x and y.

    Returns
    -------
    Flow
        The forces and the history, the surface, and the field. With several angles these are the first one's, and
        `polar` has the forces at all.

    Raises
    ------
    DivergenceError
        If the solver diverges, a viscous flow does not converge, or no angle gives the lift `cl`. It holds the
        history up to then.
    """
    reply, values, common = call("flow", locals())
    common["field"] = Deferred(lambda: field_from(reply.array(0)))
    faces = values["surface"] or []
    layer = values["boundary_layer"]
    runs = values.get("results", [values])[: values["angles"]]
    result = Flow(
        **common,
        scheme=values["scheme"] and scheme_from(values["scheme"]),
        flow=section(FlowRun, values["flow"]),
        surface=np.array([[point["x"], point["y"], point["cp"]] for point in faces]),
        aoa=values["aoa"],
        cf=layer and np.array([point["cf"] for point in faces]),
        boundary_layer=layer and section(BoundaryLayer, layer | {"separation": tuple(layer["separation"])}),
        polar=np.array([[run["aoa"], *(run["flow"][force] for force in ("cl", "cd", "cm"))] for run in runs], float),
    )
    if failure := reply.shortfall():
        raise DivergenceError(failure, result)
    return result
