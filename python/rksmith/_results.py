"""Typed results. Their attributes have the names of the JSON keys."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._base import Figure as Figure  # Pickles of earlier releases name it here.
from ._base import Result as Result
from ._scheme import Scheme

T = TypeVar("T")


def section(kind: type[T], values: dict[str, Any]) -> T:
    """A dataclass from the JSON object of the same keys, with lists as arrays."""
    known = {item.name: values.get(item.name) for item in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: np.array(value) if isinstance(value, list) else value for name, value in known.items()})


@dataclass(frozen=True)
class Metrics:
    """What Fourier analysis predicts. A figure that does not apply is None.

    >>> import rksmith
    >>> round(rksmith.analyze("rk4", model="u1").metrics.imaginary_interval, 3)
    2.828
    """

    smoothing_factor: float | None
    cycle_factor: float | None
    cycle_factor_simplified: float | None
    max_amplification: float | None
    stable: bool | None
    cfl_limit: float | None
    integral: float | None
    high_integral: float | None
    real_interval: float | None
    imaginary_interval: float | None
    order: int | None
    internal_growth: float | None
    nonlinear_order: int | None = None
    step_cost: float | None = None
    largest_eigenvalue: float | None = None
    v_cycle_bound: float | None = None


@dataclass(frozen=True)
class Objective:
    """What a design minimised, and its value. No scheme can pass `bound`, where one is known, and `gap` is the distance
    to it.

    >>> import rksmith
    >>> objective = rksmith.design(model="u1", stages=2, objective="smoothing").objective
    >>> round(objective.value, 4), objective.status
    (0.3333, 'optimal')
    """

    name: str
    value: float
    bound: float | None
    status: str
    gap: float | None = None


@dataclass(frozen=True)
class Level:
    """The smoother of one level of a hierarchy: `gamma` for that level's own D^-1 A, the `weight` on the correction
    that it gets, and the `norm` of that D^-1 A.

    >>> import pyamg, rksmith
    >>> solver = pyamg.ruge_stuben_solver(pyamg.gallery.poisson((32, 32), format="csr"))
    >>> round(rksmith.analyze("chebyshev4:2", hierarchy=solver).levels[0].norm, 1)
    2.0
    """

    gamma: tuple[float, ...]
    weight: float
    norm: float


@dataclass(frozen=True)
class CycleCount:
    """The `cycles` and the `work` of a solve on a hierarchy, from a guess of zero. They are None if it does not
    converge. `history` has the residual after each cycle.

    >>> import pyamg, rksmith
    >>> solver = pyamg.ruge_stuben_solver(pyamg.gallery.poisson((32, 32), format="csr"))
    >>> rksmith.solve("chebyshev4:2", hierarchy=solver).to_converge.cycles < 10
    True
    """

    cycles: float | None
    work: float | None
    cycle_work: float
    is_extrapolated: bool
    history: NDArray[np.float64] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Rival:
    """A known smoother at its best `cfl`, with its `value` of a design's objective and the design's `gain` over it. On
    a hierarchy, all but GMRES have a `scheme` that runs and exports as a design does, and one has a `tuned_weight`.

    >>> import rksmith
    >>> rksmith.design(model="k3", stages=2).rival.gain > 1
    True
    """

    name: str
    stages: int
    cfl: float
    value: float
    gain: float
    tuned_weight: float | None = None
    scheme: Scheme | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Measurement:
    """A run of linear multigrid. `rate` is the factor by which the error falls in a cycle, and `history` has the error
    after each.

    >>> import rksmith
    >>> run = rksmith.solve("van-leer-u1-3", model="u1").solve
    >>> run.diverged, run.rate < 0.5
    (False, True)
    """

    rate: float
    rate_per_work: float
    diverged: bool
    cycles: int
    work_units: float
    seconds: float
    history: NDArray[np.float64] = field(repr=False, compare=False)
    cost: float | None = None
    rate_per_cost: float | None = None


@dataclass(frozen=True)
class FlowRun:
    """A run of the flow solver: its forces, the `orders` by which its residual fell, and that residual's `history`.
    `cycles` are those of the last attempt, and `total_cycles` those of all.

    >>> import rksmith
    >>> run = rksmith.flow(airfoil="naca0012", mesh=(80, 16), mach=0.5, aoa=2).flow
    >>> run.converged, round(run.cl, 1)
    (True, 0.3)
    """

    converged: bool
    outcome: str
    cycles: int
    orders: float
    work_units: float
    seconds: float
    cl: float | None
    cd: float | None
    cm: float | None
    history: NDArray[np.float64] = field(repr=False, compare=False)
    work_history: NDArray[np.float64] = field(repr=False, compare=False)
    cost: float | None = None
    cost_history: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)
    cd_pressure: float | None = None
    cd_friction: float | None = None
    y_plus: float | None = None
    turbulence_orders: float | None = None
    turbulence_history: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)
    total_cycles: int | None = None
    attempts: int | None = None
    mixed_cycles: int | None = None
    cl_history: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)
    cd_history: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)
    cm_history: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class BoundaryLayer:
    """The boundary layer of a viscous flow. `separation` has the x at which the flow leaves the upper and the lower
    side. `profile` has rows of y+ and u+, on the upper side at x = `station`.

    >>> import rksmith
    >>> result = rksmith.flow(airfoil="naca0012", mesh=(96, 48), mach=0.3, reynolds=3e6, turbulence="sa")
    >>> result.boundary_layer.separation
    (None, None)
    """

    y_plus: float
    separation: tuple[float | None, float | None]
    station: float
    profile: NDArray[np.float64] = field(repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class Field:
    """The flow in every cell. Arrays are indexed [j, i]: away from the airfoil, then round it.

    `x` and `y` are the nodes, one more along each axis, as `pcolormesh` takes them. The free stream has unit density
    and speed of sound. With a turbulence model, `eddy_viscosity` is relative to the free stream's viscosity.

    >>> import rksmith
    >>> field = rksmith.flow(airfoil="naca0012", mesh=(80, 16), mach=0.5, aoa=2).field
    >>> field.x.shape, field.mach.shape
    ((17, 81), (16, 80))
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    density: NDArray[np.float64]
    u: NDArray[np.float64]
    v: NDArray[np.float64]
    pressure: NDArray[np.float64]
    mach: NDArray[np.float64]
    eddy_viscosity: NDArray[np.float64] | None = None


