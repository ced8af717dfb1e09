"""Hierarchies for convection: upwind finite volumes with merged cells, and discontinuous Galerkin with p-multigrid."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pyamg
import rksmith
import skfem
from scipy import sparse
from skfem.helpers import dot, grad

# The velocity's components, from those of a point in the unit square or cube.
Velocity = Callable[..., tuple[Any, ...]]

# The weights of the cell downstream of a face, the one upstream of it, and the next one upstream.
RECONSTRUCTIONS = {"first": (0, 1, 0), "second": (0, 1.5, -0.5), "third": (1 / 3, 5 / 6, -1 / 6)}

# Coarsening stops at a level of no more rows than this.
COARSEST_ROWS = 64


def along(axis: int, dim: int, side: int, line: Any) -> Any:
    """An operator on lines of cells, applied along one axis."""
    return reduce(sparse.kron, [line if own == axis else sparse.identity(side) for own in range(dim)]).tocsr()


def finite_volumes(
    side: int, dim: int, velocity: Velocity, order: str, viscosity: float = 0, cfl: float = np.inf
) -> rksmith.Hierarchy:
    """Values are zero outside the domain. `cfl` is that of an implicit time step, for a speed of 1."""
    down, up, far = RECONSTRUCTIONS[order]
    faces, centres = np.arange(side + 1) / side, (np.arange(side) + 0.5) / side
    difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(side, side + 1))
    matrix = sparse.identity(side**dim) / cfl
    for axis in range(dim):
        points = np.meshgrid(*(faces if own == axis else centres for own in range(dim)), indexing="ij")
        speeds = np.broadcast_to(velocity(*points)[axis], points[0].shape).ravel()
        forwards, backwards = (
            along(axis, dim, side, sparse.diags([down, up, far], offsets, shape=(side + 1, side), dtype=float))
            for offsets in ([0, -1, -2], [-1, 0, 1])
        )
        fluxes = sparse.diags(np.maximum(speeds, 0)) @ forwards + sparse.diags(np.minimum(speeds, 0)) @ backwards
        divergence = along(axis, dim, side, difference)
        matrix = matrix + divergence @ (fluxes + viscosity * side * divergence.T)
    prolongations = []
    while side**dim > COARSEST_ROWS:
        pairs = sparse.csr_matrix((np.ones(side), (np.arange(side), np.arange(side) // 2)))
        prolongations.append(reduce(sparse.kron, [pairs] * dim).tocsr())
        side = pairs.shape[1]
    matrix = matrix.tocsr()
    matrix.eliminate_zeros()
    return rksmith.Hierarchy(matrix, prolongations)


def upwind_matrix(mesh: Any, element: Any, velocity: Velocity) -> Any:
    def field(w: Any) -> Any:
        return np.array(np.broadcast_arrays(*velocity(*w.x), w.x[0])[:-1])

    def inside(u: Any, v: Any, w: Any) -> Any:
        return -u * dot(field(w), grad(v))

    def outflow(u: Any, v: Any, w: Any) -> Any:
        return np.maximum(dot(field(w), w.n), 0) * u * v

    def between(u: Any, v: Any, w: Any) -> Any:
        # Normals point out of side 0, and `idx` has the sides of u and v.
        carried = (np.maximum, np.minimum)[w.idx[0]](dot(field(w), w.n), 0)
        return (-1) ** w.idx[1] * carried * u * v

    sides = [skfem.InteriorFacetBasis(mesh, element, side=side) for side in (0, 1)]
    volumes = skfem.BilinearForm(inside).assemble(skfem.Basis(mesh, element))
    boundary = skfem.BilinearForm(outflow).assemble(skfem.FacetBasis(mesh, element))
    return volumes + boundary + skfem.asm(skfem.BilinearForm(between), sides, sides)


def discontinuous(mesh: Any, elements: list[Any], velocity: Velocity, cfl: float = np.inf) -> rksmith.Hierarchy:
    """The degree falls through `elements` to constants, and then cells are aggregated."""
    bases = [skfem.Basis(mesh, skfem.ElementDG(element), intorder=6) for element in elements]
    mass = skfem.BilinearForm(lambda u, v, _: u * v)
    time_step = cfl / mesh.nelements ** (1 / mesh.dim())
    matrix = (upwind_matrix(mesh, bases[0].elem, velocity) + mass.assemble(bases[0]) / time_step).tocsr()
    prolongations = []
    for fine, coarse in zip(bases, bases[1:], strict=False):
        inverse = pyamg.util.utils.get_block_diag(mass.assemble(fine), fine.Nbfun, inv_flag=True)
        cells = np.arange(mesh.nelements + 1)
        prolongation = (sparse.bsr_matrix((inverse, cells[:-1], cells)) @ mass.assemble(coarse, fine)).tocsr()
        prolongation.data[abs(prolongation.data) < 1e-10] = 0
        prolongation.eliminate_zeros()
        prolongations.append(prolongation)
    constants = reduce(lambda above, transfer: transfer.T @ above @ transfer, prolongations, matrix)
    neighbours = (abs(constants) + abs(constants.T)).tocsr()
    while neighbours.shape[0] > COARSEST_ROWS:
        aggregates = pyamg.aggregation.standard_aggregation(neighbours)[0].astype(float)
        prolongations.append(aggregates)
        neighbours = (aggregates.T @ neighbours @ aggregates).tocsr()
    return rksmith.Hierarchy(matrix, prolongations)
