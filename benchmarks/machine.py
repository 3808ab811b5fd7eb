"""What the benchmark records about the machine."""

import platform
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from adapters import CORES


def describe() -> dict[str, Any]:
    return {
        "cpu": cpu_model(),
        "cores": CORES,
        "bandwidth": bandwidth(),
        "python": platform.python_version(),
    }


def cpu_model() -> str:
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.machine()


def bandwidth() -> float:
    """Bytes a second that all cores read from an array far larger than any cache."""
    data = np.ones(2**27)
    parts = np.array_split(data, CORES)
    with ThreadPoolExecutor(CORES) as pool:
        readers = (
            lambda: list(pool.map(np.max, parts)),
            lambda: data @ data,
            lambda: data.reshape(-1, 2048) @ data[:2048],
        )
        return data.nbytes / min(min(timeit.repeat(read, number=1, repeat=5)) for read in readers)