@dataclass(frozen=True)
class TuningSummary:
    """What a search found. `parameters` has the winner's values. `baseline_cfl` is None unless a scheme alone was
    searched. The other fields are those of `tune` in the command's JSON.

    >>> import rksmith
    >>> def cost(omega):
    ...     return 1 + (omega - 1.7) ** 2
    >>> summary = rksmith.tune(cost=cost, param={"omega": "0.5..2"}, budget=20).tune
    >>> round(summary.parameters["omega"], 1), summary.best_cost < summary.initial_cost
    (1.7, True)
    """

    initial_cost: float
    best_cost: float
    trials: int
    baseline_cfl: float
    baseline_cost: float
    has_margin: bool
    failed: int
    resumed: int
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)
    gain: float | None = None
    gain_spread: tuple[float, float] | None = None
    importance: dict[str, float] = field(default_factory=dict, repr=False, hash=False)
    failures: tuple[dict[str, Any], ...] = field(default=(), repr=False, hash=False)
    cases: tuple[dict[str, Any], ...] = field(default=(), repr=False, hash=False)
    files: tuple[str, ...] = field(default=(), repr=False)
    commands: tuple[str, ...] = field(default=(), repr=False)
    answers: dict[str, list[float]] = field(default_factory=dict, repr=False, hash=False)
    patch: str = field(default="", repr=False)
    patch_command: str | None = field(default=None, repr=False)
    worst_gain: float | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Design(Result):
    """The result of `design`. `metrics` and `footprint` are those of the problem on which the scheme does worst.
    `rivals` has the best of each known family, and `rival` the one to beat. On a hierarchy, `levels` has each level's
    smoother and `to_converge` the design's solve; of several hierarchies, those are for the first.

    >>> import rksmith
    >>> best = rksmith.design(model="u1", stages=2, objective="smoothing")
    >>> round(best.scheme.alpha[0], 3), round(best.scheme.cfl, 3)
    (0.333, 1.0)
    """

    scheme: Scheme
    metrics: Metrics
    objective: Objective
    footprint: NDArray[np.complex128] | None = field(default=None, kw_only=True, repr=False, compare=False)
    rival: Rival | None = field(default=None, kw_only=True, repr=False)
    rivals: tuple[Rival, ...] = field(default=(), kw_only=True, repr=False)
    levels: tuple[Level, ...] = field(default=(), kw_only=True, repr=False)
    to_converge: CycleCount | None = field(default=None, kw_only=True, repr=False)


