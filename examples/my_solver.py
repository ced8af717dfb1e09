"""A stand-in for a user's solver: steady Burgers flow with second-order upwinding, by multigrid.

Usage: python3 my_solver.py ALPHAS CFL. It prints the cycles that eight orders take.
"""

import math
import sys

CELLS = 64


def residual(u: list[float], forcing: list[float]) -> list[float]:
    flux = [0.5 * value * value for value in [1.0, 1.0, *u]]
    return [1.5 * flux[i + 2] - 2 * flux[i + 1] + 0.5 * flux[i] - source for i, source in enumerate(forcing)]


def smooth(u: list[float], forcing: list[float], alphas: list[float], cfl: float) -> list[float]:
    stage = u
    for alpha in alphas:
        stage = [start - alpha * cfl * r / abs(start) for start, r in zip(u, residual(stage, forcing), strict=True)]
    return stage


def cycle(u: list[float], forcing: list[float], alphas: list[float], cfl: float) -> list[float]:
    u = smooth(u, forcing, alphas, cfl)
    if len(u) > 4:
        r, half = residual(u, forcing), range(len(u) // 2)
        coarse = [0.5 * (u[2 * i] + u[2 * i + 1]) for i in half]
        own = residual(coarse, [0.0] * len(coarse))
        solved = cycle(coarse, [own[i] - r[2 * i] - r[2 * i + 1] for i in half], alphas, cfl)
        u = [value + solved[i // 2] - coarse[i // 2] for i, value in enumerate(u)]
    return smooth(u, forcing, alphas, cfl)


def main() -> None:
    alphas, cfl = [float(word) for word in sys.argv[1].split(",")], float(sys.argv[2])
    u, forcing = [1.0] * CELLS, [math.sin(9 * i / CELLS) / CELLS for i in range(CELLS)]
    first = last = math.hypot(*residual(u, forcing))
    for count in range(500):
        u = cycle(u, forcing, alphas, cfl)
        now = math.hypot(*residual(u, forcing))
        if not now < 1e3 * first:
            break
        if now < 1e-8 * first:
            # The fraction of the last cycle makes the cost smooth, which helps a search.
            print("cycles:", count + math.log(1e-8 * first / last) / math.log(now / last))
            return
        last = now
    sys.exit("no convergence")


if __name__ == "__main__":
    main()
