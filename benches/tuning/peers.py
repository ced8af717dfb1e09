"""One search of one problem by Optuna or SMAC3, until it has used its solver time.

Each peer minimises the logarithm of the cost, from the same start. It has its own way of ending runs early, and a time
limit for each trial that follows its best cost so far. A run that was ended counts with its extrapolated cost.
"""

import logging
import math
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .runs import ORDERS, PATIENCE, Outcome, Problem, Pruner, Range

# A peer learns nothing from a trial that it is told has failed, so such a trial gets this multiple of the start's cost.
PENALTY = 2 * PATIENCE


@dataclass(frozen=True)
class Peer:
    """`sampler` is TPE, GP or SMAC3. `pruner` is median, halving or none; for SMAC3, halving is its Hyperband over the
    orders. A trial is ended at `room` times the best cost so far."""

    sampler: str
    pruner: str
    room: float

    def __str__(self) -> str:
        return f"{self.sampler}-{self.pruner}-{self.room}"

    def search(self, problem: Problem, seed: int, budget: float) -> list[Outcome]:
        warnings.simplefilter("ignore")
        return (by_smac if self.sampler == "SMAC3" else by_optuna)(self, problem, seed, budget)

    def limit(self, outcomes: list[Outcome]) -> float:
        return self.room * min((run.cost for run in outcomes if run.finished and run.cost), default=math.inf)


def objective(cost: float | None, problem: Problem) -> float:
    return math.log(min(cost or math.inf, PENALTY * problem.start_cost) / problem.start_cost)


def suggest(trial: Any, own: Range) -> Any:
    if own.choices:
        return trial.suggest_categorical(own.name, own.choices)
    return (trial.suggest_int if own.is_whole else trial.suggest_float)(own.name, *own.ends, log=own.is_logarithmic)


class OptunaPruning:
    """Reports the cost of each further order to Optuna. A run that is still short of an order will cost at least what
    it has spent, but Optuna takes only one value for each step, so only the time limit ends such a run."""

    def __init__(self, trial: Any) -> None:
        self.trial, self.orders = trial, 0

    def __call__(self, cost: float, progress: float) -> bool:
        reached = range(self.orders + 1, min(int(progress * ORDERS), int(ORDERS) - 1) + 1)
        for self.orders in reached:
            self.trial.report(math.log(cost), self.orders)
        return bool(reached) and bool(self.trial.should_prune())


def by_optuna(peer: Peer, problem: Problem, seed: int, budget: float) -> list[Outcome]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    samplers = {
        "TPE": lambda: optuna.samplers.TPESampler(seed=seed, multivariate=True, group=bool(problem.conditions)),
        "GP": lambda: optuna.samplers.GPSampler(seed=seed, deterministic_objective=False),
    }
    pruners = {
        "median": lambda: optuna.pruners.MedianPruner(n_startup_trials=3, n_warmup_steps=2),
        "halving": lambda: optuna.pruners.SuccessiveHalvingPruner(min_resource=2, reduction_factor=2),
        "none": optuna.pruners.NopPruner,
    }
    study = optuna.create_study(sampler=samplers[peer.sampler](), pruner=pruners[peer.pruner]())
    study.enqueue_trial(problem.start)
    outcomes: list[Outcome] = []
    while sum(run.spent for run in outcomes) < budget:
        trial = study.ask()
        values: dict[str, Any] = {}
        for own in problem.ranges:
            choice, allowed = problem.conditions.get(own.name, (None, []))
            # The Gaussian process draws at random whatever is not in every trial, so it does better without conditions.
            if choice is None or values[choice] in allowed or peer.sampler == "GP":
                values[own.name] = suggest(trial, own)
        outcomes.append(problem.run(values, peer.limit(outcomes), OptunaPruning(trial)))
        study.tell(trial, objective(outcomes[-1].cost, problem))
    return outcomes


def configuration_space(problem: Problem, seed: int) -> Any:
    from ConfigSpace import Categorical, ConfigurationSpace, Float, InCondition, Integer

    space = ConfigurationSpace(seed=seed)
    for own in problem.ranges:
        if own.choices:
            space.add(Categorical(own.name, own.choices, default=own.start))
        else:
            space.add(
                (Integer if own.is_whole else Float)(own.name, own.ends, default=own.start, log=own.is_logarithmic)
            )
    for name, (choice, allowed) in problem.conditions.items():
        space.add(InCondition(space[name], space[choice], allowed))
    return space


def until(share: float) -> Pruner:
    return lambda _, progress: progress >= share


def by_smac(peer: Peer, problem: Problem, seed: int, budget: float) -> list[Outcome]:
    from smac import HyperparameterOptimizationFacade, MultiFidelityFacade, Scenario
    from smac.runhistory import TrialInfo, TrialValue

    is_halving = peer.pruner == "halving"
    facade = MultiFidelityFacade if is_halving else HyperparameterOptimizationFacade
    shares = {"min_budget": 1 / 3, "max_budget": 1.0} if is_halving else {}
    space = configuration_space(problem, seed)
    # The start is run whole before SMAC3 asks, since Hyperband would give it only a short run.
    outcomes = [problem.run(problem.start, math.inf, lambda *_: False)]
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(
            space, output_directory=Path(folder), deterministic=True, n_trials=10_000, seed=seed, **shares
        )
        selector = facade.get_config_selector(scenario)
        smac = facade(
            scenario,
            lambda config, seed=0, budget=1.0: 0.0,
            initial_design=facade.get_initial_design(scenario, n_configs=8),
            config_selector=selector,
            logging_level=logging.ERROR,
        )
        start = TrialInfo(space.get_default_configuration(), seed=seed, budget=1.0 if is_halving else None)
        smac.tell(start, TrialValue(objective(outcomes[0].cost, problem)), save=False)
        while sum(run.spent for run in outcomes) < budget:
            # SMAC3 refits its model every eighth trial. That is too seldom at first, and only this changes it.
            selector._retrain_after = max(3, len(outcomes) // 8)
            asked = smac.ask()
            values = {name: getattr(value, "item", lambda own=value: own)() for name, value in asked.config.items()}
            outcomes.append(problem.run(values, peer.limit(outcomes), until(asked.budget or 1.0)))
            smac.tell(asked, TrialValue(objective(outcomes[-1].cost, problem)), save=False)
    return outcomes
