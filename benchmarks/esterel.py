#!/usr/bin/env python3
"""Measures the C of Esterel programs, beside that of CEC, and prints the Esterel tables of docs/performance.md."""

import argparse
import random
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import duration, once

from run import print_table

Rows = Iterator[list[str]]
INSTANTS = 4096
ROUNDS = 7
CEC_BACK_ENDS = ["--pdg", "--lists", "--lists-goto"]

# Plays the instants again and again, for a tenth of a second of CPU time. It prints the nanoseconds of one instant,
# and a sum of the outputs of the first pass, on which all compilers must agree.
DRIVER = """
#include <stdio.h>
#include <time.h>
static unsigned long sum, now;
int MODULE(void), MODULE_reset(void);
PORTS
int main(void) {
  unsigned long first = 0, passes = 0, i;
  clock_t start = clock(), end;
  MODULE_reset();
  do {
    for (now = i = 0; i < sizeof script / sizeof *script; i++) {
      if (script[i]) script[i](); else MODULE(), now++;
    }
    if (passes++ == 0) first = sum;
  } while ((end = clock()) - start < CLOCKS_PER_SEC / 10);
  printf("%f %lu\\n", 1e9 * (end - start) / CLOCKS_PER_SEC / passes / now, first);
  return 0;
}
"""


@dataclass(frozen=True)
class Program:
    name: str
    text: str
    draw: Callable[[random.Random], list[str]]
    """The inputs of one instant."""
    acyclic: str | None = None
    """What CEC is given, if it cannot compile the text."""
    header: Path | None = None


def names(stem: str, count: int) -> list[str]:
    return [f"{stem}{rank}" for rank in range(count)]


def abro(name: str, count: int) -> Program:
    awaited = names("A", count)
    waits = " || ".join(f"await {signal}" for signal in awaited)
    text = f"module {name}: input {', '.join(awaited)}, R; output O; loop [{waits}]; emit O each R end module"
    return Program(
        name, text, lambda dice: [it for it in awaited if dice.random() < 0.3] + ["R"] * (dice.random() < 0.1)
    )


def arbiter(count: int) -> Program:
    """The token ring. For CEC the offer goes twice along a line, which has the same outputs."""
    name, requests = f"ARBITER{count}", names("R", count)

    def module(station: Callable[[int, int], str]) -> str:
        local = ", ".join(names("T", count) + names("P", count) + names("Q", count))
        stations = [f"loop {station(it, (it - 1) % count)}; pause end" for it in range(count)]
        tokens = [f"loop present T{it} then pause; emit T{(it + 1) % count} else pause end end" for it in range(count)]
        ports = f"input {', '.join(requests)}; output {', '.join(names('G', count))};"
        return f"module {name}: {ports} signal {local} in emit T0 || {' || '.join(stations + tokens)} end end module"

    def offer(it: int, offered: str, passed: str) -> str:
        return f"present {offered} then present R{it} then emit G{it} else emit {passed}{it} end end"

    def twice(it: int, before: int) -> str:
        return offer(it, f"[T{it} or P{before}]" if it else "T0", "P")

    ring = module(lambda it, before: offer(it, f"[T{it} or P{before}]", "P"))
    laps = [offer(it, f"Q{it - 1}" if it else f"P{count - 1}", "Q") for it in range(count)]
    line = module(lambda it, before: f"[{twice(it, before)} || {laps[it]}]")
    return Program(name, ring, lambda dice: [it for it in requests if dice.random() < 0.3], line)


def wristwatch(path: Path) -> Program:
    def draw(dice: random.Random) -> list[str]:
        return dice.choice([["UL"], ["UR"], ["LL"], ["LR"], ["HS"], ["HS"], ["HS"], ["HS", "S"]])

    return Program("WRISTWATCH", path.read_text(errors="replace"), draw, header=path.with_suffix(".h"))


