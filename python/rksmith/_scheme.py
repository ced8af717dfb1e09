"""A scheme as Python holds it."""

from __future__ import annotations

import dataclasses
import json
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError


@dataclass(frozen=True)
class ResidualSmoothing:
    """How a scheme smooths its residuals, where it does so, and how strongly.

    >>> import rksmith
    >>> rksmith.load("rk4", residual_smoothing="cirs", epsilon=0.5).residual_smoothing
    ResidualSmoothing(kind='cirs', placement='stage', epsilon=0.5)
    """

    kind: str
    placement: str
    epsilon: float


@dataclass(frozen=True)
class Implicit:
    """The operator that preconditions each stage. `cutoff` holds the acoustic and the convective one.

    >>> import rksmith
    >>> rksmith.load("rk3", implicit="line", eta=0.5).implicit
    Implicit(kind='line', eta=0.5, cutoff=(0.5, 0.5), sweeps=1)
    """

    kind: str
    eta: float
    cutoff: tuple[float, float]
    sweeps: int


@dataclass(frozen=True)
class Scaling:
    """The operator that a scheme is a polynomial in: what A is divided by, and the largest eigenvalue after that.

    >>> import rksmith
    >>> rksmith.load("chebyshev4:3", largest_eigenvalue=2, preconditioner="jacobi").scaling
    Scaling(preconditioner='jacobi', largest_eigenvalue=2.0)
    """

    preconditioner: str
    largest_eigenvalue: float | None = None


@dataclass(frozen=True)
class Multilevel:
    """What a design on a hierarchy has beside its polynomials.

    `weights` holds the weight on the correction of the finest level, and that of all others, for a hierarchy of up to
    so many `levels`. `norms` has the norm of D^-1 A on each level. The rest is the cycle that it is for.

    >>> import pyamg, rksmith
    >>> solver = pyamg.ruge_stuben_solver(pyamg.gallery.poisson((32, 32), format="csr"))
    >>> rksmith.design(hierarchy=solver, stages=2, weight=1).scheme.multilevel.weights
    (1.0, 1.0)
    """

    weights: tuple[float, float]
    levels: int
    norms: tuple[float, ...]
    block_sizes: tuple[int, ...]
    cycle: str
    pre: tuple[int, ...]
    post: int
    coarse_solve: str
    krylov: str


@dataclass(frozen=True)
class Strategy:
    """How the flow solver runs a scheme that was tuned on a family of flows: its cycle, its start and its safeguards.

    A pair holds the value of the finest level and that of the others, or for `coarse_damping` the factors on k2 and
    mu. The page on tuning for a family describes each field.

    >>> import rksmith
    >>> rksmith.load("tuned-euler").strategy.mixing > 0
    True
    """

    cycle: str
    post: tuple[int, int]
    coarsest_rows: int
    weights: tuple[float, float]
    coarse_damping: tuple[float, float]
    mixing: int
    first_cfl: float
    square_cfl: tuple[float, float]
    last_rebuild: int
    half_precision: bool
    shock_upwinding: float
    mach_upwinding: float
    speed_cutoff: float
    viscous_weight: float
    turbulence_step: float
    viscosity_drift: float
    start_cycles: int | None = None


@dataclass(frozen=True)
class Scheme:
    """Every form of a scheme. `form` names the one that defines it.

    Give `gamma`, `roots`, or `alpha` with `cfl`, and the rest is worked out. To change one, use `rksmith.load`.

    >>> Scheme(alpha=(0.5, 1), cfl=2).gamma
    (2.0, 2.0)
    """

    stages: int = 0
    form: str = ""
    cfl: float = math.nan
    gamma: tuple[float, ...] | None = None
    roots: tuple[complex, ...] | None = None
    alpha: tuple[float, ...] | None = None
    beta: tuple[float, ...] | None = None
    mu: float | None = None
    residual_smoothing: ResidualSmoothing | None = None
    post: Scheme | None = None
    coarse: Scheme | None = None
    cfl_convention: str = "standard"
    implicit: Implicit | None = None
    scaling: Scaling | None = None
    multilevel: Multilevel | None = None
    strategy: Strategy | None = None

    def __post_init__(self) -> None:
        if self.stages and self.form:
            return
        given = asdict(self)
        given.update(stages=self.stages or None, form=self.form or None, cfl=None if math.isnan(self.cfl) else self.cfl)
        if self.roots is not None:
            given["roots"] = [complex(root) for root in self.roots]
        text = json.dumps({key: value for key, value in given.items() if value is not None}, default=plain)
        whole = scheme_from(json.loads(_native.complete(text)))
        for item in dataclasses.fields(self):
            object.__setattr__(self, item.name, getattr(whole, item.name))

    def amplification(self, z: ArrayLike) -> NDArray[np.complex128]:
        """The factor of one step on the modes whose eigenvalues of du/dt = Lu are `z`, at unit CFL number.

        With betas, the imaginary part of `z` counts as convection and its real part as dissipation.

        >>> Scheme(alpha=(0.5, 1), cfl=2).amplification([-0.5]).real
        array([0.5])
        """
        if self.implicit or self.residual_smoothing:
            raise InputError("sweeps and residual smoothing act on a mode by its frequency; use `analyze`")
        values = np.asarray(z, dtype=np.complex128)
        factor = np.ones_like(values)
        if self.alpha and self.beta:
            blended = np.zeros_like(values)
            for alpha, beta in zip(self.alpha, self.beta, strict=True):
                blended = beta * values.real * factor + (1 - beta) * blended
                factor = 1 + alpha * self.cfl * (1j * values.imag * factor + blended)
        elif self.roots:
            for root in self.roots:
                factor = factor * (1 - values / root)
        else:
            factor = np.asarray(np.polyval([*reversed(self.gamma or ()), 1], values), dtype=np.complex128)
        return factor


def plain(value: Any) -> Any:
    """What JSON holds in place of a complex number or of NumPy's values."""
    return [value.real, value.imag] if isinstance(value, complex) else value.tolist()


def with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()}


def scheme_from(fields: dict[str, Any]) -> Scheme:
    gamma, alpha, beta = (None if fields[key] is None else tuple(fields[key]) for key in ("gamma", "alpha", "beta"))
    post, coarse = (fields[key] and scheme_from(fields[key]) for key in ("post", "coarse"))
    implicit = fields.get("implicit")
    return Scheme(
        stages=fields["stages"],
        form=fields["form"],
        cfl=fields["cfl"],
        gamma=gamma,
        roots=fields["roots"] and tuple(complex(*root) for root in fields["roots"]),
        alpha=alpha,
        beta=beta,
        mu=fields["mu"],
        residual_smoothing=fields["residual_smoothing"] and ResidualSmoothing(**fields["residual_smoothing"]),
        post=post,
        coarse=coarse,
        cfl_convention=fields.get("cfl_convention", "standard"),
        implicit=implicit and Implicit(**{**implicit, "cutoff": tuple(implicit["cutoff"])}),
        scaling=Scaling(**fields["scaling"]) if fields.get("scaling") else None,
        multilevel=Multilevel(**with_tuples(fields["multilevel"])) if fields.get("multilevel") else None,
        strategy=Strategy(**with_tuples(fields["strategy"])) if fields.get("strategy") else None,
    )


def scheme_json(scheme: Scheme) -> str:
    return json.dumps(asdict(scheme), default=plain)
