"""Timing and memory, shared by the benchmarks."""

import statistics
import time
import tracemalloc
from collections.abc import Callable

Task = Callable[[], object]


def seconds(*tasks: Task, rounds: int = 15, repeat: int = 1) -> list[float]:
    """Return each task's median time. They take turns, so a busy machine slows them all alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + 1):
        for task, found in zip(tasks, times, strict=True):
            start = time.perf_counter()
            for _ in range(repeat):
                task()
            found.append((time.perf_counter() - start) / repeat)
    return [statistics.median(found[1:]) for found in times]


def megabytes(task: Task) -> float:
    """Return the most memory that the task allocates at once."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(what: str, value: float, unit: str, target: float | None = None) -> None:
    verdict = "" if target is None else f"  (at most {target:g}: {'met' if value <= target else 'MISSED'})"
    print(f"{what:<62}{value:>9.3g} {unit}{verdict}")
