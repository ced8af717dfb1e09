"""Designs for hierarchies, exported and run in PyAMG, PETSc, C, Fortran and Python."""

import runpy
import shutil
from math import ceil
from pathlib import Path

import numpy as np
import pyamg
import pytest
import rksmith
from conftest import ROOT
from test_algebraic import compile_for_petsc, run
from test_hierarchies import MATRIX, MERGES, OPERATORS, SMALL, convection, galerkin, merges
from test_matrices import beam

pytestmark = pytest.mark.filterwarnings("ignore:this scheme is a polynomial in", "ignore:order . holds")


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(0)


def exported(scheme, target="pyamg", **keywords):
    rksmith.export(scheme, target, name="s", output="export", **keywords)
    return runpy.run_path("export") if target in ("pyamg", "python") else None


def iterations(solver, **keywords):
    right, residuals = np.random.default_rng(5).uniform(-1, 1, solver.levels[0].A.shape[0]), []
    x = solver.solve(right, tol=1e-8, maxiter=300, residuals=residuals, **keywords)
    assert np.linalg.norm(right - solver.levels[0].A @ x) < 2e-8 * np.linalg.norm(right)
    return len(residuals) - 1


def poisson(side=48):
    return pyamg.smoothed_aggregation_solver(pyamg.gallery.poisson((side, side), format="csr"))


def elasticity():
    matrix, modes = pyamg.gallery.linear_elasticity((24, 24))
    return pyamg.smoothed_aggregation_solver(matrix, B=modes)


def upwind(side=32):
    prolongations = merges(side, 4)
    levels = [pyamg.MultilevelSolver.Level() for _ in range(4)]
    for level, operator in zip(levels, galerkin(convection(side), prolongations), strict=True):
        level.A = operator
    for level, prolongation in zip(levels, prolongations, strict=False):
        level.P = prolongation
    return pyamg.MultilevelSolver(levels)


@pytest.mark.parametrize(
    ("make", "settings", "arguments"),
    [
        (poisson, {}, {}),
        (poisson, {"krylov": "cg", "preconditioner": "l1-jacobi"}, {"accel": "cg"}),
        (elasticity, {"preconditioner": "block-jacobi", "cycle": "w", "pre": 2}, {"cycle": "W"}),
        (upwind, {"cycle": "f", "preconditioner": "none"}, {"cycle": "F"}),
        (upwind, {"krylov": "gmres", "post": 0}, {"accel": "s_gmres"}),
    ],
)
def test_pyamg_takes_the_stated_cycles(make, settings, arguments):
    solver = make()
    best = rksmith.design(hierarchy=solver, stages=3, **settings)
    module = exported(best)
    arguments = {key: module.get(value, value) for key, value in arguments.items()}
    assert abs(iterations(module["s_use"](solver), **arguments) - ceil(best.to_converge.cycles)) <= 1
    # The solver's transfers are as they were, so it is designed for alike, and takes a rival as well.
    assert rksmith.design(hierarchy=solver, stages=3, **settings).levels == best.levels
    stated = best.json["rival"]["to_converge"][0]["cycles"]
    assert abs(iterations(exported(best.rival)["s_use"](solver), **arguments) - ceil(stated)) <= 1


def test_the_export_is_rescaled_for_a_larger_mesh():
    best = rksmith.design(hierarchy=poisson(), stages=3, preconditioner="none")
    larger = pyamg.smoothed_aggregation_solver(1e4 * pyamg.gallery.poisson((140, 140), format="csr"))
    stated = rksmith.solve(best, hierarchy=larger).to_converge.cycles
    assert stated < 1.5 * best.to_converge.cycles
    assert abs(iterations(exported(best)["s_use"](larger)) - ceil(stated)) <= 1


