"""Schemes against each other in the flow solver, on the clock and on one thread."""

import json
import statistics
from dataclasses import dataclass
from pathlib import Path

from programs import command

BASELINE = "martinelli-jameson"
DEFAULT = "tuned-euler"
DESIGN = "rk-implicit-line"

# The three-stage scheme that Swanson, Turkel and Rossow's coefficients suggest, as a user would pick it by hand.
HAND_PICKED = """format = 2
alpha = [0.15, 0.4, 1]
beta = [1, 0.5, 0.5]
cfl = 1000
implicit = { kind = "line", eta = 0.4, cutoff = [0.5, 0.5], sweeps = 1 }
"""

# The same with two stages on coarse levels, as the design has. It is the baseline of what design adds.
HAND_PICKED_COARSE = f"""{HAND_PICKED}
[coarse]
alpha = [0.4, 1]
beta = [1, 0.5]
cfl = 1000
implicit = {{ kind = "line", eta = 0.5, cutoff = [0.5, 0.5], sweeps = 1 }}
"""

# The fields of a strategy that are choices, and not a matter of degree.
STRUCTURE = ("cycle", "post", "coarsest_rows", "mixing", "start_cycles", "last_rebuild", "half_precision")


def hand_picked_like_the_default(folder: Path) -> list[Path]:
    """The hand-picked coefficients with the default's structure, and with its tuned constants too."""
    (folder / "hand.toml").write_text(HAND_PICKED_COARSE)
    scheme = command("export --to json", folder / "hand.toml")["scheme"]
    strategy = command(f"export {DEFAULT} --to json")["scheme"]["strategy"]
    strategies = {
        "hand-picked-with-the-structure": {key: value for key, value in strategy.items() if key in STRUCTURE},
        "hand-picked-with-the-whole-strategy": strategy,
    }
    for name, own in strategies.items():
        (folder / f"{name}.json").write_text(json.dumps({"scheme": scheme | {"strategy": own}}))
    return [folder / f"{name}.json" for name in strategies]


@dataclass(frozen=True)
class Timing:
    """One scheme on one flow, to eight orders."""

    cycles: int
    cost: float
    seconds: float
    remark: str


def race(schemes: list[str | Path], section: str | Path, flags: str, repeats: int = 3) -> list[Timing]:
    """Runs the schemes in turns, so that a slow spell of the machine hits all alike, and keeps each one's best time."""
    words = [*(schemes * repeats), "--airfoil", section]
    runs = [result["flow"] for result in command(f"flow --threads 1 {flags}", *words)["results"]]
    timings = []
    for index, run in enumerate(runs[: len(schemes)]):
        seconds = min(again["seconds"] for again in runs[index :: len(schemes)])
        remark = run["outcome"] if not run["converged"] else "retried" if run["attempts"] > 1 else ""
        timings.append(Timing(run["cycles"], run["cost"], seconds, remark))
    return timings


def described(timing: Timing) -> str:
    return f"{timing.cycles} cycles in {timing.seconds:.3f} s {timing.remark}".strip()


def summed_up(gains: list[float]) -> str:
    return f"{statistics.geometric_mean(gains):.2f} ({min(gains):.2f} to {max(gains):.2f})"


def implicit(airfoils: list[Path]) -> None:
    """The default scheme against Martinelli-Jameson."""
    gains = []
    sections: list[str | Path] = ["naca0012", *(airfoil.absolute() for airfoil in airfoils)]
    for section in sections:
        for mesh, repeats in [("160x32", 7), ("640x128", 2)]:
            for mach in (0.3, 0.5, 0.8):
                old, new = race([BASELINE, DEFAULT], section, f"--mesh {mesh} --mach {mach} --aoa 1.25", repeats)
                gains.append(old.seconds / new.seconds)
                print(f"{Path(section).stem} {mesh} Mach {mach}: {described(old)}; {described(new)}; {gains[-1]:.2f}")
    print(f"geometric mean {statistics.geometric_mean(gains):.2f}, least {min(gains):.2f}")


def designed(folder: Path) -> None:
    """What design adds to a hand-picked implicit scheme, on flows that had no part in making either."""
    (folder / "hand-coarse.toml").write_text(HAND_PICKED_COARSE)
    (folder / "hand.toml").write_text(HAND_PICKED)
    cells = "--model euler --mach 0.25,0.7 --implicit line"
    for stages in (3, 4):
        command(f"design {cells} --stages {stages} -o", folder / f"designed-{stages}.toml")
    names = ("hand-coarse", "hand", "designed-3", "designed-4")
    schemes: list[str | Path] = [folder / f"{name}.toml" for name in names]
    schemes.append(DESIGN)
    flows = [("naca0012", 0.2, 4), ("naca4415", 0.45, 2), ("naca0009", 0.82, 1), ("naca1410", 1.2, 3)]
    races = [
        race(schemes, section, f"--mesh {mesh} --mach {mach} --aoa {aoa}", 5)
        for section, mach, aoa in flows
        for mesh in ("160x32", "320x64")
    ]
    for index, scheme in enumerate(schemes):
        in_time = [timings[0].seconds / timings[index].seconds for timings in races]
        in_cost = [timings[0].cost / timings[index].cost for timings in races]
        cycles = ", ".join(f"{timings[index].cycles} {timings[index].remark}".strip() for timings in races)
        print(f"{Path(scheme).stem}: cycles {cycles}; gain in cost {summed_up(in_cost)}, in time {summed_up(in_time)}")


def cost(folder: Path) -> None:
    """The time that a unit of cost takes with each scheme, over that with Martinelli-Jameson. It should be 1."""
    (folder / "hand.toml").write_text(HAND_PICKED)
    (folder / "two-sweeps.toml").write_text(HAND_PICKED.replace("sweeps = 1", "sweeps = 2"))
    names = [BASELINE, "jameson-5", "tuned-airfoil", "tuned-airfoil-unsmoothed", "rk-implicit", DESIGN, DEFAULT]
    schemes: list[str | Path] = [*names, folder / "hand.toml", folder / "two-sweeps.toml"]
    for mesh, repeats in [("160x32", 9), ("320x64", 5), ("640x128", 2)]:
        timings = race(schemes, "naca0012", f"--mesh {mesh} --mach 0.6 --aoa 2", repeats)
        units = [timing.seconds / timing.cost for timing in timings]
        shares = (f"{Path(scheme).stem} {unit / units[0]:.2f}" for scheme, unit in zip(schemes, units, strict=True))
        print(f"{mesh}: {', '.join(shares)}")
