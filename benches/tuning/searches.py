"""One search of one problem, by us or by a peer, at equal solver time."""

import dataclasses
import json
import math
import re

from .peers import Peer
from .problems import BUILT
from .runs import Outcome, Problem

# Each search gets this multiple of the start's cost as its solver time.
BUDGET = 40
# The peers' searches take hours, and do not change with our code, so they are kept here.
KEPT = BUILT / "peer-searches"


def by_peer(peer: Peer, name: str, problem: Problem, seed: int) -> list[Outcome]:
    file = KEPT / (re.sub(r"\W+", "-", name) + f"-{peer}-{seed}.json")
    if not file.exists():
        outcomes = peer.search(problem, seed, BUDGET * problem.start_cost)
        KEPT.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps([dataclasses.asdict(outcome) for outcome in outcomes]))
    return [Outcome(**fields) for fields in json.loads(file.read_text())]


def by_rksmith(problem: Problem, seed: int, trials_with_presets: int | None = None) -> list[Outcome]:
    """Our search, with no preset and at the peers' solver time, or else a short one with the problem's presets."""
    import rksmith

    conditions = [f"{name}: {choice}={'|'.join(values)}" for name, (choice, values) in problem.conditions.items()]
    tuner = rksmith.Tuner(
        param=problem.parameters,
        condition=conditions or None,
        preset=problem.presets if trials_with_presets else None,
        budget=trials_with_presets,
        time_budget=None if trials_with_presets else f"{BUDGET}x",
        seed=seed,
    )
    outcomes = []
    while trial := tuner.ask():
        run = problem.run(trial.values, trial.limit or math.inf, trial.report)
        tuner.tell(trial, run.spent if run.cost == math.inf else run.cost, finished=run.finished)
        outcomes.append(run)
    return outcomes
