"""Real solvers as tuning problems. Their costs are counted and not timed, so that they are the same in every run."""

import functools
import json
import math
import subprocess
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyamg

from .runs import ORDERS, History, Problem, Values

ROOT = Path(__file__).parents[2]
BUILT = ROOT / "target" / "release"


def flow(flags: str, cycles: int) -> Callable[[Values, float], History]:
    """The flow solver as an outside command, with placeholders in its flags."""

    def solver(values: Values, _limit: float) -> History:
        line = f"flow {flags.format(**values)} --no-safeguard --orders {ORDERS} --cycles {cycles} --threads 1 --json"
        run = json.loads(subprocess.run([BUILT / "rksmith", *line.split()], capture_output=True, check=False).stdout)
        course = list(zip(run["flow"]["cost_history"], run["flow"]["history"], strict=True))
        return course + [(run["flow"]["cost"], math.nan)] * (run["flow"]["outcome"] == "diverged")

    return solver


def build_petsc() -> None:
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
    source = Path(__file__).with_name("petsc_runs.c")
    subprocess.run(["mpicc", "-O2", source, "-o", BUILT / "petsc_runs", *flags], check=True)


@functools.cache
def petsc_process() -> "subprocess.Popen[str]":
    return subprocess.Popen([BUILT / "petsc_runs"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def petsc(options: str) -> Callable[[Values, float], History]:
    """PETSc through its options. The cost is its own count of operations, those of the set-up included."""

    def solver(values: Values, limit: float) -> History:
        process = petsc_process()
        assert process.stdin and process.stdout
        common = f"-ksp_norm_type unpreconditioned -ksp_max_it 2000 -most_flops {min(limit, 1e300)}"
        print(options.format(**values), common, file=process.stdin, flush=True)
        return [(float(line.split()[0]), float(line.split()[1])) for line in iter(process.stdout.readline, "\n")]

    return solver


def smoother(values: Values) -> tuple[tuple[str, Values], int]:
    """PyAMG's description of a smoother, and its passes over the matrix."""
    sweeps = values["sweeps"]
    return {
        "jacobi": (("jacobi", {"omega": values["omega"], "iterations": sweeps}), sweeps),
        "sor": (("sor", {"omega": values["omega"], "iterations": sweeps}), sweeps),
        "symmetric": (("gauss_seidel", {"sweep": "symmetric", "iterations": sweeps}), 2 * sweeps),
        "chebyshev": (("chebyshev", {"degree": sweeps + 1, "lower_bound": values["lower"]}), sweeps + 1),
    }[values["smoother"]]


def cycles(hierarchy: Any, values: Values, passes: int) -> Iterator[tuple[float, float]]:
    """Cycles, alone or in the generalised conjugate residual method. The cost counts the entries that are read."""
    *levels, coarsest = hierarchy.levels
    matrix = hierarchy.levels[0].A
    visits = [{"V": 1, "F": depth + 1, "W": 2**depth}[values["cycle"]] for depth in range(max(len(levels), 1))]
    unknowns = coarsest.A.shape[0]
    each = matrix.nnz + visits[-1] * unknowns**2
    each += sum(visits[k] * ((2 * passes + 1) * level.A.nnz + 2 * level.P.nnz) for k, level in enumerate(levels))
    # The set-up is mostly the Galerkin products.
    cost = unknowns**3 / 3 + sum(4 * level.A.nnz * (1 + level.P.nnz / level.P.shape[0]) for level in levels)
    residual = np.random.default_rng(0).standard_normal(matrix.shape[0])
    cycle = hierarchy.aspreconditioner(cycle=values["cycle"])
    images: list[Any] = []
    while True:
        yield cost, float(np.linalg.norm(residual))
        image = matrix @ (cycle @ residual)
        if values["restart"] > 0:
            images = images if len(images) < values["restart"] else []
            for earlier in images:
                image -= (earlier @ image) * earlier
            images.append(image / np.linalg.norm(image))
            image = (images[-1] @ residual) * images[-1]
        residual = residual - image
        cost += each + 4 * len(images) * len(residual)


def amg(operator: Callable[[], tuple[Any, Any]], classical: bool = False) -> Callable[[Values, float], History]:
    """PyAMG, on a matrix with its near-null space: smoothed aggregation, or Ruge and Stueben's method."""
    operator = functools.cache(operator)

    def solver(values: Values, _limit: float) -> History:
        matrix, modes = operator()
        relax, passes = smoother(values)
        common = {
            "presmoother": relax,
            "postsmoother": relax,
            "max_coarse": values["coarsest"],
            "coarse_solver": "splu",
        }
        # PyAMG estimates spectral radii from the global generator.
        np.random.seed(0)
        warnings.simplefilter("ignore")
        try:
            if classical:
                strength = ("classical", {"theta": values["theta"]})
                hierarchy = pyamg.ruge_stuben_solver(matrix.copy(), strength, CF=values["splitting"], **common)
            else:
                common["strength"] = (values["strength"], {"theta": values["theta"]})
                common["smooth"] = ("jacobi", {"omega": values["damping"]})
                hierarchy = pyamg.smoothed_aggregation_solver(matrix.copy(), modes, **common)
            yield from cycles(hierarchy, values, passes)
        except (ValueError, RuntimeError):
            return

    return solver


def diffusion(cells: int, ratio: float, degrees: float) -> Callable[[], tuple[Any, Any]]:
    stencil = pyamg.gallery.diffusion_stencil_2d(ratio, math.radians(degrees), "FE")
    return lambda: (pyamg.gallery.stencil_grid(stencil, (cells, cells), format="csr"), None)


EXPLICIT = (
    "--cfl {cfl} --residual-smoothing cirs-unscaled --epsilon {epsilon} --cfl-ratio {ratio} --levels {levels} "
    "--cycle {cycle} --pre {pre} --post {post}"
)
EXPLICIT_RANGES = ("epsilon=0..1.5@0.1", "ratio=0.3..1.2@0.75", "cycle=v|w@v", "pre=1..3:int@1", "post=0..2:int@1")
IMPLICIT = (
    "--cfl {cfl} --implicit {kind} --eta {eta} --cutoff {acoustic},{convective} --sweeps {sweeps} --levels {levels} "
    "--cycle {cycle} --post {post}"
)
IMPLICIT_RANGES = (
    "cfl=2..10000:log@20",
    "kind=point|line@point",
    "eta=0.15..1.5:log@0.6",
    "acoustic=0.05..1.5@0.5",
    "convective=0.02..1@0.5",
    "sweeps=1..4:int@2",
    "levels=1..3:int@3",
    "cycle=v|w@v",
    "post=0..1:int@1",
)
AMG_RANGES = (
    "smoother=symmetric|jacobi|sor|chebyshev@symmetric",
    "sweeps=1..4:int@1",
    "omega=0.4..1.8@1",
    "lower=0.01..0.5:log@0.033",
    "cycle=V|F|W@V",
    "coarsest=5..300:log:int@10",
    "restart=0..20:int@5",
)
AGGREGATION_RANGES = ("strength=symmetric|classical@symmetric", "theta=0..0.6@0", "damping=0.3..2@1.33", *AMG_RANGES)
GEOMETRIC = (
    "-ksp_type {krylov} -pc_type mg -pc_mg_levels {levels} -pc_mg_cycle_type {cycle} -pc_mg_galerkin {galerkin} "
    "-mg_levels_ksp_type {smoother} -mg_levels_pc_type {inner} -mg_levels_ksp_max_it {sweeps} "
    "-mg_levels_ksp_richardson_scale {scale} -mg_levels_pc_sor_omega {omega} "
    "-mg_levels_ksp_chebyshev_esteig 0,{lower},0,1.1"
)
PETSC_RANGES = (
    "krylov=gmres|bcgs|richardson@gmres",
    "cycle=v|w@v",
    "smoother=chebyshev|richardson@chebyshev",
    "inner=sor|jacobi|ilu@sor",
    "sweeps=1..6:int@2",
    "scale=0.3..1.6@1",
    "omega=0.5..1.9@1",
    "lower=0.02..0.6:log@0.1",
)
GEOMETRIC_RANGES = ("levels=2..6:int@4", "galerkin=none|both@none", *PETSC_RANGES)
ALGEBRAIC = GEOMETRIC.replace(
    "mg -pc_mg_levels {levels}", "gamg -pc_gamg_threshold {threshold} -pc_gamg_agg_nsmooths {smooths}"
).replace(
    "-pc_mg_galerkin {galerkin}", "-pc_gamg_aggressive_coarsening {aggressive} -pc_gamg_coarse_eq_limit {coarsest}"
)
ALGEBRAIC_RANGES = (
    "threshold=0.001..0.25:log@0.01",
    "smooths=0..2:int@1",
    "aggressive=0..3:int@1",
    "coarsest=10..500:log:int@50",
    *PETSC_RANGES,
)
EITHER = GEOMETRIC.replace("-pc_type mg", "-pc_type {pc}").replace(
    "-pc_mg_galerkin {galerkin}", "-pc_factor_levels {fill} -pc_factor_mat_ordering_type {ordering}"
)
MULTIGRID_BASIN = (
    "levels=2..6:int@4",
    "cycle=v|w@v",
    "smoother=richardson|chebyshev@richardson",
    "inner=sor|jacobi@sor",
    "sweeps=1..6:int@2",
    "scale=0.3..1.6@1",
    "omega=0.5..1.9@1",
    "lower=0.02..0.6:log@0.1",
)


def only_if(choice: str, values: list[str], parameters: Iterable[str]) -> dict[str, tuple[str, list[str]]]:
    return {text.split("=")[0]: (choice, values) for text in parameters}


REPORTED = {
    "flow, explicit": Problem(
        ("cfl=1..10:log@3", "levels=1..3:int@3", *EXPLICIT_RANGES),
        flow(f"martinelli-jameson --airfoil naca0012 --mesh 64x16 --mach 0.8 --aoa 1.25 {EXPLICIT}", 400),
    ),
    "flow, implicit": Problem(
        IMPLICIT_RANGES,
        flow(f"rk-implicit --airfoil naca2412 --mesh 64x16 --mach 0.7 --aoa 2 {IMPLICIT}", 120),
    ),
    "PyAMG, rotated diffusion": Problem(AGGREGATION_RANGES, amg(diffusion(40, 0.01, 30))),
    "PyAMG, 3D Poisson": Problem(
        ("theta=0.05..0.9@0.25", "splitting=RS|PMIS|CLJP@RS", *AMG_RANGES),
        amg(lambda: (pyamg.gallery.poisson((10, 10, 10), format="csr"), None), classical=True),
    ),
    "PETSc, geometric": Problem(GEOMETRIC_RANGES, petsc(f"-points 65 -anisotropy 0.1 -wind 30 {GEOMETRIC}")),
    "PETSc, algebraic": Problem(ALGEBRAIC_RANGES, petsc(f"-points 49 -anisotropy 0.02 {ALGEBRAIC}")),
    # The start is a good multigrid solver. Incomplete factors start far worse than that, and end better.
    "PETSc, two basins": Problem(
        (
            "pc=mg|ilu@mg",
            "krylov=gmres|bcgs@gmres",
            *MULTIGRID_BASIN,
            "fill=0..30:int@0",
            "ordering=natural|rcm|nd|qmd@natural",
        ),
        petsc(f"-points 65 -anisotropy 0.3 -wind 60 {EITHER}"),
        only_if("pc", ["mg"], MULTIGRID_BASIN) | only_if("pc", ["ilu"], ["fill", "ordering"]),
    ),
}

# The search's own settings were chosen on these. They have other solvers, or other ranges and starts.
OTHER_AMG_RANGES = (
    "smoother=jacobi|chebyshev|sor|symmetric@jacobi",
    "sweeps=1..6:int@3",
    "omega=0.2..1.6@0.6",
    "lower=0.005..0.3:log@0.1",
    "cycle=W|V@W",
    "coarsest=3..100:log:int@30",
    "restart=0..30:int@10",
)
DEVELOPMENT = {
    "flow, four stages": Problem(
        (
            "cfl=0.5..8:log@1.5",
            "levels=1..3:int@2",
            "epsilon=0..1@0.3",
            "ratio=0.5..1.5@1",
            "cycle=w|v@w",
            "pre=1..2:int@2",
            "post=0..3:int@0",
        ),
        flow(f"rk4 --airfoil naca4415 --mesh 32x8 --topology o --farfield 10 --mach 0.5 --aoa 3 {EXPLICIT}", 600),
    ),
    "flow, laminar": Problem(
        (
            "cfl=5..1000:log@10",
            "kind=line|point@line",
            "eta=0.2..1@0.9",
            "acoustic=0.1..1@0.8",
            "convective=0.01..0.8:log@0.3",
            "sweeps=1..3:int@1",
            "levels=1..3:int@2",
            "cycle=w|v@w",
            "post=0..2:int@0",
        ),
        flow(
            "rk-implicit --airfoil naca0008 --mesh 48x16 --topology o --farfield 20 --mach 0.4 --aoa 3 "
            f"--reynolds 300 --dissipation matrix {IMPLICIT}",
            150,
        ),
    ),
    "PyAMG, elasticity": Problem(
        ("strength=classical|symmetric@classical", "theta=0..0.4@0.1", "damping=0.5..1.8@1", *OTHER_AMG_RANGES),
        amg(lambda: pyamg.gallery.linear_elasticity((20, 20))),
    ),
    "PyAMG, classical": Problem(
        ("theta=0.1..0.7@0.5", "splitting=PMIS|CLJP|RS@PMIS", *OTHER_AMG_RANGES),
        amg(diffusion(24, 0.1, 60), classical=True),
    ),
    "PETSc, windy": Problem(
        (
            "levels=2..5:int@3",
            "galerkin=both|none@both",
            "krylov=fgmres|tfqmr|gcr|richardson@fgmres",
            "cycle=w|v@v",
            "smoother=gmres|richardson|chebyshev@gmres",
            "inner=jacobi|sor|ilu@jacobi",
            "sweeps=1..4:int@3",
            "scale=0.5..1.3@0.8",
            "omega=0.7..1.7@1",
            "lower=0.05..0.5@0.2",
        ),
        petsc(f"-points 33 -wind 40 -anisotropy 0.3 {GEOMETRIC}"),
    ),
    "PETSc, one level": Problem(
        (
            "krylov=gmres|bcgs|tfqmr|lgmres@gmres",
            "restart=5..100:log:int@30",
            "pc=sor|asm|jacobi|eisenstat@sor",
            "omega=0.5..1.95@1",
            "sweeps=1..4:int@1",
            "blocks=2..16:log:int@8",
            "overlap=0..6:int@0",
            "fill=0..8:int@0",
        ),
        petsc(
            "-points 41 -anisotropy 0.5 -wind 10 -ksp_type {krylov} -ksp_gmres_restart {restart} -pc_type {pc} "
            "-pc_sor_omega {omega} -pc_eisenstat_omega {omega} -pc_sor_its {sweeps} -pc_asm_local_blocks {blocks} "
            "-pc_asm_overlap {overlap} -sub_pc_factor_levels {fill}"
        ),
    ),
}
