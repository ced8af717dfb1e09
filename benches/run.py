"""Runs the benchmarks, each against its baseline in the same run. See docs/benchmarks.md."""

import argparse
import functools
import json
import re
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import airfoil
import clarabel_step
import cvxpy_step
import numpy as np
import rksmith
import scipy_multigrid
import slsqp_additive
import smoothers
import survey
import viscous
from programs import command, ours


def spectrum(folder: Path, given: Path | None) -> None:
    shift = np.exp(-1j * np.linspace(0, np.pi, 2066))
    eigenvalues = -(shift**2 / 6 - shift + 1 / 2 + 1 / (3 * shift))
    if given:
        eigenvalues = np.array(
            [
                complex(re.sub(r"\s", "", line).replace("+-", "-").replace("i", "j"))
                for line in given.read_text().splitlines()
            ]
        )
    np.save(folder / "spectrum.npy", eigenvalues)
    native = ours("spectrum", folder / "spectrum.npy")
    print(f"{len(eigenvalues)} eigenvalues, 16 stages: step {native['step']:.7f} in {native['seconds']:.4f} s;")
    print(f"  stable at every smaller step too: {native['safe_step']:.7f} in {native['safe_seconds']:.4f} s")
    for name, baseline, runs in [("Clarabel", clarabel_step.largest_step, 5), ("cvxpy", cvxpy_step.largest_step, 1)]:
        times = []
        for _ in range(runs):
            start = time.perf_counter()
            step = baseline(eigenvalues, 16, 2)
            times.append(time.perf_counter() - start)
        print(f"  {name} {step:.7f} in {min(times):.3f} s; {min(times) / native['seconds']:.1f} times")


def scaling() -> None:
    small, large = ours("scaling")
    print(f"10^6 eigenvalues: {large['seconds']:.3f} s and {large['bytes'] / 1e6:.0f} MB;")
    print(f"  {large['seconds'] / small['seconds']:.1f} and {large['bytes'] / small['bytes']:.1f} times those of 10^5")


def additive(folder: Path) -> None:
    def scheme(x: Any) -> dict[str, Any]:
        return {"alpha": [*x[:4], 1], "beta": [1, 0, x[4], 0, x[5]], "cfl": np.exp(x[6]), "mu": np.exp(x[7])}

    cases = [(case, slsqp_additive.starts(case, 64)) for case in slsqp_additive.CASES]
    encoded = [
        [case.objective, case.cap, case.floor, case.free_mu, [scheme(x) for x in starts]] for case, starts in cases
    ]
    (folder / "cases.json").write_text(json.dumps(encoded))
    native, start = ours("additive", folder / "cases.json"), time.perf_counter()
    values = [slsqp_additive.best_value(case, starts) for case, starts in cases]
    seconds, own = time.perf_counter() - start, sum(result["seconds"] for result in native)
    print(f"14 additive cases: {own:.3f} s; SLSQP {seconds:.1f} s; {seconds / own:.0f} times")
    for (case, _), result, value in zip(cases, native, values, strict=True):
        print(f"  {case}: {result['value']:.5f}; SLSQP {value:.5f}")


def euler() -> None:
    line, *cells = ours("euler")
    print(f"one 1D case: {line:.4f} s; six Euler cells: {', '.join(f'{cell / line:.1f}' for cell in cells)} times that")


def multigrid() -> None:
    for size in ours("multigrid"):
        count = size["cells"] ** 2
        seconds, rate = scipy_multigrid.measure(size["cells"])
        nanoseconds = 1e9 * size["seconds"] / count
        print(f"{size['cells']}^2 cells: {nanoseconds:.1f} ns and {size['bytes'] / count:.1f} bytes each;")
        print(f"  stage {size['stage'] / 1e9:.1f} GB/s, triad {size['triad'] / 1e9:.1f} GB/s;")
        print(
            f"  {seconds / size['seconds']:.1f} times SciPy, {seconds / size['threaded']:.1f} on two threads", end=" "
        )
        print(f"(rates {size['rate']:.3f} and {rate:.3f})")


