"""Designs for the whole cycle on a user's own levels, checked against cycles that are written out here."""

import pickle
import re
import shutil
import sys

import numpy as np
import pyamg
import pytest
import rksmith
from conftest import ROOT, command_line
from scipy import io, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from test_algebraic import run


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(0)


def convection(side, viscosity=0.05):
    """Second-order upwinding along x, and first-order along y with a speed that varies."""
    identity, shift = sparse.identity(side), sparse.eye(side, k=-1)
    diffusion = viscosity * (2 * identity - shift - shift.T)
    along_x = sparse.kron(identity, 1.5 * identity - 2 * shift + 0.5 * shift @ shift + diffusion)
    along_y = sparse.kron(identity - shift, sparse.diags(np.linspace(0.2, 1, side))) + sparse.kron(diffusion, identity)
    return (along_x + along_y).tocsr()


def merges(side, levels):
    lines = [sparse.kron(sparse.identity(side >> level + 1), [[1.0], [1.0]]) for level in range(levels - 1)]
    return [sparse.kron(line, line).tocsr() for line in lines]


def galerkin(matrix, prolongations):
    operators = [matrix]
    for prolongation in prolongations:
        operators.append((prolongation.T @ operators[-1] @ prolongation).tocsr())
    return operators


def divisor(matrix, preconditioner, size):
    dense = matrix.toarray()
    return {
        "none": np.eye(len(dense)),
        "jacobi": np.diag(dense.diagonal()),
        "l1-jacobi": np.diag(abs(dense).sum(axis=1)),
        "block-jacobi": dense * np.kron(np.eye(len(dense) // size), np.ones((size, size))),
    }[preconditioner]


def error_operator(operators, prolongations, levels, cycle="v", pre=1, post=1, preconditioner="jacobi", scale=1.0):
    """What a cycle does to the error, as a dense matrix."""
    matrix = operators[0].toarray()
    identity = np.eye(len(matrix))
    if len(operators) == 1:
        return 0 * identity
    scaled = -scale * np.linalg.solve(divisor(operators[0], preconditioner, 2), matrix)
    step = identity + sum(gamma * np.linalg.matrix_power(scaled, k + 1) for k, gamma in enumerate(levels[0].gamma))
    left = np.eye(operators[1].shape[0])
    for kind in {"v": "v", "w": "ww", "f": "fv"}[cycle]:
        left = (
            error_operator(operators[1:], prolongations[1:], levels[1:], kind, pre, post, preconditioner, scale) @ left
        )
    up = prolongations[0].toarray()
    solved = (np.eye(len(left)) - left) @ np.linalg.pinv(operators[1].toarray(), 1e-11)
    correction = identity - levels[0].weight * up @ solved @ up.T @ matrix
    return np.linalg.matrix_power(step, post) @ correction @ np.linalg.matrix_power(step, pre)


def radius(matrix):
    return max(abs(np.linalg.eigvals(matrix)))


def cycles_of(error_map, matrix):
    right = np.random.default_rng(7).uniform(-1, 1, matrix.shape[0])
    error = np.linalg.solve(matrix.toarray(), right)
    for count in range(1, 200):
        error = error_map @ error
        if np.linalg.norm(matrix @ error) < 1e-8 * np.linalg.norm(right):
            return count
    return np.inf


SIDE = 16
MATRIX, MERGES = convection(SIDE), merges(SIDE, 4)
OPERATORS = galerkin(MATRIX, MERGES)
SMALL = rksmith.Hierarchy(MATRIX, MERGES)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cycle": "w", "pre": 2, "post": 0, "preconditioner": "l1-jacobi"},
        {"cycle": "f", "pre": 0, "post": 1, "preconditioner": "none"},
        {"preconditioner": "block-jacobi"},
    ],
)
def test_the_stated_figures_are_those_of_the_dense_cycle(settings):
    blocks = {"block_size": [2, 2, 2]} if settings.get("preconditioner") == "block-jacobi" else {}
    best = rksmith.design(hierarchy=SMALL, stages=3, **settings, **blocks)
    assert len(best.levels) == 3 and best.levels[0].gamma == best.scheme.gamma
    assert best.objective.status == "local" and best.objective.bound is None
    error_map = error_operator(OPERATORS, MERGES, best.levels, **settings)
    assert abs(cycles_of(error_map, MATRIX) - best.to_converge.cycles) <= 2
    assert best.metrics.cycle_factor == pytest.approx(radius(error_map), rel=0.1)
    for scale in (0.97, 1.03):
        assert radius(error_operator(OPERATORS, MERGES, best.levels, scale=scale, **settings)) < 1
    assert best.rival.gain > 1 and all(rival.gain >= 1 for rival in best.rivals if rival.scheme)

    # The design and its rival bring their cycle and their scaling along.
    again = rksmith.compare(best, best.rival, hierarchy=SMALL).results
    assert [entry.to_converge.work for entry in again] == pytest.approx([best.objective.value, best.rival.value])
    assert again[0].solve.rate == pytest.approx(radius(error_map), rel=0.05)


