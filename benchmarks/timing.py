"""Measure and print."""

import time
import tracemalloc
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the best time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most memory that Python, NumPy and numba held during a call."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report(what: str, top: float, bottom: float, unit: str = "s") -> None:
    """Print a ratio with the two figures behind it."""
    print(f"  {what:<68}{top / bottom:8.1f}x  ({top:.3g} / {bottom:.3g} {unit})", flush=True)