def flow() -> None:
    for mesh in ours("flow"):
        print(f"flow on {mesh['cells']}: {mesh['one']:.1f} ns a cell and work unit, {mesh['bytes']:.0f} bytes a cell;")
        tuned, threaded = mesh["plain"] / mesh["one"], mesh["one"] / mesh["two"]
        print(f"  {tuned:.2f} times the plain kernel; two threads {threaded:.2f} times that")


def sweeps() -> None:
    for mesh in ours("sweeps"):
        print(f"rk-implicit-line on {mesh['cells']}: {mesh['one']:.3f} s, {mesh['bytes']:.0f} bytes a cell;")
        tuned, threaded = mesh["plain"] / mesh["one"], mesh["one"] / mesh["two"]
        print(f"  {tuned:.2f} times the plain kernels; two threads {threaded:.2f} times that")


def tuned(airfoils: list[Path]) -> None:
    """The catalogue's tuned schemes against Martinelli-Jameson, in work and in time on one thread."""
    names = ["martinelli-jameson", "tuned-airfoil", "tuned-airfoil-unsmoothed"]
    paper = "--coarse-dissipation jst --no-safeguard"
    sections: list[str | Path] = ["naca0012", *(path.absolute() for path in airfoils)]
    cases = [(section, f"--mesh 160x32 {flags}") for section in sections for flags in (paper, "")]
    for section, flags in [*cases, ("naca0012", f"--mesh 320x64 {paper}"), ("naca0012", "--mesh 320x64")]:
        for mach in (0.5, 0.75, 0.8):
            line = f"flow {' '.join(names * 3)} --mach {mach} --aoa 2.25 --threads 1 --cycles 400 --orders 8 {flags}"
            runs = [result["flow"] for result in command(line, "--airfoil", section)["results"]]
            work = [f"{run['work_units']:.0f}" if run["converged"] else run["outcome"] for run in runs[:3]]
            seconds = [min(run["seconds"] for run in runs[k::3]) for k in range(3)]
            ratios = f"{seconds[0] / seconds[1]:.2f}, {seconds[0] / seconds[2]:.2f}"
            print(f"{Path(section).stem} {flags} at Mach {mach}: work {', '.join(work)}; gain in time {ratios}")


def adaptive(folder: Path) -> None:
    """A table against single schemes, each at its best CFL number, on the airfoil of Hosseini and Alonso."""

    def work(scheme: str | Path, cfl: float, mach: float) -> float:
        case = f"--airfoil naca0012 --mach {mach} --aoa 2.25 --coarse-dissipation jst --cycles 200 --orders 8"
        flow = command(f"flow --cfl {cfl} {case}", scheme)["flow"]
        return float(flow["work_units"] if flow["converged"] and flow["cfl_factor"] == 1 else np.inf)

    cells = "--model euler --mach 0.1..1.3:4 --angle 0,45,90 --aspect-ratio 1..64:4 --cfl-definition sum"
    design = f"design {cells} --stages 5 --dissipation-stages 1,3,5"
    nodes = command(f"{design} --table -o", folder / "table.toml")["table"]["nodes"]
    designs: dict[str | Path, float] = {
        folder / "table.toml": max(node["scheme"]["cfl"] for node in nodes),
        folder / "single.toml": command(f"{design} -o", folder / "single.toml")["scheme"]["cfl"],
        "martinelli-jameson": 3.93,
    }
    for scheme, cfl in designs.items():
        runs = {share / 100: [work(scheme, cfl * share / 100, mach) for mach in (0.5, 0.8)] for share in range(92, 104)}
        share, best = min(runs.items(), key=lambda run: sum(run[1]))
        print(f"{Path(scheme).stem}: {best[0]:.0f} and {best[1]:.0f} work units at {share:.0%} of its CFL number")