def test_the_rival_is_at_its_best_cfl_number():
    rival = rksmith.design(hierarchy=SMALL, stages=4).rival
    for name in ("van-leer-u1-4", "van-leer-u2-4", "van-leer-k3-4", "rk4"):
        for cfl in np.geomspace(0.8, 3, 15):
            work = rksmith.compare(name, hierarchy=SMALL, cfl=cfl, cycles=60).results[0].to_converge.work
            assert work is None or work > 0.95 * rival.value


def test_a_folder_gives_what_arrays_do_and_the_file_keeps_all(tmp_path):
    (tmp_path / "levels").mkdir()
    io.mmwrite("levels/A0.mtx", MATRIX)
    sparse.save_npz("levels/A2.npz", OPERATORS[2])
    io.mmwrite("levels/R1.mtx", MERGES[1].T)
    for level, merge in enumerate(MERGES):
        io.mmwrite(f"levels/P{level}.mtx", merge)
    stated = command_line(
        *["design", "--hierarchy", "levels", "--stages", "2", "--krylov", "gmres", "-o", "s.toml", "--report", "s.html"]
    )
    best = rksmith.design(hierarchy=SMALL, stages=2, krylov="gmres")
    for own, level in zip(stated["levels"], best.levels, strict=True):
        assert [*own["gamma"], own["weight"]] == pytest.approx([*level.gamma, level.weight], rel=1e-2)
    assert rksmith.analyze("s.toml").json["levels"] == stated["levels"]
    solved = command_line("solve", "s.toml")["solve"]
    assert solved["to_converge"]["cycles"] == pytest.approx(stated["to_converge"]["cycles"])
    assert pickle.loads(pickle.dumps(best)).levels == best.levels
    assert (
        list(best.figures)[:2] == ["history-cycles", "history-work"] and "gmres:2" in best.figures["history-cycles"].csv
    )


def test_an_unsymmetric_matrix_with_a_prolongation_is_a_hierarchy():
    best = rksmith.design(matrix=MATRIX, prolongation=MERGES[0], preconditioner="jacobi", stages=2)
    assert best.levels == rksmith.design(hierarchy=SMALL, levels=2, stages=2).levels and len(best.levels) == 1


def test_stage_counts_are_ranked_by_work_and_one_design_serves_several_hierarchies():
    other = rksmith.Hierarchy(convection(32, 0.5), merges(32, 4))
    best = rksmith.design(hierarchy=[SMALL, other], stages="1..3")
    works = [entry["objective"]["value"] for entry in best.json["ranking"]]
    assert len(works) == 3 and works == sorted(works) and best.rival.gain > 1
    measured = [rksmith.solve(best, hierarchy=own).to_converge.work for own in (SMALL, other)]
    assert measured == pytest.approx([own["to_converge"]["work"] for own in best.json["hierarchies"]])
    assert np.sqrt(np.prod(measured)) == pytest.approx(best.objective.value)


def test_a_fixed_weight_stays():
    best = rksmith.design(hierarchy=SMALL, stages=2, weight=1)
    assert {level.weight for level in best.levels} == {1} and not any(rival.tuned_weight for rival in best.rivals)


def test_a_rival_that_cannot_be_beaten_is_the_result():
    # The coarse level is the fine one, so that any cycle is exact.
    best = rksmith.design(hierarchy=rksmith.Hierarchy(MATRIX, sparse.identity(SIDE**2)), stages=2)
    assert best.to_converge.cycles <= 1 and best.rival.gain >= 1


def test_a_rediscretised_level_of_another_scale_is_made_good_by_the_weight():
    poisson = [pyamg.gallery.poisson((side, side), format="csr") for side in (32, 16)]
    # The Galerkin operator of merged cells is twice the rediscretised one, which corrects better.
    weights = [
        rksmith.design(hierarchy=rksmith.Hierarchy([poisson[0], factor * poisson[1]], merges(32, 2)), stages=3)
        .levels[0]
        .weight
        for factor in (1, 2)
    ]
    assert weights[1] == pytest.approx(2 * weights[0], rel=0.05)


