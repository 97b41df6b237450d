import importlib
import os
import sys
import tempfile
from pathlib import Path

BENCHMARKS = (
    "gamlss",
    "daily",
    "hourly",
    "power",
    "curtailment",
    "monthly",
    "ftm",
    "extend",
    "ingest",
    "fleet",
    "scaling",
    "everyday",
)


def main(names: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}; choose from {', '.join(BENCHMARKS)}")
    print("| Measure | Result | Aim | Detail |\n|---|---|---|---|")
    missed = 0
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory(prefix="windscen-bench-") as folder:
            for figure in importlib.import_module(f"benchmarks.{name}").run(Path(folder)):
                print(figure, flush=True)
                missed += not figure.holds
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
