"""Writes the package's keywords and `Literal` choices from the library's settings.

Build and install the package, and then run `python python/tools/generate.py`. It fills each signature between the lines
`# BEGIN SETTINGS job` and `# END SETTINGS`, leaving out the keywords that stand in it by hand, and writes
`_choices.py`. With `--check` it changes nothing, and fails if a file is out of date.
"""

import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

from rksmith import _native

PACKAGE = Path(__file__).parents[1] / "rksmith"
LINE_LENGTH = 120
SIGNATURE = re.compile(
    r"(def \w+\(\n[^()]*?^( +)# BEGIN SETTINGS (\w+)\n).*?(^ +# END SETTINGS\n[^()]*?\))", re.M | re.S
)

# The type of a keyword, by the function that reads its setting.
BY_READER = {
    "counts": "Counts",
    "cutoffs": "Numbers",
    "evenly": "Numbers",
    "geometrically": "Numbers",
    "names": "Names",
    "number": "Number",
    "numbers": "Numbers",
    "path": "Path",
    "range": "Numbers",
    "source": "SchemeLike",
    "stencil": "Stencil",
    "switch": "bool",
    "text": "str",
    "whole": "int",
}

# The keywords that take more in Python than their flags do, such as arrays, or that have a reader of their own.
BY_NAME = {
    "airfoil": "Path | Sequence[Path] | ArrayLike",
    "blocks": "Path | Blocks",
    "bound": "Bounds",
    "case": "Cases",
    "check_case": "Cases",
    "coarse_model": "Stencil",
    "column": "str | int | Sequence[str | int]",
    "family": "str | Sequence[str]",
    "hierarchy": "Hierarchies",
    "journal": "Path | bool",
    "keep": "Names | Mapping[str, float | str]",
    "levels": 'int | Literal["all"]',
    "matrix": "Path | ArrayLike | Any",
    "mesh": "Names | ArrayLike",
    "param": "Names | Mapping[str, Any]",
    "prolongation": "Path | ArrayLike | Blocks | Any",
    "spectrum": "Path | ArrayLike",
    "time_budget": "Number | str",
}

# The settings that Python takes in another way: by position, or as `safeguard=False` and `journal=False`.
TAKEN_OTHERWISE = {"schemes", "no_safeguard", "no_journal"}

# A table is designed for Euler cells, which take only these of a problem's settings, and no cycle.
OF_AN_EULER_CELL = {"mu", "mach", "angle", "aspect_ratio", "cell_reynolds", "dim"}
OF_AN_EULER_CELL |= {"dissipation", "preconditioner", "entropy_fix", "cfl_definition"}


class Setting(NamedTuple):
    name: str
    group: str
    reader: str
    is_repeated: bool
    choices: list[str]
    is_taken_by_flow: bool

    @property
    def alias(self) -> str:
        """The name of the `Literal` of its choices."""
        return self.name.title().replace("_", "") + "Choice"

    @property
    def annotation(self) -> str:
        if self.name in BY_NAME:
            return BY_NAME[self.name]
        one = f"choices.{self.alias}" if self.choices else BY_READER[self.reader]
        if not self.is_repeated:
            return one
        return "Numbers" if one == "Number" else f"{one} | Sequence[{one}]"


def settings_of(job: str) -> list[Setting]:
    settings = [Setting(**fields) for fields in json.loads(_native.settings(job))]
    shared = [setting for setting in settings if setting.group in ("Problem", "Cycle")]
    if job == "flow":
        refused = [setting for setting in shared if not setting.is_taken_by_flow]
    elif job == "design_table":
        refused = [setting for setting in shared if setting.name not in OF_AN_EULER_CELL]
    else:
        refused = []
    return [setting for setting in settings if setting not in refused and setting.name not in TAKEN_OTHERWISE]


def filled(signature: re.Match[str]) -> str:
    before, indent, job, after = signature.groups()
    by_hand = set(re.findall(r"^ +(\w+):", before + after, re.M))
    lines = [
        f"{indent}{setting.name}: {setting.annotation} | None = None,\n"
        for setting in settings_of(job)
        if setting.name not in by_hand
    ]
    return before + "".join(lines) + after


def literal(setting: Setting) -> str:
    """The alias of a setting's choices, laid out as the formatter would."""
    words = [json.dumps(choice) for choice in setting.choices]
    line = f"{setting.alias} = Literal[{', '.join(words)}]\n"
    if len(line) <= LINE_LENGTH:
        return line
    return f"{setting.alias} = Literal[\n" + "".join(f"    {word},\n" for word in words) + "]\n"


def choices_module() -> str:
    jobs = ("design", "solve", "flow", "tune", "export")
    literals = {literal(setting) for job in jobs for setting in settings_of(job) if setting.choices}
    heading = '"""The words that keywords choose among. `python/tools/generate.py` writes this file."""\n'
    return f"{heading}\nfrom typing import Literal\n\n{''.join(sorted(literals))}"


def main() -> None:
    texts = {path: SIGNATURE.sub(filled, path.read_text()) for path in PACKAGE.glob("*.py")}
    texts[PACKAGE / "_choices.py"] = choices_module()
    stale = [path for path, text in texts.items() if not path.exists() or path.read_text() != text]
    if stale and "--check" in sys.argv:
        sys.exit(f"out of date: {', '.join(path.name for path in stale)}; run python/tools/generate.py")
    for path in stale:
        path.write_text(texts[path])


if __name__ == "__main__":
    main()
