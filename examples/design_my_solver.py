"""Designs the whole cycle of `my_solver.py` from its residual function alone, and runs the solver with the result."""

import my_solver
import numpy as np
import rksmith

SIZES = [64, 32, 16, 8, 4]


def linearised(cells: int) -> rksmith.Residual:
    """A level's residual at the first guess, where the solver's local time step is 1."""
    return rksmith.Residual(lambda u: my_solver.residual(list(u), [0.0] * cells), state=np.ones(cells))


# A coarse cell is two fine ones. The default restriction, the transpose, adds their residuals as the solver does.
merges = [np.repeat(np.eye(cells), 2, axis=0) for cells in SIZES[1:]]
hierarchy = rksmith.Hierarchy([linearised(cells) for cells in SIZES], merges)
best = rksmith.design(hierarchy=hierarchy, stages=4, coarse_solve="smoother")
schemes = [rksmith.Scheme(gamma=level.gamma) for level in best.levels]


def smoother(level: int, u: list[float], forcing: list[float]) -> list[float]:
    return my_solver.smooth(u, forcing, list(schemes[level].alpha or ()), schemes[level].cfl)


print("cycles:", my_solver.cycles(smoother, [level.weight for level in best.levels]))
