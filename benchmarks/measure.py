"""Timing and memory, shared by the benchmarks."""

import statistics
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import commensurate_ssd as cs

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import jags

warnings.simplefilter("ignore", cs.DesignWarning)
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


@contextmanager
def against_jags(rounds: int = 7) -> Iterator[Callable[[str, Task, float], None]]:
    """Give a function that times a task against one JAGS fit, less the time that JAGS takes to start."""
    with tempfile.TemporaryDirectory() as name:
        folder, prior = Path(name), cs.CommensuratePrior(cs.examples.mypan())
        jags.prepare(folder, prior, {"x": -0.3, "se2": 0.04}, iterations=10_000)
        (folder / "nothing").write_text("exit\n")

        def compare(what: str, task: Task, target: float) -> None:
            yardsticks = partial(jags.run, folder), partial(jags.run, folder, "nothing")
            ours, fit, start = seconds(task, *yardsticks, rounds=rounds)
            show(f"{what} ({ours:.3f} s; a fit {fit - start:.3f} s)", ours / (fit - start), "fits", target)

        yield compare
