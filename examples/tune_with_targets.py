"""Tunes for several flows at once, each with its own target, by making the cost the worst ratio to a target.

Usage: python3 tune_with_targets.py START RAE2822.dat OUTPUT.toml
"""

import sys

import rksmith


def work(scheme: str | rksmith.Scheme, airfoil: str, mach: float, cycles: int) -> float:
    """The work to eight orders in the set-up of Hosseini and Alonso, extrapolated from where the run ended."""
    paper = {"aoa": 2.25, "coarse_dissipation": "jst", "no_safeguard": True, "orders": 8, "threads": 1}
    run = rksmith.flow(scheme, airfoil=airfoil, mach=mach, cycles=cycles, draw=False, **paper).flow  # type: ignore[arg-type]
    return run.work_units * 8 / max(run.orders, 0.1)


def main(start: str, rae: str, output: str) -> None:
    gains = {(rae, 0.8): 1.0, ("naca0012", 0.8): 1.5, ("naca0012", 0.5): 1.5}
    targets = {flow: work("martinelli-jameson", *flow, 200) / gain for flow, gain in gains.items()}

    def cost(scheme: rksmith.Scheme) -> float:
        ratios = [work(scheme, *flow, 80) / target for flow, target in targets.items()]
        # A soft maximum leaves the search a slope in every flow.
        return float(sum(ratio**12 for ratio in ratios) ** (1 / 12))

    vary = ["alpha", "beta", "cfl", "epsilon", "coarse"]
    print(rksmith.tune(start, cost, vary=vary, model="jst", budget=900, output=output))


if __name__ == "__main__":
    main(*sys.argv[1:])
