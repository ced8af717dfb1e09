"""Ask and tell."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _choices as choices
from . import _native
from ._arguments import plain, split
from ._errors import InputError
from ._keywords import Answer, answer_of, keywords_of
from ._results import Tuning, TuningSummary, section
from ._scheme import Scheme, scheme_from
from ._types import Blocks, Cases, Counts, Hierarchies, Names, Number, Numbers, Path, SchemeLike, Stencil, Symbol

# A run is held against the best one about so often, each time that its course grows by its own length.
LOOKS = 50


@dataclass(frozen=True)
class Trial:
    """One run to do. `values` holds the parameters and the case's values, numbers as numbers. `scheme` is None unless
    one is tuned. A run that will cost more than `limit` cannot win, and may stop there.

    >>> Tuner(param={"omega": "0.5..2@1.5"}).ask().values
    {'omega': 1.5}
    """

    number: int
    values: dict[str, Any]
    scheme: Scheme | None
    limit: float | None
    task: str = field(repr=False)
    course: list[tuple[float, float]] = field(default_factory=list, repr=False, compare=False)

    def report(self, cost: float, progress: float) -> bool:
        """Notes how far the run has come, and returns whether it has fallen so far behind the best one that it should
        end. Call it at the first residual and after each iteration, in every run. `cost` is all that the run has spent,
        and `progress` the share of the orders that its residual has fallen, which is 1 at convergence."""
        cost, progress = as_number("a cost", cost), as_number("the progress", progress)
        if not math.isfinite(cost):
            raise InputError(f"the cost so far is {cost}")
        self.course.append((cost, progress if math.isfinite(progress) else 0.0))
        # A long course is looked at less often, so that the work stays in proportion to its length.
        is_due = len(self.course) % (1 + len(self.course) // LOOKS) == 0
        return is_due and _native.is_behind(self.task, self.course)


def tuning_from(answer: Answer) -> Tuning:
    values = answer.values
    lists = {name: tuple(values["tune"][name]) for name in ("cases", "failures", "files", "commands")}
    spread = values["tune"]["gain_spread"]
    summary = section(TuningSummary, values["tune"] | lists | {"gain_spread": spread and tuple(spread)})
    scheme: Any = values["scheme"] and scheme_from(values["scheme"])
    return Tuning(**answer.common, scheme=scheme, tune=summary)


def own_objects(keywords: dict[str, Any]) -> dict[tuple[str, str], Any]:
    """The choices and the cases' values that were given as objects, by their name and their text."""
    given: list[tuple[str, Any]] = []
    if isinstance(keywords.get("param"), Mapping):
        lists = {name: values for name, values in keywords["param"].items() if isinstance(values, list | tuple)}
        given += [(name, choice) for name, values in lists.items() for choice in values]
    for cases in (keywords.get("case"), keywords.get("check_case")):
        listed = cases if isinstance(cases, list | tuple) else [cases]
        given += [entry for case in listed if isinstance(case, Mapping) for entry in case.items()]
    return {(name, str(plain(value))): value for name, value in given}


def as_number(name: str, value: Any) -> float:
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or None, not {value!r}") from None


def observation(cost: Any, finished: bool = True, answers: Mapping[str, Any] | None = None) -> str:
    """What a run showed, as the native half takes it."""
    value = as_number("a cost", cost)
    numbers = {name: as_number(f"the answer `{name}`", answer) for name, answer in (answers or {}).items()}
    for name, number in [("the cost", value), *numbers.items()]:
        if not math.isfinite(number):
            return failure("it gave no cost" if cost is None else f"{name} is {number}")
    return json.dumps({"verdict": {"cost" if finished else "estimate": value}, "answers": numbers})


def failure(reason: str) -> str:
    return json.dumps({"verdict": {"failed": reason}})


