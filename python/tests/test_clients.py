"""Exports and output files, in the programs that they are for."""

import os
import runpy
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import meshio
import numpy as np
import pytest
import rksmith

# Each scheme steps u' + (0.3 + 0.2) u = 0 with dt = 0.7, and smoothing multiplies the residual by 0.9.
SCHEMES = {
    "plain": (rksmith.load("van-leer-u1-4"), ["whole"]),
    "additive": (
        rksmith.load("martinelli-jameson", residual_smoothing="cirs-unscaled", epsilon=0.2, post_scheme="rk2"),
        ["convection", "dissipation", "smooth"],
    ),
}
FACTORS = {"whole": 0.5, "convection": 0.3, "dissipation": 0.2, "smooth": 0.9}


def run(*words):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def expected(scheme):
    if scheme.gamma:
        return np.polyval([*scheme.gamma[::-1], 1], -0.35)
    u, blended = 1.0, 0.0
    for alpha, beta in zip(scheme.alpha, scheme.beta, strict=True):
        blended = beta * 0.2 * u + (1 - beta) * blended
        u = 1 - alpha * scheme.cfl * 0.7 * 0.9 * (0.3 * u + blended)
    return u


def step_in_c(callbacks):
    head = "(size_t n, const double *u, double *r, void *c) { (void)c; for (size_t i = 0; i < n; i++) r[i] = u[i] *"
    functions = "".join(f"static void {name}{head} {FACTORS[name]}; }}\n" for name in callbacks)
    main = f'double u[2] = {{5, 1}}, w[8]; s_step(2, u, 0.7, {", ".join(callbacks)}, 0, w); printf("%.17g", u[1]);'
    Path("main.c").write_text(f'#include <stdio.h>\n#include "export"\n{functions}int main(void) {{ {main} }}')
    run("cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c")
    return float(run("./a.out"))


def step_in_fortran(callbacks):
    body = "(u, r)\nreal(8), intent(in) :: u(:)\nreal(8), intent(out) :: r(:)\nr = u *"
    functions = "".join(f"subroutine {name}{body} {FACTORS[name]}d0\nend subroutine\n" for name in callbacks)
    main = f"use s_scheme\nreal(8) :: u(2) = [5, 1]\ncall s_step(u, 0.7d0, {', '.join(callbacks)})\nprint *, u(2)"
    Path("main.f90").write_text(f"{Path('export').read_text()}program main\n{main}\ncontains\n{functions}end program\n")
    run("gfortran", "-std=f2008", "-Wall", "-Werror", "main.f90")
    return float(run("./a.out"))


def step_in_python(callbacks):
    functions = [lambda u, name=name: FACTORS[name] * u for name in callbacks]
    return runpy.run_path("export")["s_step"](np.array([5.0, 1.0]), 0.7, *functions)[1]


@pytest.mark.parametrize("kind", SCHEMES)
@pytest.mark.parametrize("target, step", [("c", step_in_c), ("fortran", step_in_fortran), ("python", step_in_python)])
def test_source_compiles_and_takes_a_correct_step(kind, target, step):
    scheme, callbacks = SCHEMES[kind]
    rksmith.export(scheme, target, name="s", output="export")
    assert step(callbacks) == pytest.approx(expected(scheme), abs=1e-14)


def test_nodepy_has_the_same_polynomial():
    scheme = rksmith.design(model="k3", stages=5).scheme
    rksmith.export(scheme, "nodepy", output="export")
    loaded = runpy.run_path("export")
    polynomial = loaded["method"].stability_function(mode="float")[0].coeffs[::-1]
    assert polynomial * loaded["cfl"] ** np.arange(6) == pytest.approx([1, *scheme.gamma], rel=1e-10)
    rksmith.export(scheme, "butcher", output="tableau")
    assert (np.loadtxt("tableau")[:6] == np.vstack([loaded["A"], loaded["b"]])).all()


