"""What all benchmarks share: the data folder, a clock, a memory gauge and a way to run R."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
DATA = Path(os.environ.get("FARR_DATA", Path(__file__).parents[2] / "shared" / "data"))
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The shortest of some runs on one BLAS thread, in seconds, and the last result."""
    seconds = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            result = work()
            seconds.append(time.perf_counter() - start)
    return min(seconds), result


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python that runs `code`, imports included. It needs Linux."""
    gauge = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", f"{code}\n{gauge}"], check=True, stdout=subprocess.PIPE, text=True
    )
    return int(done.stdout.split()[-1]) / 1024


def run_r(package: str, script: Path, *args: object) -> str | None:
    """What an R script prints; or None, with a line that says so, where R or the package is missing."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True, check=False).returncode:
        print(f"R with {package} is not installed, so it is not timed.")
        return None
    command = ["Rscript", str(script), *map(str, args)]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=os.environ | ONE_THREAD).stdout