@pytest.mark.parametrize(
    ("matrix", "coarsen"),
    [(beam(32, 8, 4, 0.3), pyamg.smoothed_aggregation_solver), (beam(16, 16, 1, 0.49), pyamg.ruge_stuben_solver)],
)
def test_beams_need_no_more_cg_iterations_than_with_the_fourth_kind(matrix, coarsen):
    solver = coarsen(matrix)
    best = rksmith.design(hierarchy=solver, stages=3, krylov="cg")
    own = iterations(exported(best)["s_use"](solver), accel="cg")
    assert own <= iterations(exported("chebyshev4:3", preconditioner="jacobi")["s_use"](solver), accel="cg")


def test_a_coarse_solver_that_is_not_direct_is_not_passed_over():
    solver = pyamg.ruge_stuben_solver(pyamg.gallery.poisson((20, 20), format="csr"), coarse_solver="gauss_seidel")
    with pytest.warns(UserWarning, match="coarse solver gauss_seidel"):
        rksmith.analyze("jacobi", hierarchy=solver)


def test_a_plain_smoother_takes_the_l1_scaling_too():
    solver = poisson()
    stated = rksmith.solve("chebyshev4:3", hierarchy=solver, preconditioner="l1-jacobi").to_converge.cycles
    assert abs(iterations(exported("chebyshev4:3", preconditioner="l1-jacobi")["s_use"](solver)) - ceil(stated)) <= 1


# The example's solver, which either writes its levels or solves with the export for a random right-hand side.
PETSC = r"""
#define main example_main
#include "solver.c"
#undef main
#include "write_hierarchy.h"
#include "export"
static PetscErrorCode random_load(KSP ksp, Vec right, void *context) {
  PetscCall(VecSetRandom(right, NULL));
  return VecShift(right, -0.5);
}
int main(int count, char **words) {
  KSP ksp; PC pc;
  PetscCall(PetscInitialize(&count, &words, NULL, NULL));
  PetscCall(create_solver(&ksp));
  PetscCall(KSPSetComputeRHS(ksp, random_load, NULL));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
#ifdef WRITES
  PetscCall(write_hierarchy(pc, "levels"));
#else
  PetscInt iterations; KSPConvergedReason reason;
  PetscCall(s_use_on_levels(pc));
  PetscCall(KSPSolve(ksp, NULL, NULL));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d\n", reason > 0 ? (int)iterations : -1));
#endif
  PetscCall(KSPDestroy(&ksp));
  return PetscFinalize();
}
"""


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("-pc_type mg -pc_mg_levels 4 -wind 300 -ksp_type richardson", {}),
        ("-pc_type gamg -anisotropy 0.1 -ksp_type cg", {"krylov": "cg", "preconditioner": "l1-jacobi"}),
        (
            "-pc_type mg -pc_mg_levels 3 -pc_mg_galerkin -wind 100 -ksp_type gmres -ksp_pc_side right",
            {"krylov": "gmres", "cycle": "w", "pre": 2, "block_size": [5, 3]},
        ),
    ],
)
def test_petsc_writes_its_levels_and_takes_the_stated_cycles(options, settings):
    for name in ("solver.c", "write_hierarchy.h"):
        shutil.copy(ROOT / "examples/petsc" / name, name)
    words = f"./a.out -points 65 -ksp_rtol 1e-8 -ksp_norm_type unpreconditioned {options}".split()
    Path("export").write_text("#define WRITES\n")
    compile_for_petsc(PETSC, "-lm")
    run(*words)
    best = rksmith.design(hierarchy="levels", stages=3, **settings)
    exported(best, "petsc-ksp")
    compile_for_petsc(PETSC, "-lm")
    assert abs(int(run(*words)) - ceil(best.to_converge.cycles)) <= 1


