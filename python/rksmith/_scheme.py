"""A scheme as Python holds it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class ResidualSmoothing:
    kind: str
    placement: str
    epsilon: float


@dataclass(frozen=True)
class Implicit:
    """The operator that preconditions each stage. `cutoff` holds the acoustic and the convective one."""

    kind: str
    eta: float
    cutoff: tuple[float, float]
    sweeps: int


@dataclass(frozen=True)
class Scheme:
    """Every form of a scheme. `form` names the one that defines it. To make or change one, use `rksmith.load`."""

    stages: int
    form: str
    cfl: float
    gamma: tuple[float, ...] | None
    roots: tuple[complex, ...] | None
    alpha: tuple[float, ...] | None
    beta: tuple[float, ...] | None
    mu: float | None
    residual_smoothing: ResidualSmoothing | None
    post: Scheme | None
    coarse: Scheme | None
    cfl_convention: str
    implicit: Implicit | None = None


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
    )


def scheme_json(scheme: Scheme) -> str:
    return json.dumps(asdict(scheme), default=lambda root: [root.real, root.imag])
