"""`init` and `tune` on the real OpenFOAM and PETSc, and courses that are reported from Python."""

import gzip
import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rksmith
from conftest import ROOT, command_line

TUTORIALS = Path("/usr/share/doc/openfoam-examples/examples/incompressible/simpleFoam")


def shell(line, folder="."):
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(Path(folder).absolute())}
    return subprocess.run(line, shell=True, cwd=folder, env=environment, check=True, capture_output=True, text=True)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def solved(case):
    """The iterations of a fresh run, and its velocity in each cell."""
    iterations = re.search(r"converged in (\d+) iterations", shell("simpleFoam", case).stdout)[1]
    cells = Path(case, iterations, "U").read_text().split("boundaryField")[0]
    return int(iterations), np.array(re.findall(r"^\((\S+) (\S+) (\S+)\)$", cells, re.MULTILINE), dtype=float)


def test_a_tutorial_of_openfoam_is_left_alone_and_its_patch_keeps_the_answer():
    for name in ("airFoil2D", "shipped"):
        shutil.copytree(TUTORIALS / "airFoil2D", name)
    before = contents("airFoil2D")
    command_line("init", "airFoil2D")
    # Iterations are counted, since a test must not depend on the clock.
    tuned = command_line("tune", "--config", "tune.toml", "--budget", "3", "--cost", "iterations")["tune"]
    assert contents("airFoil2D") == before
    shell(tuned["patch_command"])
    (slow, shipped), (fast, patched) = solved("shipped"), solved("airFoil2D")
    assert slow > 1.8 * fast and abs(tuned["best_cost"] - fast) < 3
    assert np.linalg.norm(patched - shipped) < 0.01 * np.linalg.norm(shipped)


def test_a_compressed_and_decomposed_case_with_includes_runs_as_it_was_read(monkeypatch):
    for name in ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"):
        monkeypatch.setenv(name, "1")
    system = shutil.copytree(TUTORIALS / "airFoil2D", Path("case")) / "system"
    header, rest = (system / "fvSolution").read_text().replace("1e-5", "1e-2").split("solvers", 1)
    solvers, rest = rest.split("SIMPLE", 1)
    (system / "linear").write_text(f"solvers{solvers}")
    (system / "fvSolution").unlink()
    (system / "fvSolution.gz").write_bytes(gzip.compress(f'{header}#include "linear"\nSIMPLE{rest}'.encode()))
    (system / "decomposeParDict").write_text(f"{header}numberOfSubdomains 2; method simple; coeffs {{ n (2 1 1); }}")
    shell("decomposePar", "case")
    config = rksmith.init("case")
    tuned = rksmith.tune(
        config=config,
        budget=2,
        cost="iterations",
        preset="consistent=yes, p_relax=1, p_solver=PCG",
        keep="meanSpeed=9%",
    )
    shell(tuned.tune.patch_command)
    log = shell("mpirun -np 2 simpleFoam -parallel", "case").stdout
    assert "DICPCG:  Solving for p" in log
    assert abs(int(re.search(r"converged in (\d+)", log)[1]) - tuned.tune.best_cost) < 3


def test_options_of_petsc_are_tuned_and_patched():
    shell(f"mpicc -O2 '{ROOT}/examples/petsc/solver.c' -o solver $(pkg-config --cflags --libs PETSc)")
    Path("options").write_text("-points 33\n-pc_type ilu  # plain\n-ksp_rtol 1e-7\n")
    with pytest.warns(UserWarning, match="unpreconditioned"):
        config = rksmith.init("options", command="./solver")
    tuned = rksmith.tune(config=config, budget=4, cost="iterations").tune
    shell(tuned.patch_command)
    reason = shell("./solver -options_file options -ksp_converged_reason").stdout
    assert tuned.gain > 2 and f"CONVERGED_RTOL iterations {math.ceil(tuned.best_cost)}\n" in reason
    assert "monitor" not in Path("options").read_text()


def test_a_reported_course_ends_slow_runs_early():
    tuner = rksmith.Tuner(param="kind=quick|slow", budget=2)
    ended = []
    while trial := tuner.ask():
        needed = 100 if trial.values["kind"] == "quick" else 300
        last = next((k for k in range(needed + 1) if trial.report(k, k / needed)), needed)
        tuner.tell(trial, last, finished=last == needed)
        ended.append(last)
    assert ended[0] == 100 and ended[1] < 25 and tuner.result().tune.best_cost == 100