# Each prints a level's weight among six levels, its norm, and a step with that norm and with the designed one.
C = r"""
#include <stdio.h>
#include "export"
static double matrix[N][N], u[N], diagonal[N], work[24 * N];
static void residual(size_t n, const double *in, double *out, void *context) {
  (void)context;
  for (size_t i = 0; i < n; i++) {
    out[i] = 0;
    for (size_t j = 0; j < n; j++) out[i] += matrix[i][j] * in[j] / diagonal[i];
  }
}
int main(void) {
  FILE *file = fopen("matrix.txt", "r");
  for (int k = 0; k < N * N; k++) if (fscanf(file, "%lf", &matrix[k / N][k % N]) != 1) return 1;
  for (int i = 0; i < N; i++) diagonal[i] = matrix[i][i], u[i] = sin(i * i);
  double norm = s_norm(N, u, diagonal, residual, NULL, work);
  s_level_step(LEVEL, norm, N, u, residual, NULL, work);
  s_level_step(LEVEL, 0, N, u, residual, NULL, work);
  printf("%.17g %.17g", s_weight(LEVEL, 6), norm);
  for (int i = 0; i < N; i++) printf(" %.17g", u[i]);
}
"""

FORTRAN = """
program main
  use s_scheme
  implicit none
  double precision :: matrix(N, N), u(N), diagonal(N), norm
  integer :: i
  open(10, file="matrix.txt")
  read(10, *) matrix
  diagonal = [(matrix(i, i), i = 1, N)]
  u = [(sin(dble(i * i)), i = 0, N - 1)]
  norm = s_norm(u, residual, diagonal)
  call s_level_step(LEVEL, u, residual, norm)
  call s_level_step(LEVEL, u, residual)
  print *, s_weight(LEVEL, 6), norm, u
contains
  subroutine residual(in, out)
    double precision, intent(in) :: in(:)
    double precision, intent(out) :: out(:)
    out = matmul(in, matrix) / diagonal
  end subroutine
end program
"""


def printed_by(language, best, level, matrix):
    module = exported(best, language)
    if module:
        u, diagonal = np.sin(np.arange(len(matrix)) ** 2.0), matrix.diagonal()
        norm = module["s_norm"](u, lambda u: matrix @ u / diagonal, diagonal)
        for given in (norm, None):
            u = module["s_level_step"](level, u, lambda u: matrix @ u / diagonal, given)
        return [module["s_weight"](level, 6), norm, *u]
    np.savetxt("matrix.txt", matrix)
    sizes = f"-DN={len(matrix)}", f"-DLEVEL={level}"
    if language == "c":
        Path("main.c").write_text(C)
        run("gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", *sizes, "main.c", "-lm", "-o", "main")
    else:
        shutil.copy("export", "scheme.f90")
        run("gfortran", "-std=f2003", "-Wall", "-Werror", "-c", "scheme.f90")
        Path("main.F90").write_text(FORTRAN)
        run("gfortran", *sizes, "main.F90", "scheme.o", "-o", "main")
    return [float(word) for word in run("./main").split()]


@pytest.mark.parametrize("language", ["c", "fortran", "python"])
def test_source_code_steps_with_each_levels_polynomial(language):
    best = rksmith.design(hierarchy=SMALL, stages=3)
    for index, level in enumerate(best.levels):
        matrix = OPERATORS[index].toarray()
        weight, norm, *u = printed_by(language, best, index, matrix)
        scaled = -matrix / matrix.diagonal()[:, None]
        step = sum(gamma * np.linalg.matrix_power(scaled, k) for k, gamma in enumerate((1, *level.gamma)))
        # The two weights of the designed coarse levels are spread over four.
        assert weight == pytest.approx(level.weight ** (0.5 if index else 1))
        assert norm == pytest.approx(level.norm, rel=1e-5)
        assert u == pytest.approx(step @ step @ np.sin(np.arange(len(matrix)) ** 2.0), abs=2e-4)


def test_a_target_without_weights_says_what_is_lost():
    best = rksmith.design(hierarchy=rksmith.Hierarchy(MATRIX, MERGES), stages=3)
    with pytest.warns(UserWarning, match="su2 has no place for the weights .* or for the polynomial of the coarser"):
        assert "RK_ALPHA_COEFF" in rksmith.export(best, "su2")
    assert "weights are not used" in " ".join(rksmith.analyze(best, model="u1").notes)
