"""Writes the hierarchy in this folder: convection round a vortex with a little diffusion, by upwind finite volumes.

Each coarser level merges 2 x 2 cells. Only the finest operator is written, so the others are Galerkin products.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import io, sparse

FOLDER = Path(__file__).parent
SIDE = 48
LEVELS = 5
VISCOSITY = 0.002

# Along one axis: from the faces to the cells, and from the cell on either side to each face. The walls hold zero.
difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(SIDE, SIDE + 1))
before, after = sparse.eye(SIDE + 1, SIDE, k=-1), sparse.eye(SIDE + 1, SIDE)
faces, centres = np.arange(SIDE + 1) / SIDE, (np.arange(SIDE) + 0.5) / SIDE
identity = sparse.identity(SIDE)


def transport(axis: int, speeds: NDArray[np.float64]) -> Any:
    """The balance of the fluxes through the faces across one axis."""
    divergence, from_before, from_after = (
        sparse.kron(identity, line) if axis else sparse.kron(line, identity) for line in (difference, before, after)
    )
    forwards, backwards = (sparse.diags(pick(speeds.ravel(), 0)) for pick in (np.maximum, np.minimum))
    return divergence @ (forwards @ from_before + backwards @ from_after + VISCOSITY * SIDE * divergence.T)


along_x = np.outer(np.sin(np.pi * faces), np.cos(np.pi * centres))
io.mmwrite(FOLDER / "A0.mtx", transport(0, along_x) + transport(1, -along_x.T), precision=6)

for level in range(LEVELS - 1):
    pairs = sparse.kron(sparse.identity(SIDE >> level + 1, dtype=int), [[1], [1]])
    io.mmwrite(FOLDER / f"P{level}.mtx", sparse.kron(pairs, pairs, format="csr").tocoo())