def test_rivals_are_tuned_again_for_coarse_operators_of_the_wrong_scale():
    prolongations = merges(32, 4)
    operators = [operator / 4**level for level, operator in enumerate(galerkin(convection(32), prolongations))]
    best = rksmith.design(hierarchy=rksmith.Hierarchy(operators, prolongations), stages=3)
    plain = rksmith.design(hierarchy=rksmith.Hierarchy(operators[0], prolongations), stages=3)
    weighted = next(rival for rival in best.rivals if rival.tuned_weight)
    assert weighted.value < 1.05 * plain.rival.value and best.objective.value < 1.1 * plain.objective.value


def test_unknowns_of_very_different_sizes_need_their_scales():
    state = np.where(np.arange(SIDE**2) % 2, 1e5, 1e-3)

    def norm(**scales):
        residual = rksmith.Residual(lambda u: MATRIX @ (u**3 / state**2 / 3), state, **scales)
        return rksmith.analyze("chebyshev4:2", hierarchy=rksmith.Hierarchy(residual, MERGES), preconditioner="jacobi")

    with pytest.raises(rksmith.InputError, match="level 0: the operator is not linear.*scales"):
        norm()
    expected = rksmith.analyze("chebyshev4:2", hierarchy=SMALL).levels[0].norm
    assert norm(scales=state).levels[0].norm == pytest.approx(expected, rel=1e-3)


def test_singular_operators_converge_on_their_range():
    ring = sparse.identity(32) - sparse.eye(32, k=-1) - sparse.eye(32, k=31)
    periodic = sparse.kronsum(ring + 0.3 * ring.T, 0.5 * ring + 0.3 * ring.T).tocsr()
    found = rksmith.design(hierarchy=rksmith.Hierarchy(periodic, merges(32, 3)), stages=3)
    assert "constant null vector" in " ".join(found.notes) and found.metrics.cycle_factor < 0.7

    # With other units for each unknown, the null vector is no constant, and that of the transpose is another.
    units = 1 + np.arange(32**2) % 3
    first, second = merges(32, 3)
    parts = periodic @ sparse.diags(units, dtype=float), [sparse.diags(1 / units) @ first, second], [first.T, None]
    given = rksmith.design(hierarchy=rksmith.Hierarchy(*parts, null_space=1 / units), stages=3)
    assert given.metrics.cycle_factor < 0.7 and given.to_converge.cycles < 1.3 * found.to_converge.cycles
    with pytest.raises(rksmith.InfeasibleError, match="level 0: the residual stalls.*null space"):
        rksmith.design(hierarchy=rksmith.Hierarchy(*parts), stages=3)
    with pytest.raises(rksmith.InputError, match="level 0: the operator does not map null vector 1 to zero"):
        rksmith.design(hierarchy=rksmith.Hierarchy(*parts, null_space=units), stages=3)


def test_the_result_does_not_depend_on_the_threads():
    # It is large enough for its passes to be split.
    large = rksmith.Hierarchy(convection(160, 1.0), merges(160, 5))
    one, two = (rksmith.design(hierarchy=large, stages=1, cycle="w", tolerance=1e-2, threads=n).json for n in (1, 2))
    del one["timing"], two["timing"]
    assert one == two


# More unknowns than are assembled from unit vectors.
LINE = sparse.diags([-1.2, 2.2, -1.0], [-1, 0, 1], shape=(4200, 4200)).tocsr() + 0.01 * sparse.identity(4200)
PAIRS = sparse.kron(sparse.identity(1050), np.ones((4, 1))).tocsr()


@pytest.mark.parametrize("kind", ["with a transpose", "without one", "residual"])
def test_functions_give_the_design_of_their_matrices(kind):
    state = np.linspace(1, 2, 4200)
    operator = {
        "with a transpose": aslinearoperator(LINE),
        "without one": LinearOperator(LINE.shape, matvec=lambda x: LINE @ x),
        "residual": rksmith.Residual(lambda u: LINE @ (u**2 / (2 * state)) - 1, state),
    }[kind]
    settings = {"stages": 2, "tolerance": 1e-3}
    assembled = rksmith.design(hierarchy=rksmith.Hierarchy(LINE, PAIRS), **settings)
    hierarchy = rksmith.Hierarchy(operator, aslinearoperator(PAIRS), diagonals=[LINE.diagonal()])
    best = rksmith.design(hierarchy=hierarchy, **settings)
    assert best.levels[0].norm == pytest.approx(assembled.levels[0].norm, rel=1e-7)
    assert best.to_converge.cycles == pytest.approx(assembled.to_converge.cycles, rel=0.05) and best.rival.gain > 1.2


def test_the_tutorials_solver_is_designed_for_from_its_residual():
    shutil.copytree(ROOT / "examples", "examples")
    rksmith.design(model="u2", stages=4, levels=4, transfer="agglomeration", stable=True, output="u2.toml")
    command = f"{sys.executable} examples/my_solver.py {{alpha}} {{cfl}}"
    tuned = rksmith.tune("rk4", cfl=0.6, start="u2.toml", command=command).tune.best_cost
    assert float(run(sys.executable, "examples/design_my_solver.py").split()[1]) <= tuned


