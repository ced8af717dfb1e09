"""The tables of the comparison, and the time that choosing a trial takes."""

import math
import os
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import accumulate
from multiprocessing import get_context
from statistics import median

import rksmith

from .openfoam import SMALL_CASES, small_problem
from .peers import Peer
from .problems import DEVELOPMENT, REPORTED, build_petsc
from .runs import Outcome, Problem
from .searches import BUDGET, by_peer, by_rksmith

TRIALS_WITH_PRESETS = 10

# Each peer at the settings that did best on the development problems.
PEERS = (Peer("TPE", "median", 1.1), Peer("GP", "median", 1.1), Peer("SMAC3", "halving", 1.1))


def problem_named(name: str) -> Problem:
    return small_problem(name) if name in SMALL_CASES else (REPORTED | DEVELOPMENT)[name]


def search(name: str, peer: Peer | None, seed: int) -> list[Outcome]:
    problem = problem_named(name)
    return by_peer(peer, name, problem, seed) if peer else by_rksmith(problem, seed)


def best_cost(problem: Problem, outcomes: list[Outcome], budget: float) -> float:
    """The cost of the best run that has finished within so many of the start's runs, as a share of the start's."""
    spent = accumulate(run.spent for run in outcomes)
    in_time = (run for run, so_far in zip(outcomes, spent, strict=True) if so_far <= budget * problem.start_cost)
    return min(run.cost for run in in_time if run.finished and run.cost) / problem.start_cost


def median_cost(problem: Problem, searches: Iterable[list[Outcome]], budget: float) -> str:
    return f"{median(best_cost(problem, outcomes, budget) for outcomes in searches):.3f}"


def compare(names: list[str]) -> None:
    build_petsc()
    # Each search has one core. SMAC3 would otherwise spend most of its time waiting for threads.
    os.environ.update(OMP_NUM_THREADS="1", LOKY_MAX_CPU_COUNT="1")
    print(f"problem | ours | {' | '.join(peer.sampler for peer in PEERS)} | ours in half the time")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name in names:
            problem = problem_named(name)
            seeds = range(problem.seeds)
            running = [[pool.submit(search, name, peer, seed) for seed in seeds] for peer in (None, *PEERS)]
            searches = [[each.result() for each in method] for method in running]
            cells = [median_cost(problem, method, BUDGET) for method in searches]
            print(" | ".join([name, *cells, median_cost(problem, searches[0], BUDGET / 2)]), flush=True)
            if problem.presets:
                short = [by_rksmith(problem, seed, TRIALS_WITH_PRESETS) for seed in seeds]
                print(f"  with presets, after {TRIALS_WITH_PRESETS} trials: {median_cost(problem, short, math.inf)}")


def choosing() -> None:
    kinds = ["0..1", "1..1000:log", "1..9:int", "0.1|0.5|0.9"]
    tuner = rksmith.Tuner(param=[f"x{k}={kinds[k % 4]}" for k in range(20)], budget=520)
    seconds = []
    while True:
        start = time.perf_counter()
        if not (trial := tuner.ask()):
            break
        seconds.append(time.perf_counter() - start)
        # Failures make the choice dearer, since they get a model of their own.
        cost = 1 + sum(math.log(0.5 + value) ** 2 for value in trial.values.values())
        tuner.tell(trial, cost if trial.values["x0"] < 0.5 or trial.number == 1 else None)
    print(f"choosing among 20 parameters after 500 trials: {median(seconds[500:]):.3f} s, at most {max(seconds):.3f} s")
