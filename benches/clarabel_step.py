"""The largest stable step as a capable user would find it: Clarabel called directly, on an active set of points."""

from math import factorial

import clarabel
import numpy as np
from cvxpy_step import TOLERANCE, arnoldi
from numpy.typing import NDArray
from scipy import sparse


def lowest_level(
    values: NDArray[np.complex128], taylor: NDArray[np.float64], series: NDArray[np.float64]
) -> tuple[NDArray[np.float64], float]:
    """The weights that minimise max |values @ weights| under the order conditions, and that maximum."""
    count, size = values.shape
    cones = np.zeros((count, 3, size + 1))
    cones[:, 0, size] = -1
    cones[:, 1, :size] = -values.real
    cones[:, 2, :size] = -values.imag
    matrix = np.vstack([np.column_stack([taylor, np.zeros(len(taylor))]), cones.reshape(-1, size + 1)])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((size + 1, size + 1)),
        np.eye(size + 1)[size],
        sparse.csc_matrix(matrix),
        np.concatenate([series, np.zeros(3 * count)]),
        [clarabel.ZeroConeT(len(series)), *[clarabel.SecondOrderConeT(3)] * count],
        settings,
    ).solve()
    return np.array(solution.x[:size]), float(solution.x[size])


def largest_step(eigenvalues: NDArray[np.complex128], stages: int, order: int) -> float:
    """Bisects on the step. Points that a solution leaves unstable join the active set, and stay in it."""
    radius = float(np.abs(eigenvalues).max())
    points = (np.minimum(eigenvalues.real, 0) + 1j * np.abs(eigenvalues.imag)) / radius
    values, taylor = arnoldi(points, stages, order)
    # The points on which the basis is largest lie on the outline of the spectrum.
    active = {int(index) for index in np.abs(values).argmax(axis=0)} | set(range(0, len(points), len(points) // stages))

    def is_stable(step: float) -> bool:
        series = np.array([step**k / factorial(k) for k in range(order + 1)])
        while True:
            weights, level = lowest_level(values[sorted(active)], taylor, series)
            if not level <= 1 + TOLERANCE:
                return False
            moduli = np.abs(values @ weights)
            padded = np.pad(moduli, 1)
            peaks = np.flatnonzero((moduli > 1 + TOLERANCE) & (moduli >= padded[:-2]) & (moduli >= padded[2:]))
            new = {int(index) for index in peaks[np.argsort(-moduli[peaks])[:stages]]} - active
            if not new:
                return not len(peaks)
            active.update(new)

    low, high = 0.0, 2.0 * stages**2
    while high - low > TOLERANCE * high:
        step = (low + high) / 2
        low, high = (step, high) if is_stable(step) else (low, step)
    return low / radius