PETSC = r"""
#include "export"
static PetscErrorCode upwind(SNES snes, Vec x, Vec f, void *context) {
  const PetscScalar *u;
  PetscScalar *r;
  PetscCall(VecGetArrayRead(x, &u)); PetscCall(VecGetArray(f, &r));
  for (int i = 0; i < 16; i++) r[i] = 4 * (u[i] - u[(i + 15) % 16]);
  PetscCall(VecRestoreArrayRead(x, &u)); PetscCall(VecRestoreArray(f, &r));
  return 0;
}
static PetscErrorCode unused(SNES snes, Vec x, Mat a, Mat b, void *context) { return 0; }
int main(int argc, char **argv) {
  SNES snes; Vec x; Mat identity; PetscReal before, after;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, 16, &x));
  for (int i = 0; i < 16; i++) PetscCall(VecSetValue(x, i, PetscCosReal(5 * PETSC_PI * i / 8), INSERT_VALUES));
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(SNESSetFunction(snes, NULL, upwind, NULL));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_SELF, 16, 16, 16, 16, 1.0, &identity));
  PetscCall(SNESSetJacobian(snes, identity, identity, unused, NULL));
  PetscCall(s_use(snes, 0.25));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(VecNorm(x, NORM_2, &before)); PetscCall(SNESSolve(snes, NULL, x)); PetscCall(VecNorm(x, NORM_2, &after));
  printf("%.17g", after / before);
  return PetscFinalize();
}
"""


def test_petsc_damps_a_mode_as_predicted():
    best = rksmith.design(model="u1", stages=3)
    rksmith.export(best, "petsc", name="s", output="export")
    Path("main.c").write_text(PETSC)
    run("cc", "main.c", *run("pkg-config", "--cflags", "--libs", "PETSc", "mpi").split(), "-lm")
    measured = run("./a.out", "-snes_max_it", "1", "-ksp_type", "preonly", "-pc_type", "none")
    predicted = rksmith.analyze(best, model="u1", frequencies=9).json["frequencies"][5]["amplification"]
    assert float(measured) == pytest.approx(predicted, rel=1e-10)


@pytest.mark.parametrize("topology", ["c", "o"])
def test_meshio_reads_the_field_and_a_closed_su2_mesh(topology):
    flow = {"airfoil": "naca0012", "mesh": (80, 16), "topology": topology, "mach": 0.5}
    rksmith.flow("martinelli-jameson", **flow, vtk="field.vtk", su2_mesh="mesh.su2")
    field = meshio.read("field.vtk")
    assert len(field.points) == 81 * 17 and field.cell_data["mach"][0].ravel()[-40] == pytest.approx(0.5, abs=0.01)
    cells = meshio.read("mesh.su2").cells_dict
    edges = np.sort(np.concatenate([cells["quad"][:, [k, (k + 1) % 4]] for k in range(4)]), axis=1)
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    assert (edges[uses == 1] == np.unique(np.sort(cells["line"], axis=1), axis=0)).all()


def test_a_browser_shows_a_scheme_named_script_as_text(tmp_path):
    rksmith.export("rk4", "json", output="<script>.json")
    rksmith.analyze("<script>.json", "van-leer-u1-3", model="u1", report="report.html")
    quiet = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
    flags = ["--headless", "--disable-gpu", *quiet.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or "google-chrome"
    tags, texts, links, parser = [], [], [], HTMLParser()

    def note(tag, attributes):
        tags.append(tag)
        links.extend(value for name, value in attributes if name in ("href", "src"))

    parser.handle_starttag, parser.handle_data = note, texts.append
    parser.feed(run(browser, *flags, "--dump-dom", (tmp_path / "report.html").as_uri()))
    assert "script" not in tags and tags.count("svg") == 3
    assert sum("<script>" in text for text in texts) >= 4
    assert len(links) == 6 and all(link.startswith("data:") for link in links)