@dataclass(frozen=True)
class Analysis(Result):
    """The result of `analyze`. `footprint` holds the eigenvalues of du/dt = Lu that the stages see, at unit CFL number,
    from the lowest frequency to the highest. It and `scheme` are None for a classical smoother. On a hierarchy,
    `levels` has the scheme of each level.

    >>> import rksmith
    >>> rksmith.analyze("rk4", model="u1", cfl=1).metrics.stable
    True
    """

    scheme: Scheme | None
    metrics: Metrics
    footprint: NDArray[np.complex128] | None = field(default=None, kw_only=True, repr=False, compare=False)
    levels: tuple[Level, ...] = field(default=(), kw_only=True, repr=False)


@dataclass(frozen=True)
class Solve(Analysis):
    """The result of `solve`: what was predicted, and in `solve` what was measured. On a hierarchy, `to_converge`
    counts the cycles of a solve.

    >>> import rksmith
    >>> result = rksmith.solve("van-leer-u1-3", model="u1", cells=2000)
    >>> abs(result.solve.rate - result.metrics.cycle_factor) < 0.02
    True
    """

    name: str
    solve: Measurement
    to_converge: CycleCount | None = field(default=None, kw_only=True, repr=False)


@dataclass(frozen=True)
class Comparison(Result):
    """The result of `compare`. `results` holds the smoothers, best first.

    >>> import rksmith
    >>> comparison = rksmith.compare("jacobi", "gs", model="poisson", dim=2)
    >>> [result.name for result in comparison.results]
    ['gs', 'jacobi']
    """

    results: tuple[Solve, ...]


@dataclass(frozen=True)
class Flow(Result):
    """The result of `flow`. `surface` has a row of x, y and pressure coefficient for each wall face. `scheme` is None
    for a table, and `field` after a divergence. Viscous flow adds each face's skin friction `cf`, and the
    `boundary_layer`. `polar` has a row of angle, CL, CD and CM for each angle, with NaN where a run gave no forces.
    `aoa` is the first run's angle, which `cl` has it find.

    >>> import rksmith
    >>> result = rksmith.flow(airfoil="naca0012", mesh=(80, 16), mach=0.5, aoa=2)
    >>> result.surface.shape[1], result.polar.shape
    (3, (1, 4))
    """

    scheme: Scheme | None
    flow: FlowRun
    surface: NDArray[np.float64] = field(repr=False, compare=False)
    aoa: float | None = field(default=None, kw_only=True)
    cf: NDArray[np.float64] | None = field(default=None, kw_only=True, repr=False, compare=False)
    boundary_layer: BoundaryLayer | None = field(default=None, kw_only=True, repr=False)
    polar: NDArray[np.float64] | None = field(default=None, kw_only=True, repr=False, compare=False)
    field: Field | None = field(default=None, kw_only=True, repr=False, compare=False)


@dataclass(frozen=True)
class Tuning(Result):
    """The result of `tune`. `scheme` is None if only parameters were tuned.

    >>> import rksmith
    >>> tuned = rksmith.tune("rk2", lambda scheme: 1 + (scheme.cfl - 1) ** 2, vary="cfl", budget=20)
    >>> round(tuned.scheme.cfl, 1)
    1.0
    """

    scheme: Scheme
    tune: TuningSummary