def failing(after, fault):
    calls = iter(range(10**9))
    return LinearOperator(LINE.shape, matvec=lambda x: fault(x) if next(calls) > after else LINE @ x, dtype=float)


def with_zero_diagonal(matrix):
    return matrix - sparse.csr_matrix(([matrix[5, 5]], ([5], [5])), matrix.shape)


@pytest.mark.parametrize(
    ("hierarchy", "settings", "message"),
    [
        (rksmith.Hierarchy(MATRIX, MERGES[1:]), {}, "level 0: the prolongation is 64 x 16, but the operator has 256"),
        (rksmith.Hierarchy(MATRIX, [MERGES[0], MERGES[1].T]), {}, "level 1: .* looks like a restriction"),
        (rksmith.Hierarchy([MATRIX, OPERATORS[2]], MERGES), {}, "level 1: the operator has 16 rows, but .* 64 columns"),
        (rksmith.Hierarchy(MATRIX, MERGES, MERGES), {}, "level 0: the restriction is 256 x 64"),
        (
            rksmith.Hierarchy([MATRIX, with_zero_diagonal(OPERATORS[1])], MERGES),
            {},
            "level 1: .* zero diagonal .* row 6",
        ),
        (rksmith.Hierarchy([MATRIX, np.nan * OPERATORS[1]], MERGES), {}, "level 1: the operator: .* NaN"),
        (rksmith.Hierarchy(1j * MATRIX, MERGES), {}, "level 0: the operator is complex"),
        (rksmith.Hierarchy(failing(500, lambda x: x * np.nan), PAIRS), {}, "level 0: the operator gave NaN"),
        (
            rksmith.Hierarchy([MATRIX, rksmith.Residual(lambda u: u[1:], np.ones(64))], MERGES),
            {},
            "level 1: .* 64 real",
        ),
        (rksmith.Hierarchy(failing(-1, lambda x: x + 1), PAIRS), {}, "level 0: .* not linear"),
        (
            rksmith.Hierarchy(LinearOperator(LINE.shape, LINE.dot, LINE.dot), PAIRS),
            {},
            "level 0: .* transpose that is not",
        ),
        (rksmith.Hierarchy(MATRIX, MERGES, diagonals=[None, np.arange(64)]), {}, "level 1: .* zero in row 1"),
        (rksmith.Hierarchy(-MATRIX, MERGES, diagonals=[np.ones(256)]), {}, "level 0: .* opposite signs"),
        (rksmith.Hierarchy(MATRIX, []), {}, "at least two levels"),
        ([MATRIX, MERGES[0]], {}, "a hierarchy is a folder, a PyAMG solver or"),
        (SMALL, {"krylov": "cg"}, "level 0: the operator is not symmetric"),
        (SMALL, {"block_size": 3}, "level 0: its 256 rows do not divide into blocks of 3"),
        (SMALL, {"preconditioner": "block-jacobi"}, "needs `block_size`"),
        (SMALL, {"order": 2}, "`order` does not apply to a hierarchy"),
        (SMALL, {"transfer": "linear"}, "`transfer` does not apply to a hierarchy"),
        (SMALL, {"levels": 5}, "5 levels are asked for, and the hierarchy has 4"),
    ],
)
def test_bad_input_names_its_level_and_its_cause(hierarchy, settings, message):
    with pytest.raises(rksmith.InputError, match=message):
        rksmith.design(hierarchy=hierarchy, stages=2, **settings)


def test_a_function_that_raises_is_named_and_is_the_cause():
    with pytest.raises(rksmith.InputError, match="level 0: the operator failed: ZeroDivisionError") as caught:
        rksmith.design(hierarchy=rksmith.Hierarchy(failing(500, lambda x: 1 // 0), PAIRS), stages=2)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("operators", "cause"),
    [
        (
            [MATRIX, OPERATORS[1], -1e-4 * OPERATORS[2]],
            "level 1: .* the operator of level 2 or the transfers do not fit",
        ),
        ([pyamg.gallery.poisson((SIDE, SIDE)) - 3 * sparse.identity(SIDE**2)], r"level \d: .* indefinite"),
    ],
)
def test_a_cycle_that_cannot_converge_names_its_level(operators, cause):
    with pytest.raises(rksmith.InfeasibleError) as caught:
        rksmith.design(hierarchy=rksmith.Hierarchy(operators, MERGES[:2]), stages=2)
    assert re.search(f"no polynomial .*{cause}", str(caught.value))
