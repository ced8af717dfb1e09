"""The benchmark's multigrid cycle on SciPy's sparse matrices."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]
ALPHA, CFL = (0.04, 0.12, 0.32, 1.0), 2.0


def level(cells: int, finest: int) -> tuple[Any, Any, Any]:
    """The operator times its pseudo time step, the restriction to the next level's, and the prolongation."""
    coarsening, identity = finest / cells, sparse.identity(cells, format="csr")
    upstream = sparse.eye(cells, k=-1) + sparse.eye(cells, k=cells - 1)
    line = np.sqrt(0.5) * (identity - upstream) + 0.064 / coarsening * (2 * identity - upstream - upstream.T)
    operator = sparse.kronsum(line, line) + 4 / cells * sparse.identity(cells**2)
    pairs = sparse.kron(sparse.identity(cells // 2), np.ones((1, 2)))
    merge = sparse.kron(pairs, pairs).tocsr()
    return operator.tocsr(), 0.5 * merge, merge.T.tocsr()


def cycle(levels: list[tuple[Any, Any, Any]], u: Array, b: Array) -> Array:
    (operator, restrict, prolong), start = levels[0], u
    for alpha in ALPHA:
        u = operator @ u
        u -= b
        u *= -alpha * CFL
        u += start
    if len(levels) > 1:
        coarse = restrict @ (b - operator @ u)
        u += prolong @ cycle(levels[1:], np.zeros_like(coarse), coarse)
    return u


def measure(cells: int) -> tuple[float, float]:
    """The shortest time of 15 cycles, and their mean rate."""
    levels = [level(cells >> k, cells) for k in range(cells.bit_length() - 1)]
    u, b, times = np.random.default_rng(0).uniform(-1, 1, cells**2), np.zeros(cells**2), []
    before = np.linalg.norm(u)
    for _ in range(15):
        start = time.perf_counter()
        u = cycle(levels, u, b)
        times.append(time.perf_counter() - start)
    return min(times), float(np.linalg.norm(u) / before) ** (1 / 15)
