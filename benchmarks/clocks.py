#!/usr/bin/env python3
"""Measures the Signal front end, and prints its tables of docs/performance.md.

Times are processor times, the least of several runs. `--programs` names a folder of Signal programs to synthesise.
"""

import argparse
import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

RUNS = 5
SIZES = (1_000, 10_000)


def process(equations: list[str]) -> str:
    return "process P = ( ? integer x0; ! integer y; )\n(| " + "\n | ".join(equations) + "\n |);\n"


def deep(signals: int) -> str:
    """Each level samples the one above, and the levels are merged again on the way up."""
    levels = signals // 3
    equations = [f"y{levels} := x{levels}", "y := y0"]
    for n in range(levels):
        equations += [f"c{n} := x{n} > {n}", f"x{n + 1} := (x{n} - 1) when c{n}", f"y{n} := y{n + 1} default x{n}"]
    return process(equations)


def wide(signals: int) -> str:
    """Each branch samples the root, and all the branches are merged."""
    branches = signals // 3
    equations = [f"y{branches} := x0 when x0 < 0", "y := y0"]
    for n in range(branches):
        equations += [f"c{n} := x0 = {n}", f"x{n + 1} := (x0 + {n}) when c{n}", f"y{n} := x{n + 1} default y{n + 1}"]
    return process(equations)


def seconds(command: list[str | Path], folder: Path) -> float:
    def once() -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    return min(once() for _ in range(RUNS))


def scaling(bzrc: Path, folder: Path) -> None:
    print(f"| hierarchy | command | {SIZES[0]:,} signals | {SIZES[1]:,} signals | ratio |")
    print("| --- | --- | --- | --- | --- |")
    families: list[Callable[[int], str]] = [deep, wide]
    for family in families:
        for size in SIZES:
            (folder / f"p{size}.sig").write_text(family(size))
        for command in ("check --no-contracts", "synth"):
            small, large = (seconds([bzrc, *command.split(), f"p{size}.sig"], folder) for size in SIZES)
            times = f"{1000 * small:.0f} ms | {1000 * large:.0f} ms"
            print(f"| {family.__name__} | `{command}` | {times} | {large / small:.1f} |")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--bzrc", type=Path, default=Path(__file__).parent.parent / "target/release/bzrc")
    arguments.add_argument("--programs", type=Path)
    options = arguments.parse_args()
    bzrc = options.bzrc.resolve()
    with tempfile.TemporaryDirectory() as name:
        scaling(bzrc, Path(name))
        if options.programs:
            print("\n| program | `synth` |\n| --- | --- |")
            for program in sorted(options.programs.resolve().glob("*.SIG")):
                print(f"| {program.name} | {1000 * seconds([bzrc, 'synth', program], Path(name)):.0f} ms |")


if __name__ == "__main__":
    main()
