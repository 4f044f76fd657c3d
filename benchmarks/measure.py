"""Timing and memory."""

import ctypes
import gc
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

Table = list[list[object]]  # the first row is the header


class Run(NamedTuple):
    """What a call returned, its seconds, and its peak bytes above those in use before."""

    value: Any
    seconds: float
    peak: float


def run(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Run:
    """Time one call. The peak of resident memory is known on Linux with glibc, and else NaN."""
    gc.collect()
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = _resident("VmRSS")
    except (OSError, AttributeError, TypeError):
        before = None
    start = time.perf_counter()
    value = call(*arguments, **keywords)
    seconds = time.perf_counter() - start
    return Run(value, seconds, float("nan") if before is None else _resident("VmHWM") - before)


def side_by_side(
    calls: Sequence[Callable[[int], Any]], repeats: int
) -> list[tuple[float, list[Any]]]:
    """Take turns with seeds 0, 1, ...; return each call's median seconds and its values."""
    seconds: list[list[float]] = [[] for _ in calls]
    values: list[list[Any]] = [[] for _ in calls]
    for seed in range(repeats):
        for i, call in enumerate(calls):
            gc.collect()
            start = time.perf_counter()
            values[i].append(call(seed))
            seconds[i].append(time.perf_counter() - start)
    return list(zip(map(median, seconds), values, strict=True))


def _resident(key: str) -> int:
    return 1024 * int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0])
