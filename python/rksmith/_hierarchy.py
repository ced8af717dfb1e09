"""The levels of a user's multigrid solver, and how they reach the native half."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

# A candidate of PyAMG's is a true null vector if the operator leaves less than this share of its terms' sizes.
NULL_SHARE = 1e-10

# PyAMG's names for the coarse solvers that are exact.
DIRECT_SOLVERS = ("pinv", "pinv2", "lu", "cholesky", "splu")


@dataclass(frozen=True, eq=False)
class Residual:
    """A nonlinear residual R(u), and the state at which its Jacobian is taken by differences.

    `function` gets an array of the state's shape, and returns as many numbers. A smoother steps along -R.
    `scales` has a typical size for each unknown, and broadcasts to the state. Give it if the unknowns have very
    different units; by default, none counts as smaller than 1% of the largest.

    >>> import numpy as np
    >>> burgers = Residual(lambda u: np.diff(u**2 / 2, prepend=0.5), state=np.ones(64))
    >>> burgers.shape
    (64, 64)
    """

    function: Callable[[NDArray[np.float64]], ArrayLike]
    state: ArrayLike
    scales: ArrayLike | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """That of its Jacobian."""
        return np.size(self.state), np.size(self.state)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The operators and transfers of a multigrid solver, finest first.

    Each may be an array, a SciPy sparse matrix or a `LinearOperator`, and an operator may also be a `Residual`.

    Parameters
    ----------
    operators : one operator, or a list
        A level whose operator is None, or is left out, gets the Galerkin product R A P.
    prolongations : one, or a list
        The first goes from the second level to the finest.
    restrictions : likewise
        Default: the transposes of the prolongations.
    diagonals : list
        What each level's residual is divided by, in place of its operator's diagonal: a vector, such as the inverse of
        a local time step, or an array of blocks with the shape (cells, size, size).
    null_space : array
        The null vectors of a singular operator, as columns. A constant one is found without being given.

    Examples
    --------
    >>> import numpy as np, rksmith
    >>> upwind = np.eye(64) - np.eye(64, k=-1)
    >>> merges = [np.repeat(np.eye(cells // 2), 2, axis=0) for cells in (64, 32)]
    >>> len(rksmith.design(hierarchy=Hierarchy(upwind, merges), stages=2).levels)
    2
    """

    operators: Any
    prolongations: Any
    restrictions: Any = None
    diagonals: Sequence[ArrayLike | None] | None = None
    null_space: ArrayLike | None = None


class HeldMap(NamedTuple):
    """A matrix has its entries as `data`, and a residual its state. A function takes and returns bytes."""

    shape: tuple[int, int]
    data: bytes | None = None
    function: Callable[[bytes, int], bytes] | None = None
    transpose: Callable[[bytes, int], bytes] | None = None
    scales: bytes | None = None


class HeldLevel(NamedTuple):
    operator: HeldMap | None
    prolongation: HeldMap | None
    restriction: HeldMap | None
    diagonal: HeldMap | None
    block_size: int | None


class HeldHierarchy(NamedTuple):
    levels: list[HeldLevel]
    null_space: list[bytes]


def refusal(level: int, cause: str) -> InputError:
    return InputError(f"level {level}: {cause}", "hierarchy")


