"""What designs for whole cycles gain, what they cost, and how fast the cycle runs."""

import re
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
from .problems import PROBLEMS, Problem, algebraic, bend

# Designs keep their default seed, so these right-hand sides are new to them.
SEEDS = (1, 2)

# A solve is extrapolated beyond this many times the cycles that were stated for the rival.
PATIENCE = 3


def measured(smoother: Any, hierarchy: Any, seeds: tuple[int, ...], **settings: Any) -> tuple[float, float]:
    """The mean cycles of a solve, and its seconds on one thread. Both are infinite if it does not converge."""
    runs = [rksmith.compare(smoother, hierarchy=hierarchy, seed=seed, threads=1, **settings) for seed in seeds]
    solves = [run.results[0] for run in runs]
    cycles = float(np.mean([solve.to_converge and solve.to_converge.cycles or np.inf for solve in solves]))
    return cycles, cycles * min(solve.solve.seconds / solve.solve.cycles for solve in solves)


def race(problem: Problem, settings: dict[str, Any]) -> tuple[float, float]:
    """Prints one row. It returns the design's gain on its own mesh, and on one of eight times the unknowns."""
    hierarchy, larger = map(problem.make, problem.sides)
    best = rksmith.design(hierarchy=hierarchy, threads=1, **settings)
    most = int(PATIENCE * best.json["rival"]["to_converge"][0]["cycles"])
    own, seconds = measured(best, hierarchy, SEEDS, cycles=most)
    fixed, fixed_seconds = measured(best.rival, hierarchy, SEEDS, cycles=most)
    weighted = next(measured(rival, hierarchy, SEEDS, cycles=most)[0] for rival in best.rivals if rival.tuned_weight)
    gmres = np.nan
    if settings.get("krylov") != "cg":
        of_cycle = {key: value for key, value in settings.items() if key != "stages"}
        gmres = measured(f"gmres:{settings['stages']}", hierarchy, SEEDS, cycles=most, **of_cycle)[0]
    own_larger, fixed_larger = (measured(entry, larger, SEEDS[:1], cycles=most)[0] for entry in (best, best.rival))
    cost = best.json["timing"]["design_seconds"] / fixed_seconds
    print(
        f"{problem.name} | {best.json['rows'][0]} | {best.json['rival']['name']} | {fixed:.1f} | {weighted:.1f} | "
        f"{gmres:.1f} | {own:.1f} | {fixed / own:.2f} | {1e3 * fixed_seconds:.0f} | {1e3 * seconds:.0f} | {cost:.0f} | "
        f"{fixed_larger:.1f} | {own_larger:.1f}",
        flush=True,
    )
    return fixed / own, fixed_larger / own_larger


def gains(is_inside_krylov: bool) -> None:
    """The design and its rivals have the same stage count, so cycles compare their work."""
    print("problem | rows | rival | cycles: rival | weighted | GMRES | design | gain |", end=" ")
    print("ms: rival | design | cost in solves | larger mesh: rival | design")
    rows = [
        race(problem, problem.settings | {"krylov": problem.krylov if is_inside_krylov else None})
        for problem in PROBLEMS
    ]
    own, carried = zip(*rows, strict=True)
    print(f"gain: geometric mean {geometric_mean(own):.2f}, least {min(own):.2f};", end=" ")
    print(f"ahead on {sum(gain > 1 for gain in carried)} of {len(carried)} larger meshes")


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


def kilobytes(field: str) -> int:
    """A figure of this process's memory, on Linux."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def sized(is_convection: bool, side: int) -> str:
    if is_convection:
        hierarchy = finite_volumes(side, 2, bend, "first")
    else:
        hierarchy = algebraic(pyamg.smoothed_aggregation_solver, pyamg.gallery.poisson((side, side), format="csr"))
    before = kilobytes("VmRSS")
    best = rksmith.design(hierarchy=hierarchy, stages=3)
    peak = kilobytes("VmHWM") - before
    timing, cycles = best.json["timing"], best.json["rival"]["to_converge"][0]["cycles"]
    solves = timing["design_seconds"] / timing["rival_seconds"]
    return (
        f"{side**2} rows: {timing['design_seconds']:.1f} s, or {solves:.0f} solves of {cycles:.0f} cycles; "
        f"{1024 * peak / side**2:.0f} bytes a row"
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
