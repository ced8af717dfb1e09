"""A stand-in for a user's solver: steady Burgers flow with second-order upwinding, by multigrid.

Usage: python3 my_solver.py ALPHAS CFL. It prints the cycles that eight orders take.
"""

import math
import sys
from collections.abc import Callable

CELLS = 64

# Takes a level, where 0 is the finest, with its state and its forcing, and returns the smoothed state.
Smoother = Callable[[int, list[float], list[float]], list[float]]


def residual(u: list[float], forcing: list[float]) -> list[float]:
    flux = [0.5 * value * value for value in [1.0, 1.0, *u]]
    return [1.5 * flux[i + 2] - 2 * flux[i + 1] + 0.5 * flux[i] - source for i, source in enumerate(forcing)]


def smooth(u: list[float], forcing: list[float], alphas: list[float], cfl: float) -> list[float]:
    stage = u
    for alpha in alphas:
        stage = [start - alpha * cfl * r / abs(start) for start, r in zip(u, residual(stage, forcing), strict=True)]
    return stage


def cycle(level: int, u: list[float], forcing: list[float], smoother: Smoother, weights: list[float]) -> list[float]:
    u = smoother(level, u, forcing)
    if len(u) > 4:
        r, half, weight = residual(u, forcing), range(len(u) // 2), weights[min(level, len(weights) - 1)]
        coarse = [0.5 * (u[2 * i] + u[2 * i + 1]) for i in half]
        own = residual(coarse, [0.0] * len(coarse))
        solved = cycle(level + 1, coarse, [own[i] - r[2 * i] - r[2 * i + 1] for i in half], smoother, weights)
        u = [value + weight * solved[i // 2] - weight * coarse[i // 2] for i, value in enumerate(u)]
    return smoother(level, u, forcing)


def cycles(smoother: Smoother, weights: list[float]) -> float | None:
    """`weights` has the factor on each level's coarse correction. Its last entry repeats."""
    u, forcing = [1.0] * CELLS, [math.sin(9 * i / CELLS) / CELLS for i in range(CELLS)]
    first = last = math.hypot(*residual(u, forcing))
    for count in range(500):
        u = cycle(0, u, forcing, smoother, weights)
        now = math.hypot(*residual(u, forcing))
        if not now < 1e3 * first:
            break
        if now < 1e-8 * first:
            # The fraction of the last cycle makes the cost smooth, which helps a search.
            return count + math.log(1e-8 * first / last) / math.log(now / last)
        last = now
    return None


def main() -> None:
    alphas, cfl = [float(word) for word in sys.argv[1].split(",")], float(sys.argv[2])
    count = cycles(lambda _, u, forcing: smooth(u, forcing, alphas, cfl), [1.0])
    if count is None:
        sys.exit("no convergence")
    print("cycles:", count)


if __name__ == "__main__":
    main()