def python() -> None:
    def least(call: Callable[[], object]) -> float:
        return min(timeit.repeat(call, number=20, repeat=10)) / 20

    def analyze(scheme: str, model: Any, draws: bool) -> object:
        result = rksmith.analyze(scheme, model=model)
        return result.figures if draws else result

    print(f"any call: {1e3 * least(lambda: rksmith.load('rk4')):.2f} ms")
    for case in [("van-leer-u1-3", "u1"), ("rk4", "u1"), ("van-leer-k3-4", "k3"), ("martinelli-jameson", "jst")]:
        plain, drawn = (least(functools.partial(analyze, *case, draws)) for draws in (False, True))
        print(f"{case[0]}: {1e3 * plain:.2f} ms, and {drawn / plain:.0f} times that with its figures")


def build_command() -> None:
    """Builds the command for a benchmark that runs it by its path, and not through Cargo."""
    command("schemes")


def against_optuna(is_reported: bool) -> None:
    # Imported here, since only these benchmarks need Optuna.
    from tuning import compare, openfoam, problems

    build_command()
    compare.compare([*problems.REPORTED, *openfoam.SMALL_CASES] if is_reported else list(problems.DEVELOPMENT))


def on_hierarchies(name: str, folder: Path) -> None:
    # Imported here, since only these benchmarks need scikit-fem.
    from hierarchies import compare

    parts: dict[str, Callable[[], None]] = {
        "alone": lambda: compare.gains(is_inside_krylov=False),
        "krylov": lambda: compare.gains(is_inside_krylov=True),
        "ranked": compare.ranked,
        "scaling": compare.scaling,
        "cycle": lambda: compare.against_pyamg(folder),
    }
    parts[name]()


def scheme_searches(other: Path | None) -> None:
    from tuning import schemes

    build_command()
    schemes.over_seeds([smoothers.PROGRAM, *filter(None, [other])])


def tutorials(folder: Path) -> None:
    from tuning import openfoam

    build_command()
    openfoam.tutorials(folder)


def random_flows(airfoils: list[Path], other: Path | None, folder: Path) -> None:
    build_command()
    survey.survey(smoothers.PROGRAM, other, airfoils, folder)


def choosing() -> None:
    from tuning import compare

    compare.choosing()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the benchmarks to run; default all")
    parser.add_argument("--spectrum", type=Path, help="eigenvalues, one a line as a+bi; default a generated set")
    parser.add_argument(
        "--airfoil", type=Path, action="append", default=[], help="a further section for the flow solver"
    )
    parser.add_argument(
        "--other",
        type=Path,
        help="another build of the command, for `symmetric`, `schemes` and `survey`",
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        benchmarks: dict[str, Callable[[], None]] = {
            "spectrum": lambda: spectrum(Path(folder), arguments.spectrum),
            "scaling": scaling,
            "additive": lambda: additive(Path(folder)),
            "euler": euler,
            "python": python,
            "multigrid": multigrid,
            "flow": flow,
            "sweeps": sweeps,
            "viscous": lambda: viscous.race(arguments.airfoil),
            "turbulent": viscous.resources,
            "survey": lambda: random_flows(arguments.airfoil, arguments.other, Path(folder)),
            "implicit": lambda: airfoil.implicit(arguments.airfoil),
            "designed": lambda: airfoil.designed(Path(folder)),
            "cost": lambda: airfoil.cost(Path(folder)),
            "tuned": lambda: tuned(arguments.airfoil),
            "adaptive": lambda: adaptive(Path(folder)),
            "optuna": lambda: against_optuna(is_reported=True),
            "optuna-development": lambda: against_optuna(is_reported=False),
            "tutorials": lambda: tutorials(Path(folder)),
            "choosing": choosing,
            "schemes": lambda: scheme_searches(arguments.other),
            "pyamg": lambda: smoothers.in_pyamg(Path(folder)),
            "eigenvalue": lambda: smoothers.largest_eigenvalue(Path(folder)),
            "symmetric": lambda: smoothers.designs(arguments.other),
            "stages": smoothers.stages,
        }
        for part in ("alone", "krylov", "ranked", "scaling", "cycle"):
            benchmarks[f"hierarchy-{part}"] = functools.partial(on_hierarchies, part, Path(folder))
        for name in arguments.names or benchmarks:
            if name not in benchmarks:
                parser.error(f"unknown benchmark {name}; there are {', '.join(benchmarks)}")
            benchmarks[name]()


if __name__ == "__main__":
    main()
