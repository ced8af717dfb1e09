"""What designs for whole cycles gain, what they cost, and how fast the cycle runs."""

import resource
import runpy
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import pyamg
import rksmith

from .convection import finite_volumes
from .problems import PROBLEMS, algebraic, bend

# Designs keep their default seed, so these right-hand sides are new to them.
SEEDS = (1, 2, 3)

# A solve that needs more cycles than this is extrapolated.
MAX_CYCLES = 300


def measured(smoother: Any, hierarchy: Any, seeds: tuple[int, ...] = SEEDS, **settings: Any) -> tuple[float, float]:
    """The mean cycles of a solve, and its seconds on one thread. Both are infinite if it does not converge."""
    keywords: dict[str, Any] = {"hierarchy": hierarchy, "cycles": MAX_CYCLES, "threads": 1, "draw": False} | settings
    runs = [rksmith.compare(smoother, seed=seed, **keywords).results[0] for seed in seeds]
    cycles = float(np.mean([run.to_converge and run.to_converge.cycles or np.inf for run in runs]))
    return cycles, cycles * min(run.solve.seconds / run.solve.cycles for run in runs)


def gains(is_inside_krylov: bool) -> None:
    """Cycles at the same stage count, and so work, on the design's mesh and on one of eight times the unknowns."""
    print("problem | rows | rival | its cycles | weighted | GMRES | design | gain | ms | rival's ms | cost | larger")
    all_gains, carried = [], []
    for problem in PROBLEMS:
        hierarchy, larger = map(problem.make, problem.sides)
        settings: dict[str, Any] = problem.settings | ({"krylov": problem.krylov} if is_inside_krylov else {})
        best = rksmith.design(hierarchy=hierarchy, threads=1, **settings)
        design_seconds = best.json["timing"]["design_seconds"]
        assert best.rival is not None
        (own, seconds), (fixed, rivals_seconds) = (measured(smoother, hierarchy) for smoother in (best, best.rival))
        weighted = next(measured(rival, hierarchy)[0] for rival in best.rivals if rival.tuned_weight)
        of_cycle = {key: value for key, value in settings.items() if key != "stages"}
        gmres = np.nan
        if settings.get("krylov") != "cg":
            gmres = measured(f"gmres:{settings['stages']}", hierarchy, **of_cycle)[0]
        own_larger, fixed_larger = (measured(smoother, larger, SEEDS[:1])[0] for smoother in (best, best.rival))
        all_gains.append(fixed / own)
        carried.append(own_larger < fixed_larger)
        print(
            f"{problem.name} | {best.json['rows'][0]} | {best.rival.name} | {fixed:.1f} | {weighted:.1f} | "
            f"{gmres:.1f} | {own:.1f} | {fixed / own:.2f} | {1e3 * seconds:.0f} | {1e3 * rivals_seconds:.0f} | "
            f"{design_seconds / rivals_seconds:.0f} | {own_larger:.1f}, {fixed_larger:.1f}",
            flush=True,
        )
    print(f"gain: geometric mean {geometric_mean(all_gains):.2f}, least {min(all_gains):.2f};", end=" ")
    print(f"ahead on {sum(carried)} of {len(carried)} larger meshes")


def ranked() -> None:
    """Both the design and the rival may take any stage count."""
    all_gains = []
    for problem in PROBLEMS:
        hierarchy = problem.make(problem.sides[0])
        settings: dict[str, Any] = problem.settings | {"stages": "1..4"}
        best = rksmith.design(hierarchy=hierarchy, **settings)
        assert best.rival is not None
        all_gains.append(best.rival.gain)
        print(
            f"{problem.name}: {best.scheme.stages} stages gain {best.rival.gain:.2f} on {best.rival.name}", flush=True
        )
    print(f"gain: geometric mean {geometric_mean(all_gains):.2f}, least {min(all_gains):.2f}")


def sized(is_convection: bool, side: int) -> str:
    if is_convection:
        hierarchy = finite_volumes(side, 2, bend, "first")
    else:
        hierarchy = algebraic(pyamg.smoothed_aggregation_solver, pyamg.gallery.poisson((side, side), format="csr"))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    best = rksmith.design(hierarchy=hierarchy, stages=3)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    timing, cycles = best.json["timing"], best.json["rival"]["to_converge"][0]["cycles"]
    solves = timing["design_seconds"] / timing["rival_seconds"]
    return (
        f"{side**2} rows: {timing['design_seconds']:.1f} s, or {solves:.0f} solves of {cycles:.0f} cycles; "
        f"{1024 * kilobytes / side**2:.0f} bytes a row"
    )


def scaling() -> None:
    """Each design runs in a process of its own, whose peak memory is then that design's."""
    for is_convection, name in [(False, "Poisson"), (True, "Convection")]:
        for side in (250, 500, 1000):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                print(name, pool.submit(sized, is_convection, side).result(), flush=True)


def against_pyamg(folder: Path) -> None:
    """The time of a cycle with the same smoother, and with every matrix stored by rows."""
    for problem in PROBLEMS[-7:]:
        hierarchy = problem.make(problem.sides[0])
        levels = [pyamg.MultilevelSolver.Level() for _ in hierarchy.operators]
        for level, operator in zip(levels, hierarchy.operators, strict=True):
            level.A = operator.tocsr()
        for level, prolongation in zip(levels, hierarchy.prolongations, strict=False):
            level.P, level.R = prolongation.tocsr(), prolongation.T.tocsr()
        rksmith.export("chebyshev4:3", "pyamg", preconditioner="jacobi", name="s", output=folder / "s.py")
        solver = runpy.run_path(str(folder / "s.py"))["s_use"](pyamg.MultilevelSolver(levels))
        right, times = np.ones(levels[0].A.shape[0]), []
        for _ in range(5):
            start = time.perf_counter()
            solver.solve(right, tol=0, maxiter=20)
            times.append((time.perf_counter() - start) / 20)
        ratios = []
        for threads in (1, 2):
            runs = [rksmith.solve("chebyshev4:3", hierarchy=hierarchy, cycles=20, threads=threads) for _ in range(5)]
            ratios.append(min(times) / min(run.solve.seconds / run.solve.cycles for run in runs))
        print(f"{problem.name}: {ratios[0]:.1f} times PyAMG's speed on one thread, {ratios[1]:.1f} on two", flush=True)
