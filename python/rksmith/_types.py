"""The types of keywords. Text is taken wherever the command takes it, so `"1/32"` is a number and `"1..6"` a range."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ._hierarchy import Hierarchy
from ._results import Design, Rival, Tuning
from ._scheme import Scheme

Path = str | os.PathLike[str]
Number = float | str
Numbers = ArrayLike
Counts = int | Iterable[int] | str
Names = str | Sequence[str]
# A catalogue name, a file, a scheme, or a result that has one.
SchemeLike = Path | Scheme | Design | Rival | Tuning
# A folder, a Hierarchy or a PyAMG solver, or a list of them.
Hierarchies = Path | Hierarchy | Any
# Text, coefficients by offset, or centred rows with the northernmost first.
Stencil = str | Mapping[Any, Number] | ArrayLike
# Blocks by offset, or what a blocks file holds.
Blocks = Mapping[Any, Any]
Symbol = Callable[[float], complex]
Bounds = Names | Mapping[str, Number | tuple[float, float]]
Cases = str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]]
