"""Runs commands and measures them."""

import os
import signal
import statistics
import subprocess
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    status: int | None
    """None if it was stopped at its time limit."""
    cpu_seconds: float
    """User and system time, with that of its children."""


def once(command: Command, folder: Path, limit: float) -> Run:
    quiet = subprocess.DEVNULL
    start = time.perf_counter()
    child = subprocess.Popen(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)
    timer = threading.Timer(limit, os.killpg, (child.pid, signal.SIGKILL))
    timer.start()
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    timer.cancel()
    child.returncode = os.waitstatus_to_exitcode(status)
    ending = None if child.returncode == -signal.SIGKILL else child.returncode
    return Run(seconds, usage.ru_maxrss / 1024, ending, usage.ru_utime + usage.ru_stime)


def median(command: Command, folder: Path, limit: float = 300) -> Run:
    """Of as many runs as fit in two seconds, and at most 21."""
    runs = [once(command, folder, limit)]
    while len(runs) < 21 and sum(run.seconds for run in runs) < 2:
        runs.append(once(command, folder, limit))
    seconds = statistics.median(run.seconds for run in runs)
    cpu_seconds = statistics.median(run.cpu_seconds for run in runs)
    return Run(seconds, max(run.megabytes for run in runs), runs[-1].status, cpu_seconds)


def succeeding(command: Command, folder: Path) -> Run:
    run = median(command, folder)
    if run.status != 0:
        raise SystemExit(f"`{' '.join(map(str, command))}` ended with status {run.status}")
    return run


def object_bytes(source: Path, *flags: str) -> int:
    """Code, constants and data at -Os."""
    target = source.with_suffix(".o")
    subprocess.run(["gcc", "-Os", *flags, "-c", source, "-o", target], check=True)
    text, data = subprocess.check_output(["size", target], text=True).splitlines()[1].split()[:2]
    return int(text) + int(data)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"
