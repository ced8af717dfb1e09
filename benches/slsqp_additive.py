"""The fourteen cases of Hosseini and Alonso with SciPy's SLSQP, by rksmith's own plan: exact gradients, every start on
a few frequencies, and then the exchange method on the best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Array = NDArray[np.float64]
DENSE = np.linspace(0, np.pi, 40_001)[1:]


@dataclass(frozen=True)
class Case:
    objective: str
    cap: float | None
    floor: float | None
    free_mu: bool


PLANS: list[tuple[str, float | None, float | None]] = [
    ("integral", None, None),
    ("high-integral", None, None),
    ("cfl", None, None),
    ("cfl", 0.25, None),
    ("cfl", 0.8, None),
    ("hybrid", None, None),
    ("high-integral", None, 3.99),
]
CASES = [Case(*plan, free_mu) for plan in PLANS for free_mu in (True, False)]


def starts(case: Case, count: int) -> Array:
    """Rows of alpha 1 to 4, beta 3 and 5, ln cfl and ln mu."""
    random = np.random.default_rng(0)
    alpha = random.uniform(0.4, 1.6, (count, 4)) / np.array([5, 4, 3, 2])
    cfl = np.maximum(random.uniform(1, 4, count), case.floor or 0)
    mu = random.uniform(1 / 64, 1 / 16, count) if case.free_mu else np.full(count, 1 / 32)
    return np.column_stack([alpha, random.uniform(0, 1, (count, 2)), np.log(cfl), np.log(mu)])


def squares(x: Array, theta: Array, gradient: bool = True) -> tuple[Array, Array]:
    """|g|^2 and its gradient, by forward differentiation."""
    cfl, mu = np.exp(x[6:])
    q, d = 1j * cfl * np.sin(theta), 4 * cfl * mu * (1 - np.cos(theta)) ** 2
    w = blend = np.ones(len(theta), dtype=np.complex128)
    dw = dblend = np.zeros((8, len(theta) if gradient else 1), dtype=np.complex128)
    for k, (alpha, beta) in enumerate(zip([*x[:4], 1], [1, 0, x[4], 0, x[5]], strict=True)):
        if gradient and k in (2, 4):
            dblend = dblend + beta * (dw - dblend)
            dblend[3 + k // 2] += w - blend
        blend = blend + beta * (w - blend)
        residual = q * w + d * blend
        if gradient:
            dw = -alpha * (q * dw + d * dblend)
            dw[6] -= alpha * residual
            dw[7] -= alpha * d * blend
            dw[k] -= residual if k < 4 else 0
        w = 1 - alpha * residual
    return np.abs(w) ** 2, 2 * (w.conj() * dw).real


def descend(case: Case, start: Array, theta: Array, nodes: int, tolerance: float) -> Any:
    low = 0 if case.objective == "integral" else np.pi / 2
    abscissas, weights = np.polynomial.legendre.leggauss(nodes)
    points = np.concatenate([theta, low + (abscissas + 1) * (np.pi - low) / 2])
    weights, count = weights * (np.pi - low) / 2, len(theta)
    limits = np.where(theta >= np.pi / 2, (case.cap or 1) ** 2, 1.0)
    scale = 0.5 / np.clip(4 * theta**2, 1e-4, 1)
    damping, speed = {"cfl": (0, 1), "hybrid": (1 / 26, 25 / 26)}.get(case.objective, (1, 0))
    last: dict[bytes, tuple[Array, Array]] = {}

    def at(x: Array) -> tuple[Array, Array]:
        if x.tobytes() not in last:
            last.clear()
            last[x.tobytes()] = squares(x, points)
        return last[x.tobytes()]

    def objective(x: Array) -> tuple[float, Array]:
        moduli = np.sqrt(at(x)[0][count:] + 1e-24)
        integral = weights @ moduli
        slope = damping * at(x)[1][:, count:] @ (0.5 * weights / moduli) / integral - speed * np.eye(8)[6]
        return damping * np.log(integral) - speed * x[6], slope

    stable = {
        "type": "ineq",
        "fun": lambda x: (limits - at(x)[0][:count]) * scale,
        "jac": lambda x: -(at(x)[1][:, :count] * scale).T,
    }
    mu = (1 / 64, 1 / 16) if case.free_mu else (1 / 32, 1 / 32)
    bounds = [(0, 1)] * 6 + [tuple(np.log([case.floor or 1e-3, 100])), tuple(np.log(mu))]
    settings = {"ftol": tolerance, "maxiter": 110}
    result = minimize(objective, start, jac=True, method="SLSQP", bounds=bounds, constraints=stable, options=settings)
    result.rank = result.fun + 10 * max(0, -((limits - at(result.x)[0][:count]) * scale).min())
    return result


def best_value(case: Case, points: Array) -> float:
    """The objective of the best scheme, stable to 1e-7 on 40,000 frequencies; NaN if none was found."""
    first = np.concatenate([[0.02], np.linspace(0, np.pi, 29)[1:]])
    ends = sorted((descend(case, start, first, 24, 1e-6) for start in points), key=lambda end: end.rank)
    limits = np.where(np.pi / 2 <= DENSE, case.cap or 1, 1.0)
    for result in ends[:4]:
        theta = first
        for _ in range(30):
            result = descend(case, result.x, theta, 144, 1e-10)
            excess = np.pad(np.sqrt(squares(result.x, DENSE, gradient=False)[0]) - limits, 1, constant_values=-1)
            peaks = (excess[1:-1] > 1e-7) & (excess[1:-1] >= excess[:-2]) & (excess[1:-1] >= excess[2:])
            if not peaks.any():
                return float(
                    {"cfl": np.exp(-result.fun), "hybrid": 26 * result.fun}.get(case.objective, np.exp(result.fun))
                )
            theta = np.concatenate([theta, DENSE[peaks]])
    return float("nan")
