from collections.abc import Callable

__version__: str

def run(
    words: list[str], figures: bool, data: tuple[str, int, bytes] | None, cost: Callable[[str], float] | None
) -> str: ...
def main(words: list[str]) -> int: ...