class Tuner:
    """A search whose runs you do yourself, in any order and as many at once as you like.

    It takes the keywords of `tune`, such as `param`, `budget`, `case`, `keep`, `noisy` and `journal`. It holds its
    journal until it is closed, which a `with` block does too.

    >>> tuner = Tuner(param={"omega": "0.5..2", "cycle": ["V", "W"]}, budget=20)
    >>> while trial := tuner.ask():
    ...     visits = 1.0 if trial.values["cycle"] == "W" else 1.5
    ...     tuner.tell(trial, visits + (trial.values["omega"] - 1.7) ** 2)
    >>> tuner.result().tune.parameters["cycle"]
    'W'
    """

    @keywords_of("tune")
    def __init__(
        self,
        scheme: SchemeLike | None = None,
        *,
        # BEGIN SETTINGS tune
        output: Path | None = None,
        budget: int | None = None,
        time_budget: Number | str | None = None,
        cost: choices.CostChoice | None = None,
        vary: Names | None = None,
        stages: Counts | None = None,
        coarse_stages: int | None = None,
        start: SchemeLike | Sequence[SchemeLike] | None = None,
        start_from: Path | Sequence[Path] | None = None,
        jobs: int | None = None,
        seed: int | None = None,
        workdir: Path | None = None,
        journal: Path | bool | None = None,
        command: str | None = None,
        folder: Path | None = None,
        setup: str | None = None,
        template: Path | Sequence[Path] | None = None,
        original: Path | Sequence[Path] | None = None,
        env: str | Sequence[str] | None = None,
        input: Path | Sequence[Path] | None = None,
        share: Path | Sequence[Path] | None = None,
        keep_files: bool | None = None,
        separator: str | None = None,
        history: Path | None = None,
        column: str | int | Sequence[str | int] | None = None,
        tolerance: Numbers | None = None,
        column_scale: choices.ColumnScaleChoice | None = None,
        pattern: str | None = None,
        timeout: Number | None = None,
        param: Names | Mapping[str, Any] | None = None,
        constraint: str | Sequence[str] | None = None,
        condition: str | Sequence[str] | None = None,
        preset: str | Sequence[str] | None = None,
        case: Cases | None = None,
        check_case: Cases | None = None,
        keep: Names | Mapping[str, float | str] | None = None,
        noisy: bool | None = None,
        gamma: Numbers | None = None,
        alpha: Numbers | None = None,
        beta: Numbers | None = None,
        cfl: Number | None = None,
        post_scheme: SchemeLike | None = None,
        coarse_scheme: SchemeLike | None = None,
        coarse_cfl: Number | None = None,
        residual_smoothing: choices.ResidualSmoothingChoice | None = None,
        placement: choices.PlacementChoice | None = None,
        epsilon: Number | None = None,
        implicit: choices.ImplicitChoice | None = None,
        eta: Number | None = None,
        cutoff: Numbers | None = None,
        sweeps: int | None = None,
        airfoil: Path | Sequence[Path] | ArrayLike | None = None,
        grid: Path | None = None,
        aoa: Numbers | None = None,
        mesh: Names | ArrayLike | None = None,
        topology: choices.TopologyChoice | None = None,
        farfield: Number | None = None,
        reynolds: Numbers | None = None,
        turbulence: choices.TurbulenceChoice | None = None,
        temperature: Number | None = None,
        wall_spacing: Number | None = None,
        vortex: bool | None = None,
        k2: Number | None = None,
        coarse_dissipation: Names | None = None,
        cycles: int | None = None,
        orders: Number | None = None,
        kernel: choices.KernelChoice | None = None,
        family: str | Sequence[str] | None = None,
        check_flows: int | None = None,
        check_mach: Numbers | None = None,
        check_aoa: Numbers | None = None,
        model: choices.ModelChoice | None = None,
        stencil: Stencil | None = None,
        dissipation_stencil: Stencil | None = None,
        spectrum: Path | ArrayLike | None = None,
        matrix: Path | ArrayLike | Any | None = None,
        prolongation: Path | ArrayLike | Blocks | Any | None = None,
        interval: Numbers | None = None,
        hierarchy: Hierarchies | None = None,
        block_size: Counts | None = None,
        blocks: Path | Blocks | None = None,
        degree: int | None = None,
        coarse_degree: int | None = None,
        mu: Number | None = None,
        mach: Numbers | None = None,
        angle: Numbers | None = None,
        aspect_ratio: Numbers | None = None,
        cell_reynolds: Numbers | None = None,
        dissipation: choices.DissipationChoice | None = None,
        preconditioner: choices.PreconditionerChoice | None = None,
        entropy_fix: Number | None = None,
        cfl_definition: choices.CflDefinitionChoice | None = None,
        wave: choices.WaveChoice | None = None,
        dim: int | None = None,
        viscosity: Number | None = None,
        dt: Number | None = None,
        cells: int | None = None,
        levels: int | Literal["all"] | None = None,
        cycle: choices.CycleChoice | None = None,
        pre: Counts | None = None,
        post: int | None = None,
        cfl_ratio: Number | None = None,
        transfer: choices.TransferChoice | None = None,
        coarse_solve: choices.CoarseSolveChoice | None = None,
        coarse_model: Stencil | None = None,
        krylov: choices.KrylovChoice | None = None,
        weight: Number | None = None,
        # END SETTINGS
        symbol: Symbol | None = None,
        safeguard: bool | None = None,
        config: Path | None = None,
        threads: int | None = None,
        report: Path | None = None,
        figures: Path | None = None,
        draw: bool = True,
    ) -> None:
        """Starts a search, or resumes it from its `journal`.

        Parameters
        ----------
        scheme : str, path, Scheme or result
            The starting scheme, if one is to be tuned.
        """
        arguments = {name: value for name, value in locals().items() if name != "self"}
        self._draw = draw
        self._objects = own_objects(arguments)
        self._native = _native.Tuner(*split(arguments))

    def _as_given(self, values: dict[str, Any]) -> dict[str, Any]:
        """So the choice False comes back as False, and not as the text that stood for it."""
        return {name: self._objects.get((name, str(value)), value) for name, value in values.items()}

    def ask(self) -> Trial | None:
        """The next run. None means that the search waits for the runs that are out, or with none out that it is
        over."""
        asked = self._native.ask()
        if asked is None:
            return None
        task = json.loads(asked[0])
        scheme = task["scheme"] and scheme_from(task["scheme"])
        return Trial(task["trial"], self._as_given(json.loads(asked[1])), scheme, task["limit"], asked[0])

    def tell(
        self, trial: Trial, cost: float | None, *, finished: bool = True, answers: Mapping[str, float] | None = None
    ) -> None:
        """Takes a run's cost; None or NaN if it failed. If it stopped before it had `finished`, give the cost that it
        would have had, or after `Trial.report` the cost so far. `answers` holds what `keep` names."""
        told = json.loads(observation(cost, finished, answers)) | {"course": trial.course}
        self._native.tell(trial.task, json.dumps(told))

    def result(self) -> Tuning:
        """The best so far."""
        result = tuning_from(answer_of(self._native.result(), self._draw))
        object.__setattr__(result.tune, "parameters", self._as_given(result.tune.parameters))
        return result

    def close(self) -> None:
        self._native.close()

    def __enter__(self) -> Tuner:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
