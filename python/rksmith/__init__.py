"""Design, analyse, measure, tune and export the multistage smoothers of explicit multigrid solvers.

Each function does what the command of the same name does. Its keywords are the command's flags, with `_` for `-`.
"""

from ._commands import analyze, compare, design, design_table, export, load, schemes, solve
from ._errors import DivergenceError, InfeasibleError, InputError, RksmithError
from ._flow import flow
from ._hierarchy import Hierarchy, Residual
from ._init import init
from ._native import __version__
from ._results import (
    Analysis,
    BoundaryLayer,
    Comparison,
    CycleCount,
    Design,
    Field,
    Figure,
    Flow,
    FlowRun,
    Level,
    Measurement,
    Metrics,
    Objective,
    Result,
    Rival,
    Solve,
    Tuning,
    TuningSummary,
)
from ._scheme import Implicit, Multilevel, ResidualSmoothing, Scaling, Scheme, Strategy
from ._tune import tune
from ._tuner import Trial, Tuner

__all__ = [
    "Analysis",
    "BoundaryLayer",
    "Comparison",
    "CycleCount",
    "Design",
    "DivergenceError",
    "Field",
    "Figure",
    "Flow",
    "FlowRun",
    "Hierarchy",
    "Implicit",
    "InfeasibleError",
    "InputError",
    "Level",
    "Measurement",
    "Metrics",
    "Multilevel",
    "Objective",
    "Residual",
    "ResidualSmoothing",
    "Result",
    "Rival",
    "RksmithError",
    "Scaling",
    "Scheme",
    "Solve",
    "Strategy",
    "Trial",
    "Tuner",
    "Tuning",
    "TuningSummary",
    "__version__",
    "analyze",
    "compare",
    "design",
    "design_table",
    "export",
    "flow",
    "init",
    "load",
    "schemes",
    "solve",
    "tune",
]
