import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command_line(*words):
    """The JSON of the `rksmith` command that the wheel installed."""
    return json.loads(subprocess.check_output([Path(sys.executable).with_name("rksmith"), *words, "--json"]))
