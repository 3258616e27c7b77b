"""Fill Numba's cache before the tests, whose processes would each compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]


def compile_all(paths):
    for path in paths:  # a kernel is compiled as its module is imported
        import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))


if __name__ == "__main__":
    packages = ("hoe", "mihlab", "networks", "terminals")
    sources = sorted(path for package in packages for path in (ROOT / package).rglob("*.py"))
    found = [path for path in sources if "\n@kernel" in path.read_text("utf-8")]
    # Neighbours import each other, so each process takes a run of them.
    half = len(found) // 2
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_all, (found[:half], found[half:])))