def packed(rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> bytes:
    """Entries as the native half takes them: a row, a column, and a real and an imaginary part."""
    entries = np.column_stack([rows, columns, np.real(values), np.imag(values)])
    return entries.astype(np.float64, copy=False).tobytes()


def entries_of(matrix: Any) -> bytes:
    """Those of an array or a SciPy sparse matrix."""
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        return packed(sparse.row, sparse.col, sparse.data)
    rows, columns = np.nonzero(matrix)
    return packed(rows, columns, np.asarray(matrix)[rows, columns])


def on_blocks(function: Callable[[Any], Any], shape: tuple[int, ...], rows: int) -> Callable[[bytes, int], bytes]:
    """Applies a function of one array of this `shape` to each vector of a block."""

    def apply(data: bytes, width: int) -> bytes:
        images = np.zeros((rows, width))
        for index, vector in enumerate(np.frombuffer(data).reshape(-1, width).T):
            # Vectors of zeros only fill the block up.
            if width == 1 or vector.any():
                image = np.asarray(function(vector.reshape(shape).copy()))
                if image.size != rows or image.dtype.kind not in "fiu":
                    raise ValueError(f"it must return {rows} real numbers, not {image.size} of type {image.dtype}")
                images[:, index] = image.ravel()
        return images.tobytes()

    return apply


def has_transpose(operator: Any) -> bool:
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except Exception:  # SciPy raises NotImplementedError, and any other failure leaves no transpose either.
        return False
    return True


def held_residual(given: Residual, level: int) -> HeldMap:
    if np.iscomplexobj(given.state):
        raise refusal(level, "the state is complex; a hierarchy must be real")
    state, scales = np.asarray(given.state, dtype=np.float64), None
    if given.scales is not None:
        try:
            scales = np.broadcast_to(np.asarray(given.scales, dtype=np.float64), state.shape).tobytes()
        except ValueError:
            raise refusal(level, f"the scales do not fit a state of shape {state.shape}") from None
    return HeldMap(given.shape, state.tobytes(), on_blocks(given.function, state.shape, state.size), scales=scales)


def held_map(given: Any, level: int, what: str) -> HeldMap | None:
    if given is None:
        return None
    if isinstance(given, Residual):
        return held_residual(given, level)
    shape = np.shape(given)
    if len(shape) != 2:
        kinds = "a matrix, a LinearOperator or a rksmith.Residual"
        raise refusal(level, f"the {what} must be {kinds}, not a {type(given).__name__} of shape {shape}")
    rows, columns = map(int, shape)
    if hasattr(given, "tocoo") or not hasattr(given, "matvec"):
        return HeldMap((rows, columns), entries_of(given))
    transpose = on_blocks(given.rmatvec, (rows,), columns) if has_transpose(given) else None
    return HeldMap((rows, columns), None, on_blocks(given.matvec, (columns,), rows), transpose)


def held_diagonal(given: ArrayLike, level: int) -> tuple[HeldMap, int]:
    """The diagonal as a matrix, and the size of its blocks."""
    values = np.asarray(given)
    if values.ndim == 1:
        values = values.reshape(-1, 1, 1)
    if values.ndim != 3 or values.shape[1] != values.shape[2]:
        raise refusal(level, f"a diagonal is a vector or has the shape (cells, size, size), not {values.shape}")
    cells, size, _ = values.shape
    cell, row, column = (index.ravel() for index in np.indices(values.shape))
    return HeldMap((cells * size, cells * size), packed(cell * size + row, cell * size + column, values.ravel())), size


def per_level(given: Any, most: int, what: str) -> list[Any]:
    """One entry or a list of them, filled up with None."""
    entries = list(given) if isinstance(given, list | tuple) else [given]
    if len(entries) > most:
        raise InputError(f"there are {len(entries)} {what}, and the prolongations leave room for {most}", "hierarchy")
    return entries + [None] * (most - len(entries))


def held_level(level: int, operator: Any, prolongation: Any, restriction: Any, diagonal: ArrayLike | None) -> HeldLevel:
    entries, block_size = None, getattr(operator, "blocksize", [None])[0]
    if diagonal is not None:
        entries, block_size = held_diagonal(diagonal, level)
    return HeldLevel(
        held_map(operator, level, "operator"),
        held_map(prolongation, level, "prolongation"),
        held_map(restriction, level, "restriction"),
        entries,
        block_size,
    )


def of_pyamg(solver: Any) -> Hierarchy:
    coarse_solver = solver.coarse_solver.name().strip("'")
    if coarse_solver not in DIRECT_SOLVERS:
        text = (
            f"the solver's last level has the coarse solver {coarse_solver}, and rksmith counts its cycles without that"
        )
        warnings.warn(f"{text}: with a direct solve, unless `coarse_solve` says otherwise", stacklevel=2)
    finest, corrected = solver.levels[0], solver.levels[:-1]
    candidates = np.asarray(getattr(finest, "B", np.zeros((finest.A.shape[0], 0))))
    sizes = (abs(finest.A) @ abs(candidates)).sum(axis=0)
    is_null = abs(finest.A @ candidates).sum(axis=0) < NULL_SHARE * sizes
    return Hierarchy(
        [level.A for level in solver.levels],
        [level.P for level in corrected],
        [getattr(level, "R", None) for level in corrected] or None,
        null_space=candidates[:, is_null],
    )


def null_vectors(given: ArrayLike | None) -> list[bytes]:
    if given is None:
        return []
    vectors = np.asarray(given)
    if vectors.ndim not in (1, 2) or np.iscomplexobj(vectors) and vectors.size:
        raise InputError("`null_space` is a real vector, or has such vectors as its columns", "hierarchy")
    return [vector.astype(np.float64).tobytes() for vector in np.atleast_2d(vectors.T)]


def held_hierarchy(given: Any) -> HeldHierarchy:
    """A `Hierarchy` or a PyAMG solver, as the native half takes it."""
    if not isinstance(given, Hierarchy):
        if not hasattr(given, "coarse_solver"):
            kinds = "a folder, a PyAMG solver or a rksmith.Hierarchy(operators, prolongations)"
            raise InputError(f"a hierarchy is {kinds}, not a {type(given).__name__}", "hierarchy")
        given = of_pyamg(given)
    transfers = len(given.prolongations) if isinstance(given.prolongations, list | tuple) else 1
    if transfers == 0:
        raise InputError("a hierarchy needs at least two levels, not 1", "hierarchy")
    parts = zip(
        per_level(given.operators, transfers + 1, "operators"),
        per_level(given.prolongations, transfers, "prolongations") + [None],
        per_level(given.restrictions, transfers, "restrictions") + [None],
        per_level(given.diagonals, transfers + 1, "diagonals"),
        strict=True,
    )
    return HeldHierarchy([held_level(level, *own) for level, own in enumerate(parts)], null_vectors(given.null_space))
