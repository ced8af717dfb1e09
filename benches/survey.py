"""How many seeded random flows converge with the default settings, and at what cost."""

import json
import math
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

# The safeguards were chosen on flows from another generator.
SEED = 2026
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


def solved(programs: list[Path], flow: tuple[str, str]) -> list[Any]:
    """One flow by each program in turn, so that a slow spell of the machine hits all alike."""
    words = ["flow", "--airfoil", flow[0], *flow[1].split(), "--threads", "1", "--json"]
    outputs = (subprocess.run([program, *words], capture_output=True, check=False).stdout for program in programs)
    return [json.loads(output)["flow"] for output in outputs]


def is_first_attempt(run: Any) -> bool:
    # Releases without `attempts` lower the CFL number in every retry.
    return bool(run["attempts"] == 1 if "attempts" in run else run["cfl_factor"] == 1)


def survey(programs: list[Path], files: list[Path]) -> None:
    for kind, count in [(inviscid, INVISCID_FLOWS), (turbulent, TURBULENT_FLOWS)]:
        draw = random.Random(SEED)
        flows = [(section(draw, files), kind(draw)) for _ in range(count)]
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(partial(solved, programs), flows))
        for program, runs in zip(programs, zip(*results, strict=True), strict=True):
            converged = [run for run in runs if run["converged"]]
            first = sum(map(is_first_attempt, converged))
            cost, seconds = (sum(run[key] for run in runs) for key in ("cost", "seconds"))
            print(f"{kind.__name__}, {program}: {len(converged)} of {count} converge, {first} at the first attempt;")
            print(f"  a cost of {cost:.0f}, in {seconds:.0f} s", flush=True)
        for flow, (ours, *_) in zip(flows, results, strict=True):
            if not ours["converged"]:
                print(f"  {ours['outcome']}: {' '.join(flow)}")
