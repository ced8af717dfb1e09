"""A tuning problem, and one run of its solver that a search may end early."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

ORDERS = 8.0
# No run goes on beyond this multiple of the start's cost, as a user's limit on iterations would have it.
PATIENCE = 4.0
# A run has blown up once its residual has grown by this factor.
BLOWN_UP = 1e6

Values = dict[str, Any]
# The cost so far and the residual, before the first iteration and after each.
History = Iterable[tuple[float, float]]
# Gets the cost so far and the share of the orders that the residual has fallen, and says whether the run should end.
Pruner = Callable[[float, float], bool]


@dataclass(frozen=True)
class Outcome:
    """`cost` is None for a failed run, and extrapolated for an unfinished one, which makes it infinite if that was
    ended before its residual fell. `spent` is what the run took."""

    values: Values
    cost: float | None
    finished: bool
    spent: float


def follow(values: Values, history: History, limit: float, prune: Pruner) -> Outcome:
    """Reads a run as it goes, until it has converged, blown up, passed the limit or been pruned."""
    first = setup = math.nan
    spent = progress = 0.0
    for iteration, (cost, residual) in enumerate(history):
        if iteration == 0:
            first, setup = residual, cost
        if not residual < BLOWN_UP * first:
            return Outcome(values, None, False, cost)
        now = math.log10(first / max(residual, 1e-300)) / ORDERS
        should_end = prune(cost, now) or cost > limit
        if now >= 1:
            return Outcome(values, spent + (cost - spent) * (1 - progress) / (now - progress), True, cost)
        spent, progress = cost, now
        if should_end and iteration > 0:
            return Outcome(values, setup + (spent - setup) / progress if progress > 0 else math.inf, False, spent)
    return Outcome(values, setup + (spent - setup) / progress if progress > 0 else None, False, spent)


@dataclass(frozen=True)
class Range:
    """A parameter as `--param` takes it, taken apart for the peers. It has `choices`, or else `ends`."""

    name: str
    start: Any
    choices: list[str]
    ends: tuple[float, ...]
    is_whole: bool
    is_logarithmic: bool

    @classmethod
    def of(cls, text: str) -> "Range":
        name, rest = text.split("=")
        domain, start = rest.split("@")
        if "|" in domain:
            return cls(name, start, domain.split("|"), (), False, False)
        ends, *options = domain.split(":")
        number = int if "int" in options else float
        return cls(name, number(start), [], tuple(map(number, ends.split(".."))), "int" in options, "log" in options)


@dataclass(frozen=True)
class Problem:
    """`parameters` are as `--param` takes them. `solver` gets their values, and a cost at which it may stop.
    `conditions` gives, for a parameter that does not always count, the choice that it needs, and the values."""

    parameters: tuple[str, ...]
    solver: Callable[[Values, float], History]
    conditions: dict[str, tuple[str, list[str]]] = field(default_factory=dict)
    seeds: int = 10
    presets: tuple[str, ...] = ()

    @functools.cached_property
    def ranges(self) -> list[Range]:
        return [Range.of(text) for text in self.parameters]

    @property
    def start(self) -> Values:
        return {own.name: own.start for own in self.ranges}

    @functools.cached_property
    def start_cost(self) -> float:
        outcome = follow(self.start, self.solver(self.start, math.inf), math.inf, lambda *_: False)
        assert outcome.finished and outcome.cost, "the start must converge"
        return outcome.cost

    def run(self, values: Values, limit: float, prune: Pruner) -> Outcome:
        """The parameters that `values` leaves out are at their starts."""
        values, limit = self.start | values, min(limit, PATIENCE * self.start_cost)
        return follow(values, self.solver(values, limit), limit, prune)
