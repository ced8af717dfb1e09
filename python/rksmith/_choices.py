"""The words that keywords choose among. `python/tools/generate.py` writes this file."""

from typing import Literal

BoundaryChoice = Literal["periodic", "inflow", "dirichlet"]
CflDefinitionChoice = Literal["eigenvalue", "sum"]
CoarseSolveChoice = Literal["direct", "smoother"]
ColumnScaleChoice = Literal["linear", "log10", "ln"]
CostChoice = Literal["cost", "work", "iterations", "cpu", "wall", "printed"]
CycleChoice = Literal["v", "w", "f"]
DissipationChoice = Literal["scalar", "matrix"]
ImplicitChoice = Literal["point", "line"]
InitialChoice = Literal["random", "step", "sine"]
KernelChoice = Literal["fused", "plain"]
KrylovChoice = Literal["none", "cg", "gmres"]
ModelChoice = Literal["u1", "u2", "k3", "jst", "central-lax", "convection-diffusion", "poisson", "euler", "su2", "dg"]
ObjectiveChoice = Literal[
    "cycle",
    "cycle-simplified",
    "smoothing",
    "propagation",
    "cfl",
    "integral",
    "high-integral",
    "hybrid",
    "v-cycle-bound",
    "work",
]
PartChoice = Literal["pre", "post", "coarse"]
PlacementChoice = Literal["stage", "filter", "operator"]
PreconditionerChoice = Literal["none", "block-jacobi", "turkel", "combined", "jacobi", "l1-jacobi"]
ResidualSmoothingChoice = Literal["cers", "cirs", "uers", "uirs", "cirs-unscaled", "uirs-unscaled"]
ToChoice = Literal[
    "su2",
    "adflow",
    "petsc",
    "petsc-ts",
    "blazek",
    "trixi",
    "nodepy",
    "butcher",
    "c",
    "fortran",
    "python",
    "latex",
    "json",
    "pyamg",
    "petsc-ksp",
    "hypre",
]
TopologyChoice = Literal["c", "o"]
TransferChoice = Literal["linear", "agglomeration"]
TurbulenceChoice = Literal["none", "sa"]
WaveChoice = Literal["acoustic", "entropy"]
