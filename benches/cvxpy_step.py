"""The largest stable step by bisection round cvxpy and Clarabel, in the same Arnoldi basis as rksmith's."""

from math import factorial

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-7


def arnoldi(z: NDArray[np.complex128], degree: int, order: int) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Real polynomials that are orthonormal on the points: their values, and their lowest monomial coefficients."""
    values = np.ones((len(z), degree + 1), dtype=np.complex128)
    taylor = np.eye(order + 1, degree + 1) * (np.arange(degree + 1) == 0)
    for k in range(degree):
        column, series = z * values[:, k], np.concatenate([[0.0], taylor[:-1, k]])
        for _ in range(2):
            overlaps = (values[:, : k + 1].conj().T @ column).real / len(z)
            column, series = column - values[:, : k + 1] @ overlaps, series - taylor[:, : k + 1] @ overlaps
        norm = np.linalg.norm(column) / np.sqrt(len(z))
        values[:, k + 1], taylor[:, k + 1] = column / norm, series / norm
    return values, taylor


def largest_step(eigenvalues: NDArray[np.complex128], stages: int, order: int) -> float:
    """The program is built once; only the order conditions change with the step."""
    radius = float(np.abs(eigenvalues).max())
    points = (np.minimum(eigenvalues.real, 0) + 1j * np.abs(eigenvalues.imag)) / radius
    values, taylor = arnoldi(points, stages, order)
    weights, level, series = cp.Variable(stages + 1), cp.Variable(), cp.Parameter(order + 1)
    moduli = cp.norm(cp.vstack([values.real @ weights, values.imag @ weights]), axis=0)
    program = cp.Problem(cp.Minimize(level), [moduli <= level, taylor @ weights == series])
    low, high = 0.0, 2.0 * stages**2
    while high - low > TOLERANCE * high:
        step = (low + high) / 2
        series.value = np.array([step**k / factorial(k) for k in range(order + 1)])
        program.solve(solver=cp.CLARABEL)
        stable = weights.value is not None and np.abs(values @ weights.value).max() <= 1 + TOLERANCE
        low, high = (step, high) if stable else (low, step)
    return low / radius
