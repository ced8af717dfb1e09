"""The problems of the benchmark. Each is made for a number of cells along an axis."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyamg
import rksmith
import skfem
from scipy.spatial import Delaunay
from skfem.helpers import dot, grad
from skfem.models.elasticity import lame_parameters, linear_elasticity

from .convection import COARSEST_ROWS, discontinuous, finite_volumes


class Problem(NamedTuple):
    name: str
    make: Callable[[int], rksmith.Hierarchy]
    # The cells along an axis, for the design and for about eight times the unknowns.
    sides: tuple[int, int]
    # The keywords of `design` beside the hierarchy.
    settings: dict[str, Any]
    krylov: str


def triangles(side: int) -> Any:
    """An unstructured mesh of the unit square: the Delaunay triangles of a shaken grid."""
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, side + 1)] * 2), axis=-1).reshape(-1, 2)
    shifts = np.random.default_rng(side).uniform(-0.35, 0.35, points.shape) / side
    points += np.where((points > 0) & (points < 1), shifts, 0)
    return skfem.MeshTri(points.T.copy(), Delaunay(points).simplices.T.copy())


def tetrahedra(side: int) -> Any:
    """Six to a cell of a shaken grid."""
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, side + 1)] * 3)
    shifts = np.random.default_rng(side).uniform(-0.15, 0.15, mesh.p.shape) / side
    return skfem.MeshTet(mesh.p + np.where((mesh.p > 0) & (mesh.p < 1), shifts, 0), mesh.t)


def algebraic(setup: Callable[..., Any], matrix: Any, **options: Any) -> rksmith.Hierarchy:
    # PyAMG's estimates of spectral radii start from NumPy's global generator.
    np.random.seed(0)
    levels = setup(matrix, max_coarse=COARSEST_ROWS, **options).levels
    return rksmith.Hierarchy([level.A for level in levels], [level.P for level in levels[:-1]])


def diffusion(mesh: Any, element: Any, flux: Callable[[Any, Any], Any]) -> Any:
    """`flux` takes a gradient and its place. The boundary values are fixed."""
    basis = skfem.Basis(mesh, element)
    matrix = skfem.BilinearForm(lambda u, v, w: dot(flux(grad(u), w.x), grad(v))).assemble(basis)
    return skfem.condense(matrix, D=basis.get_dofs(), expand=False).tocsr()


def layered(side: int) -> rksmith.Hierarchy:
    stencil = np.zeros((3, 3, 3))
    stencil[:, 1, 1] += [-1, 2, -1]
    stencil[1, :, 1] += [-0.1, 0.2, -0.1]
    stencil[1, 1, :] += [-0.001, 0.002, -0.001]
    return algebraic(pyamg.ruge_stuben_solver, pyamg.gallery.stencil_grid(stencil, (side,) * 3, format="csr"))


def circular(side: int) -> rksmith.Hierarchy:
    def flux(gradient: Any, x: Any) -> Any:
        tangent = np.array([-x[1] - 0.2, x[0] + 0.2]) / np.hypot(x[0] + 0.2, x[1] + 0.2)
        return 0.02 * gradient + tangent * dot(tangent, gradient)

    return algebraic(pyamg.smoothed_aggregation_solver, diffusion(triangles(side), skfem.ElementTriP1(), flux))


def inclusions(side: int) -> rksmith.Hierarchy:
    def flux(gradient: Any, x: Any) -> Any:
        return np.where(np.sin(15 * x[0]) * np.sin(15 * x[1]) > 0.5, 1e4, 1) * gradient

    # With PyAMG's defaults, every smoother takes thousands of cycles here.
    options = {"strength": ("classical", {"theta": 0.25, "norm": "min"}), "CF": ("RS", {"second_pass": True})}
    return algebraic(pyamg.ruge_stuben_solver, diffusion(triangles(side), skfem.ElementTriP1(), flux), **options)


def porous(side: int) -> rksmith.Hierarchy:
    def flux(gradient: Any, x: Any) -> Any:
        return 10 ** (2 * np.sin(9 * x[0] + 4 * x[2]) * np.cos(7 * x[1] - 5 * x[2])) * gradient

    return algebraic(pyamg.smoothed_aggregation_solver, diffusion(tetrahedra(side), skfem.ElementTetP1(), flux))


def quadratic(side: int) -> rksmith.Hierarchy:
    matrix = diffusion(triangles(side), skfem.ElementTriP2(), lambda gradient, x: np.exp(6 * x[0] * x[1]) * gradient)
    return algebraic(pyamg.smoothed_aggregation_solver, matrix)


def elastic(mesh: Any, element: Any, poisson_ratio: float) -> rksmith.Hierarchy:
    """A body that is clamped at x = 0, aggregated with its rigid motions."""
    basis = skfem.Basis(mesh, skfem.ElementVector(element))
    matrix = linear_elasticity(*lame_parameters(1.0, poisson_ratio)).assemble(basis)
    dim, points = mesh.dim(), mesh.p.T[mesh.p[0] > 0]
    free = np.flatnonzero(np.repeat(mesh.p[0] > 0, dim))
    unit = np.eye(dim)
    motions = [np.tile(axis, len(points)) for axis in unit]
    for a in range(dim):
        motions += [(np.outer(points[:, a], unit[b]) - np.outer(points[:, b], unit[a])).ravel() for b in range(a)]
    blocks = matrix[free][:, free].tobsr((dim, dim))
    return algebraic(pyamg.smoothed_aggregation_solver, blocks, B=np.column_stack(motions))


def bend(x: Any, y: Any) -> tuple[Any, ...]:
    return y + 0.1, 1.1 - x


def gyres(x: Any, y: Any) -> tuple[Any, ...]:
    return 0.5 * np.sin(2 * np.pi * x) * np.cos(np.pi * y), -np.cos(2 * np.pi * x) * np.sin(np.pi * y)


def shear(x: Any, y: Any) -> tuple[Any, ...]:
    return np.tanh(8 * (y - 0.3)), 0.1 + 0 * x


def helix(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    return 1 - 2 * y, 2 * x - 1, 0.4 + 0 * z


TRIANGLES = [skfem.ElementTriP3(), skfem.ElementTriP2(), skfem.ElementTriP1(), skfem.ElementTriP0()]
TETRAHEDRA = [skfem.ElementTetP1(), skfem.ElementTetP0()]

FOUR = {"stages": 4}
THREE = {"stages": 3}
BLOCKS = {"stages": 3, "preconditioner": "block-jacobi"}

PROBLEMS = [
    Problem("Volumes, 1st order, bend", lambda n: finite_volumes(n, 2, bend, "first"), (128, 360), FOUR, "gmres"),
    Problem(
        "Volumes, 3rd order, gyres, time step",
        lambda n: finite_volumes(n, 2, gyres, "third", cfl=20),
        (128, 360),
        FOUR,
        "gmres",
    ),
    Problem(
        "Volumes, 2nd order, viscous shear",
        lambda n: finite_volumes(n, 2, shear, "second", viscosity=2e-3),
        (128, 360),
        FOUR,
        "gmres",
    ),
    Problem(
        "Volumes, 1st order, viscous gyres, W-cycle",
        lambda n: finite_volumes(n, 2, gyres, "first", viscosity=1e-3),
        (128, 360),
        THREE | {"cycle": "w"},
        "gmres",
    ),
    Problem("Volumes, 2nd order, 3D helix", lambda n: finite_volumes(n, 3, helix, "second"), (28, 56), FOUR, "gmres"),
    Problem(
        "DG, degree 2, triangles",
        lambda n: discontinuous(triangles(n), TRIANGLES[1:], bend),
        (36, 102),
        THREE | {"block_size": 6},
        "gmres",
    ),
    Problem(
        "DG, degree 3, triangles, time step",
        lambda n: discontinuous(triangles(n), TRIANGLES, gyres, cfl=50),
        (28, 80),
        FOUR | {"block_size": 10},
        "gmres",
    ),
    Problem(
        "DG, degree 1, tetrahedra",
        lambda n: discontinuous(tetrahedra(n), TETRAHEDRA, helix),
        (9, 18),
        THREE | {"block_size": 4},
        "gmres",
    ),
    Problem("Anisotropic, 3D, classical", layered, (28, 56), THREE, "cg"),
    Problem("Anisotropic, triangles, aggregation", circular, (140, 396), THREE, "cg"),
    Problem("Contrast 1e4, triangles, classical", inclusions, (140, 396), THREE, "cg"),
    Problem("Contrast 1e4, tetrahedra, aggregation", porous, (26, 51), THREE, "cg"),
    Problem("Quadratic triangles, aggregation", quadratic, (64, 180), THREE | {"preconditioner": "l1-jacobi"}, "cg"),
    Problem(
        "Elasticity, triangles", lambda n: elastic(triangles(n), skfem.ElementTriP1(), 0.4), (96, 272), THREE, "cg"
    ),
    Problem(
        "Elasticity, tetrahedra", lambda n: elastic(tetrahedra(n), skfem.ElementTetP1(), 0.3), (16, 33), BLOCKS, "cg"
    ),
]