def run(folder: Path, *command: str | Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def code_bytes(folder: Path, source: str, module: str, inputs: list[str]) -> int:
    """Code, constants and data at -Os, of all that the v5 interface needs."""
    kept = [f"-Wl,-u,{module}{suffix}" for suffix in ["", "_reset", *(f"_I_{name}" for name in inputs)]]
    flags = ["-Os", "-w", "-I.", "-ffunction-sections", "-fdata-sections", "-fno-asynchronous-unwind-tables"]
    run(folder, "gcc", *flags, "-r", "-nostdlib", "-Wl,--gc-sections", *kept, source, "-o", "size.o")
    return sum(int(column) for column in run(folder, "size", "size.o").splitlines()[1].split()[:2])


def compile_with_bzrc(bzrc: Path, folder: Path, emit: str) -> str:
    run(folder, bzrc, "synth", "p.strl", "--emit", emit, "-o", emit)
    files = sorted((folder / emit / "p_c").glob("*.c"))
    (folder / f"{emit}.c").write_text("".join(f'#include "{file}"\n' for file in files))
    return f"{emit}.c"


def compile_with_cec(cec: Path, folder: Path, back_end: str) -> str:
    run(folder / "cec", "sh", cec, back_end, "p.strl")
    return str((folder / "cec" / "p.c").rename(folder / f"cec{back_end}.c"))


def reactions(options: argparse.Namespace, programs: list[Program]) -> Rows:
    yield ["", "circuit", "CEC", "circuit / CEC", "size", "CEC's", "ratio", "modular", "modular / circuit", "its size"]
    for program in programs:
        with tempfile.TemporaryDirectory() as name:
            folder, module = Path(name), program.name
            (folder / "cec").mkdir()
            (folder / "p.strl").write_text(program.text)
            (folder / "cec" / "p.strl").write_text(program.acyclic or program.text)
            if program.header:
                shutil.copy(program.header, folder / "p.h")
            sources = [compile_with_bzrc(options.bzrc, folder, emit) for emit in ["c", "modular"]]
            sources += [compile_with_cec(options.cec, folder, it) for it in CEC_BACK_ENDS if options.cec]

            header = (folder / "c" / "p_c" / "p.strl.h").read_text()
            inputs, outputs = (re.findall(rf"void {module}_{letter}_(\w+)\(", header) for letter in "IO")
            dice = random.Random(options.seed)
            script = [f"{''.join(f'{module}_I_{it}, ' for it in program.draw(dice))}0," for _ in range(INSTANTS)]
            ports = [f"void {module}_I_{it}(void);" for it in inputs]
            ports += [f"void {module}_O_{it}() {{ sum += now * {rank + 1}; }}" for rank, it in enumerate(outputs)]
            ports += ["static void (*const script[])(void) = {", *script, "};"]
            (folder / "driver.c").write_text(DRIVER.replace("MODULE", module).replace("PORTS", "\n".join(ports)))
            run(folder, "gcc", "-O2", "-c", "driver.c")
            for rank, source in enumerate(sources):
                run(folder, "gcc", "-O2", "-w", "-I.", source, "driver.o", "-o", f"{rank}.out")
            rounds = [[run(folder, f"./{rank}.out").split() for rank in range(len(sources))] for _ in range(ROUNDS)]
            if len({outputs_sum for _, outputs_sum in rounds[0]}) > 1:
                raise SystemExit(f"the compilers disagree on {module}: {rounds[0]}")
            times = [min(float(one[rank][0]) for one in rounds) for rank in range(len(sources))]
            sizes = [code_bytes(folder, source, module, inputs) for source in sources]

            time, size = f"{times[0]:.1f} ns", f"{sizes[0]:,} B"
            row = [module, time, "", "", size, "", ""]
            if options.cec:
                peer_time, peer_size = min(zip(times[2:], sizes[2:], strict=True))
                row[2:4] = f"{peer_time:.1f} ns", f"{times[0] / peer_time:.2f}"
                row[5:7] = f"{peer_size:,} B", f"{sizes[0] / peer_size:.2f}"
            yield [*row, f"{times[1]:.0f} ns", f"{times[1] / times[0]:.1f}", f"{sizes[1]:,} B"]


def nest(count: int, level: Callable[[int], tuple[str, str]]) -> str:
    openings, closings = zip(*map(level, range(count)), strict=True)
    ports = f"input {', '.join(names('A', count))}; output {', '.join(names('O', count))};"
    return f"module M: {ports} {' '.join(openings)} halt {' '.join(reversed(closings))} end module"


def reborn(it: int) -> tuple[str, str]:
    return f"loop trap T in signal S in await A{it}; emit S; exit T || present S then emit O{it} end;", "end end end"


FAMILIES: dict[str, Callable[[int], str]] = {
    "parallel branches": lambda count: abro("M", count).text,
    "nested loops": lambda count: nest(count, lambda it: (f"loop emit O{it};", f"each A{it}")),
    # Quadratic by nature.
    "a fifth as many nested reincarnations": lambda count: nest(count // 5, reborn),
}


def scaling(options: argparse.Namespace) -> Rows:
    small, large = options.sizes
    yield ["`synth`", "`--emit`", f"time at {small:,}", f"at {large:,}", "ratio", "words of C", "ratio"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for family, text in FAMILIES.items():
            for emit in ["c", "modular"]:
                times, words = [], []
                for count in options.sizes:
                    (folder / "p.strl").write_text(text(count))
                    measured = once([options.bzrc, "synth", "p.strl", "--emit", emit], folder, 600)
                    if measured.status != 0:
                        raise SystemExit(f"{family}, {count}: status {measured.status}")
                    times.append(measured.cpu_seconds)
                    words.append(sum(len(file.read_text().split()) for file in (folder / "p_c").glob("[pM].*c")))
                row = [family, emit, *map(duration, times), f"{times[1] / times[0]:.1f}"]
                yield [*row, f"{words[0]:,} to {words[1]:,}", f"{words[1] / words[0]:.1f}"]


def main() -> None:
    def path(text: str) -> Path:
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bzrc", type=path, default=Path(__file__).resolve().parents[1] / "target/release/bzrc")
    parser.add_argument("--cec", type=path, help="the `cec` script of the Columbia Esterel Compiler")
    parser.add_argument("--wristwatch", type=path, help="Berry's wristwatch, with its header beside it")
    parser.add_argument("--only", choices=["reactions", "scaling"])
    parser.add_argument("--sizes", type=int, nargs=2, default=[100, 1000], help="of the programs that are compared")
    parser.add_argument("--seed", type=int, default=1, help="draws the inputs")
    options = parser.parse_args()
    programs = [abro("ABRO", 2), abro("A10RO", 10), arbiter(4), arbiter(8)]
    programs += [wristwatch(options.wristwatch)] if options.wristwatch else []
    for section, rows in [("reactions", reactions(options, programs)), ("scaling", scaling(options))]:
        if options.only in (None, section):
            print_table(rows)


if __name__ == "__main__":
    main()
