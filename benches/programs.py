"""Runs rksmith's side of a benchmark, built for release, and reads its JSON."""

import json
import subprocess
from pathlib import Path
from typing import Any


def ours(*words: str | Path, package: str = "rksmith-benches") -> Any:
    line = ["cargo", "run", "--quiet", "--release", "-p", package, "--", *map(str, words)]
    return json.loads(subprocess.run(line, cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=False).stdout)


def command(line: str, *words: str | Path) -> Any:
    return ours(*line.split(), *words, "--json", "--quiet", package="rksmith-cli")
