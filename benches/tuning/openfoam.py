"""Debian's OpenFOAM tutorials: the gain of the two commands, and two small cases as problems for any search."""

import functools
import json
import math
import os
import re
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import tomllib

from .problems import BUILT
from .runs import BLOWN_UP, ORDERS, Problem, Values

EXAMPLES = Path("/usr/share/doc/openfoam-examples/examples")
TUTORIALS = [
    "incompressible/simpleFoam/airFoil2D",
    "incompressible/simpleFoam/pitzDailyExptInlet",
    "incompressible/simpleFoam/pitzDaily",
    "compressible/rhoSimpleFoam/angledDuctExplicitFixedCoeff",
]
ENVIRONMENT = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | dict(os.environ)
SOLUTION = "system/fvSolution"
TRIALS = 30
FRESH_RUNS = 3
# The cost of a linear solver's iteration, in that of the rest of a step. A small case runs for a third of a second, so
# the clock's noise would hide the differences between searches. The first three were fitted to times, to within 12%.
ITERATION_COSTS = {"GAMG": 0.05, "DICPCG": 0.008, "smoothSolver": 0.01, "DILUPBiCGStab": 0.02}
# Fewer than for the other problems, since a search takes a minute.
SEEDS = 5


def shell(line: str, folder: Path) -> str:
    environment = ENVIRONMENT | {"PWD": str(folder)}
    return subprocess.run(
        line, shell=True, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout


def initialised(tutorial: str, folder: Path) -> dict[str, Any]:
    """Copies a tutorial to `folder/case`, runs `init` on it, and returns the configuration."""
    shutil.copytree(EXAMPLES / tutorial, folder / "case")
    shell(f"'{BUILT}/rksmith' init case", folder)
    return tomllib.loads((folder / "tune.toml").read_text())


def fresh_run(case: Path, command: str) -> tuple[float, int]:
    """The processor time of a whole run in a copy of a case, its output included, and its iterations."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(case, Path(scratch) / "case")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        converged = re.search(r"converged in (\d+) iterations", shell(command, copy))
        assert converged, f"{case} does not converge"
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, int(converged[1])


def gain(tutorial: str, folder: Path) -> float:
    """Tunes a tutorial, and prints what its patch gains in fresh runs, which take turns with those of the tutorial."""
    config = initialised(tutorial, folder)
    tuned = json.loads(shell(f"'{BUILT}/rksmith' tune --config tune.toml --budget {TRIALS} --json", folder))["tune"]
    shell(config.get("setup", "true"), folder / "case")
    shutil.copytree(folder / "case", folder / "shipped")
    shell(tuned["patch_command"] or "true", folder)
    runs = [[fresh_run(folder / name, config["command"]) for name in ("shipped", "case")] for _ in range(FRESH_RUNS)]
    before, after = (median(pair[side][0] for pair in runs) for side in (0, 1))
    moved = ", ".join(f"{name} {100 * (new / old - 1):+.2f}%" for name, (old, new) in tuned["answers"].items())
    print(
        f"{Path(tutorial).name}: {before:.2f} s to {after:.2f} s, gain {before / after:.2f} "
        f"(tune says {tuned['gain']:.2f}); {runs[0][0][1]} to {runs[0][1][1]} iterations; {moved}",
        flush=True,
    )
    return before / after


def tutorials(folder: Path, names: Sequence[str] = TUTORIALS) -> None:
    gains = {name: gain(name, Path(tempfile.mkdtemp(dir=folder))) for name in names}
    plain = [name for name in names if not re.search(r"consistent +yes", (EXAMPLES / name / SOLUTION).read_text())]
    if plain:
        print(f"those that ship with plain SIMPLE: {geometric_mean(gains[name] for name in plain):.2f}")


class SmallCase:
    """A tutorial on a coarser mesh, with the ranges that `init` gives it. Its cost is counted from its log."""

    def __init__(self, tutorial: str, coarsening: int) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.root = Path(self.folder.name)
        self.config = initialised(tutorial, self.root)
        blocks = self.root / "case/system/blockMeshDict"

        def coarser(cells: re.Match[str]) -> str:
            return f"{cells[1]}({' '.join(str(math.ceil(int(count) / coarsening)) for count in cells[2].split())})"

        blocks.write_text(re.sub(r"(hex \([\d ]+\)\s*\w*\s*)\(([\d ]+)\)", coarser, blocks.read_text()))
        shell(self.config["setup"], self.root / "case")
        # The trials share the folder, so none may start from the fields that another wrote as it converged.
        with (self.root / "case/system/controlDict").open("a") as control:
            control.write("\nstartFrom startTime;\nwriteInterval 100000;\nendTime 5000;\n#remove functions\n")

    def tolerance(self, field: str) -> float:
        pairs = zip(self.config["column"], self.config["tolerance"], strict=True)
        return next((float(level) for key, level in pairs if re.fullmatch(f"({key})[xyz]?", field)), math.inf)

    def steps(self, log: Iterator[str]) -> Iterator[tuple[float, float]]:
        """The cost up to each step, and the orders that its slowest field has yet to fall.

        OpenFOAM divides a residual by the size of its field, so a run that blows up can meet its tolerances. The
        error in continuity is not divided, and gives it away."""
        cost, remaining = 0.0, -math.inf
        errors: list[float] = []
        for line in log:
            if solve := re.match(r"(\w+): +Solving for (\w+), Initial residual = ([^,]+),.* (\d+)$", line):
                cost += ITERATION_COSTS[solve[1]] * int(solve[4])
                remaining = max(remaining, math.log10(float(solve[3]) / self.tolerance(solve[2]) + 1e-300))
            elif error := re.search(r"sum local = ([^,]+)", line):
                errors.append(float(error[1]))
            elif line.startswith("ExecutionTime"):
                cost += 1
                yield cost, remaining if errors[-1] < BLOWN_UP * errors[0] else math.nan
                remaining = -math.inf

    def solver(self, values: Values, _limit: float) -> Iterator[tuple[float, float]]:
        """The residual is scaled so that it has fallen by the usual orders when `residualControl` is met."""
        case = self.root / "case"
        template = (self.root / "tune-templates" / SOLUTION).read_text()
        (case / SOLUTION).write_text(re.sub(r"\{(\w+)\}", lambda name: str(values[name[1]]), template))
        environment = ENVIRONMENT | {"PWD": str(case)}
        command = self.config["command"]
        with subprocess.Popen(
            command, cwd=case, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as run:
            assert run.stdout
            try:
                first = cost = 0.0
                for cost, remaining in self.steps(run.stdout):
                    first = first or remaining
                    yield cost, 10 ** min(ORDERS * (remaining / first - 1), 300)
                if run.wait() != 0:
                    yield cost, math.nan
            finally:
                run.kill()

    def problem(self) -> Problem:
        conditions: dict[str, tuple[str, list[str]]] = {}
        for text in self.config["condition"]:
            names, choice, value = re.split(r": |=", text)
            conditions |= {name: (choice, [value]) for name in names.split(",")}
        presets = tuple(self.config["preset"])
        return Problem(tuple(self.config["param"]), self.solver, conditions, seeds=SEEDS, presets=presets)


SMALL_CASES = {
    "OpenFOAM, pitzDailyExptInlet": ("incompressible/simpleFoam/pitzDailyExptInlet", 3),
    "OpenFOAM, hotRoom": ("heatTransfer/buoyantBoussinesqSimpleFoam/hotRoom", 2),
}


@functools.cache
def small_problem(name: str) -> Problem:
    return SmallCase(*SMALL_CASES[name]).problem()
