"""Every `console` and `python` block of the README and the manual runs, each page in one folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import rksmith
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_its_links_lead_somewhere(page):
    text = page.read_text()
    assert all((page.parent / link).exists() for link in re.findall(r"\]\((?!https?:)([^)#]+)", text))
    shutil.copytree(ROOT / "examples", "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, block in re.findall(r"^```(console|python)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            subprocess.run([sys.executable, "-c", block], check=True)
            continue
        commands = re.findall(r"^\$ ((?:.*\\\n)*.*)", block, re.MULTILINE)
        assert commands
        subprocess.run(["bash", "-ec", "\n".join(commands)], check=True, env=environment)


def test_the_su2_example_fills_its_template():
    # A stand-in for SU2 that checks the syntax which SU2 needs, and converges fastest at CFL_NUMBER= 4.
    Path("bin").mkdir()
    Path("bin/SU2_CFD").write_text(
        f"#!{sys.executable}\nimport re, sys\ntext = open(sys.argv[1]).read()\n"
        "open(re.search(r'MESH_FILENAME= (.*)', text)[1])\n"
        "assert re.search(r'RK_ALPHA_COEFF= \\( [0-9.]+,[0-9.]+,1.0 \\)', text)\n"
        "cfl = float(re.search(r'CFL_NUMBER= (.*)', text)[1])\n"
        "rows = [f'{k}, {-k / (40 + 20 * (cfl - 4) ** 2)}' for k in range(999)]\n"
        "open('history.csv', 'w').write('\\n'.join(['\"Inner_Iter\",  \"rms[Rho]\" ', *rows]))\n"
    )
    Path("bin/SU2_CFD").chmod(0o755)
    Path("mesh.su2").touch()
    path = os.pathsep.join([str(Path("bin").absolute()), str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["rksmith", "tune", "--config", ROOT / "examples/su2/tune.toml", "--budget", "20", "-o", "tuned.toml"]
    subprocess.run(command, check=True, env={**os.environ, "PATH": path})
    assert 3.8 < float(re.search(r"CFL_NUMBER= (.*)", rksmith.export("tuned.toml", "su2"))[1]) < 4.2
