"""How many seeded random flows converge with the default settings, and how fast."""

import json
import math
import random
import statistics
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import airfoil

# A section, and the other flags.
Flow = tuple[str, str]

# The defaults and the safeguards were chosen on other flows.
SEED = 2027
INVISCID_FLOWS = 200
TURBULENT_FLOWS = 60
# The share of the flows that are round a section from a file, if any is given.
FROM_FILES = 0.2


def section(draw: random.Random, files: list[Path]) -> str:
    if files and draw.random() < FROM_FILES:
        return str(draw.choice(files))
    camber = draw.randint(0, 4)
    return f"naca{camber}{draw.randint(2, 6) if camber else 0}{draw.randint(8, 21):02}"


def inviscid(draw: random.Random) -> str:
    mesh = draw.choices(["160x32", "320x64", "640x128"], weights=[16, 4, 1])[0]
    return f"--mach {draw.uniform(0.1, 1.3):.2f} --aoa={draw.uniform(-2, 8):.1f} --mesh {mesh}"


def turbulent(draw: random.Random) -> str:
    reynolds = math.exp(draw.uniform(math.log(5e5), math.log(2e7)))
    condition = f"--mach {draw.uniform(0.1, 0.78):.2f} --aoa={draw.uniform(-2, 12):.1f}"
    return f"{condition} --reynolds {reynolds:.2g} --turbulence sa"


@dataclass(frozen=True)
class Entrant:
    """A build of the command, and a scheme for it if not its default."""

    name: str
    program: Path
    scheme: tuple[str | Path, ...] = ()

    def solve(self, flow: Flow) -> Any:
        words = ["flow", *self.scheme, "--airfoil", flow[0], *flow[1].split(), "--threads", "1", "--json"]
        return json.loads(subprocess.run([self.program, *words], capture_output=True, check=False).stdout)["flow"]


def solved(entrants: list[Entrant], turns: int, flow: Flow) -> list[Any]:
    """Each entrant's fastest run. They take turns, so that a slow spell of the machine hits all alike."""
    runs = [[entrant.solve(flow) for entrant in entrants] for _ in range(turns)]
    return [min(own, key=lambda run: float(run["seconds"])) for own in zip(*runs, strict=True)]


def is_first_attempt(run: Any) -> bool:
    # Releases without `attempts` lower the CFL number in every retry.
    return bool(run["attempts"] == 1 if "attempts" in run else run["cfl_factor"] == 1)


def compare(entrants: list[Entrant], flows: list[Flow], turns: int) -> None:
    """Prints each entrant's record, and the first one's gains on it where both converge."""
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(partial(solved, entrants, turns), flows))
    for index, entrant in enumerate(entrants):
        runs = [result[index] for result in results]
        converged = [run for run in runs if run["converged"]]
        first, seconds = sum(map(is_first_attempt, converged)), sum(run["seconds"] for run in runs)
        print(f"{entrant.name}: {len(converged)} of {len(runs)} converge, {first} at once, in {seconds:.1f} s")
        pairs = [(own[0], own[index], flow) for own, flow in zip(results, flows, strict=True) if index > 0]
        for key in ("seconds", "cost") if pairs else ():
            gains = [(b[key] / a[key], flow) for a, b, flow in pairs if a["converged"] and b["converged"]]
            least, flow = min(gains)
            mean = statistics.geometric_mean(gain for gain, _ in gains)
            print(f"  gain in {key}: {mean:.2f}, and at least {least:.2f}, on {' '.join(flow)}", flush=True)
    for flow, (ours, *_) in zip(flows, results, strict=True):
        if not (ours["converged"] and is_first_attempt(ours)):
            print(f"  {ours['outcome']} in {ours['attempts']} attempts: {' '.join(flow)}")


def drawn(kind: Callable[[random.Random], str], count: int, files: list[Path]) -> list[Flow]:
    draw = random.Random(SEED)
    return [(section(draw, files), kind(draw)) for _ in range(count)]


def survey(program: Path, other: Path | None, files: list[Path], folder: Path) -> None:
    builds = [Entrant("the default", program), *([Entrant("the other build", other)] if other else [])]
    rivals = [Entrant(path.stem, program, (path,)) for path in airfoil.hand_picked_like_the_default(folder)]
    compare([*builds, *rivals], drawn(inviscid, INVISCID_FLOWS, files), turns=2)
    compare(builds, drawn(turbulent, TURBULENT_FLOWS, files), turns=1)
