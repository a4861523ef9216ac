"""Run the benchmarks: ``python -m tests.benchmarks [name ...]``. Exits 1 if a target is missed."""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from tests.benchmarks.timing import HEADER

HERE = Path(__file__).parent


def main(wanted):
    names = {path.stem.split("_", 1)[1]: path.stem for path in sorted(HERE.glob("bench_*.py"))}
    names |= {path.stem.split("_", 1)[1]: path.stem for path in sorted(HERE.glob("limit_*.py"))}
    if unknown := set(wanted) - set(names):
        sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from {', '.join(names)}.")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    os.environ["TQDM_DISABLE"] = "1"
    header, missed = None, 0
    for name in wanted or names:
        module = import_module(f"tests.benchmarks.{names[name]}")
        if header != (header := getattr(module, "HEADER", HEADER)):
            print(f"\n{header}")
        for row in module.rows():
            print(row, flush=True)
            missed += not row.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
