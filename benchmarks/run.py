#!/usr/bin/env python3
"""Measures bzrc, alone and beside its peers, and prints the tables of docs/performance.md.

A section that needs a peer or a folder that is not given is left out.
"""

import argparse
import itertools
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from chain import Chain
from cinderella import GAMES
from measure import Run, duration, median, object_bytes, once, succeeding
from plot import scaling_plot
from timers import TIMERS

HERE = Path(__file__).resolve().parent
Rows = Iterator[list[str]]

# The first and the last size of each family are the ones compared.
SCALES = {
    "mutex": [100, 300, 1000],
    "ring": [100, 300, 1000],
    "rooms": [30, 100, 300],
    "budget": [20, 60, 200],
    "belts": [20, 60, 200],
    "tree": [7, 8, 9, 10],
    "queues": [8, 24, 64],
}


@dataclass
class Bench:
    options: argparse.Namespace
    folder: Path

    def program(self, family: str, size: int) -> Path:
        path = self.folder / f"{family}{size}.ept"
        # In a process of its own, since a child's peak memory starts at that of its parent.
        with path.open("w") as file:
            generator = [sys.executable, str(HERE / "families.py"), family, str(size), str(self.options.seed)]
            subprocess.run(generator, stdout=file, check=True)
        return path

    def bzrc(self, *arguments: str | Path) -> Run:
        return succeeding([self.options.bzrc, *arguments], self.folder)

    def heptc(self, *arguments: str | Path) -> list[str | Path]:
        library = ["-stdlib", self.options.heptc_lib] if self.options.heptc_lib else []
        return [self.options.heptc, *library, *arguments]

    def code_size(self, program: Path) -> int:
        return object_bytes(self.folder / f"{program.stem}_c" / f"{program.stem}.c")

    def scaling(self) -> Rows:
        yield ["`synth`", "small", "large", "ratio", "object code", "ratio", "peak memory"]
        series = {}
        for family, sizes in SCALES.items():
            programs = [self.program(family, size) for size in sizes]
            runs = [self.bzrc("synth", program) for program in programs]
            series[family] = [(2**size if family == "tree" else size, run.seconds) for size, run in zip(sizes, runs)]
            small, large = self.code_size(programs[0]), self.code_size(programs[-1])
            times = [duration(runs[0].seconds), duration(runs[-1].seconds), f"{runs[-1].seconds / runs[0].seconds:.1f}"]
            code = [f"{small / 1000:.1f} to {large / 1000:.1f} kB", f"{large / small:.1f}"]
            yield [f"{family} {sizes[0]} to {sizes[-1]}", *times, *code, f"{runs[-1].megabytes:.0f} MB"]
        if self.options.plot:
            self.options.plot.write_text(scaling_plot(series))

    def certificates(self) -> Rows:
        yield ["`synth`, CPU time", "`--certificate off`", "by default", "ratio", "completed"]
        for family, sizes in SCALES.items():
            for size in (sizes[0], sizes[-1]):
                program = self.program(family, size)
                off, on = (self.bzrc("synth", program, "--certificate", it).cpu_seconds for it in ("off", "auto"))
                printed = subprocess.check_output([self.options.bzrc, "synth", program], cwd=self.folder)
                completed = "no" if b"out of budget" in printed else "yes"
                yield [f"{family} {size}", duration(off), duration(on), f"{on / off:.2f}", completed]

    def large_inputs(self) -> Rows:
        yield ["`synth`, no contract", "time", "at ten times the size", "peak memory", "at ten times the size"]
        for family, size in (("equations", 100_000), ("disjunction", 10_000)):
            small, large = (self.bzrc("synth", self.program(family, count)) for count in (size, 10 * size))
            memory = [f"{run.megabytes:.0f} MB" for run in (small, large)]
            yield [f"{family} {size:,}", duration(small.seconds), duration(large.seconds), *memory]

    def timers(self) -> Rows:
        yield ["`synth`", "constant 1,000", "constant 10,000,000", "ratio"]
        for family, status in TIMERS:
            runs = []
            for constant in (1_000, 10_000_000):
                program = self.folder / f"{family.__name__}{constant}.ept"
                program.write_text(family(constant))
                runs.append(median([self.options.bzrc, "synth", program], self.folder))
                if runs[-1].status != status:
                    raise SystemExit(f"{program.name} ended with status {runs[-1].status}")
            ratio = f"{runs[1].cpu_seconds / runs[0].cpu_seconds:.1f}"
            yield [family.__name__, *(duration(run.cpu_seconds) for run in runs), ratio]

    def small_boards(self) -> Rows:
        yield ["plant and controller", "object code at `-Os`"]
        for program in (self.program("rooms", 4), HERE.parent / "examples" / "home.ept"):
            self.bzrc("synth", program)
            yield [program.name, f"{self.code_size(program):,} bytes"]

    def heptc_runtime(self) -> Path:
        library = self.options.heptc_lib or subprocess.check_output(self.heptc("-where"), text=True).strip()
        return Path(library) / "c"

    def against_sigali(self) -> Rows:
        yield ["source to C", "bzrc", "heptc and Sigali", "ratio", "bzrc's object code", "theirs", "ratio"]
        chain = Chain(self.heptc(), self.heptc_runtime(), self.options.sigali, self.options.limit)

        def row(program: Path, node: str) -> list[str]:
            ours, size = self.bzrc("synth", program).cpu_seconds, self.code_size(program)
            theirs = chain.build(program, node, self.folder / f"{program.stem}-chain")
            if isinstance(theirs, str):
                return [program.name, duration(ours), theirs, "", f"{size:,} bytes", "", ""]
            times = [duration(ours), duration(theirs.cpu_seconds), f"{theirs.cpu_seconds / ours:,.0f}"]
            sizes = [f"{size:,} bytes", f"{theirs.object_bytes:,} bytes", f"{theirs.object_bytes / size:.1f}"]
            return [program.name, *times, *sizes]

        for tasks in itertools.count(4):
            cells = row(self.program("mutex", tasks), "main")
            yield cells
            if not cells[-1]:
                break
        yield row(HERE.parent / "examples" / "home.ept", "home")

    def against_heptc(self) -> Rows:
        yield ["program", "`bzrc synth`", "heptc, with no synthesis", "heptc / bzrc"]
        programs = [(self.program("mutex", 100), ["-target", "z3z"])]
        for source in sorted(self.options.programs.glob("*.ept")) if self.options.programs else []:
            programs.append((Path(shutil.copyfile(source, self.folder / source.name)), []))
        for program, more in programs:
            ours = self.bzrc("synth", program, "-o", "ours")
            theirs = median(self.heptc("-target", "c", *more, program.name), self.folder)
            remark = "" if theirs.status == 0 else " (ends in an error)"
            ratio = f"{theirs.seconds / ours.seconds:.1f}"
            yield [program.name, duration(ours.seconds), duration(theirs.seconds) + remark, ratio]

    def step_time(self) -> Rows:
        yield ["one step at `-O2`", "bzrc", "heptc", "heptc `-O`", "best heptc / bzrc"]
        steps = 2_000_000
        compilers: list[list[str | Path]] = [
            [self.options.bzrc, "synth"],
            self.heptc("-target", "c"),
            self.heptc("-target", "c", "-O"),
        ]
        for source in sorted((HERE / "programs").glob("*.ept")):
            times, digests = [], set()
            for rank, compiler in enumerate(compilers):
                place = self.folder / f"{source.stem}-{rank}"
                place.mkdir()
                shutil.copyfile(source, place / "program.ept")
                subprocess.run([*compiler, "program.ept"], cwd=place, check=True, stdout=subprocess.DEVNULL)
                includes = ["-Iprogram_c", f"-I{self.heptc_runtime()}"]
                files = [HERE / "programs" / "driver.c", *place.glob("program_c/*.c")]
                subprocess.run(["gcc", "-O2", "-fwrapv", *includes, *files, "-o", "steps"], cwd=place, check=True)
                digests.add(subprocess.check_output([place / "steps", "10000"]))
                times.append(succeeding([place / "steps", str(steps)], place).seconds / steps)
            if len(digests) > 1:
                raise SystemExit(f"the compilers disagree on {source.name}")
            yield [source.name, *(f"{time * 1e9:.1f} ns" for time in times), f"{min(times[1:]) / times[0]:.2f}"]

    def against_abssynthe(self) -> Rows:
        yield ["program", "`bzrc check`", "AbsSynthe on its game", "AbsSynthe / bzrc"]
        for family in ("mutex", "ring", "budget"):
            program = self.program(family, 100)
            once([self.options.bzrc, "synth", program, "--emit", "aiger"], self.folder, 300)
            ours = self.bzrc("check", program)
            theirs = median([self.options.abssynthe, f"{program.stem}_aiger/main.aag"], self.folder, self.options.limit)
            if theirs.status not in (None, 10):
                raise SystemExit(f"AbsSynthe ended with status {theirs.status} on {program.name}")
            over = "over " if theirs.status is None else ""
            ratio = f"{over}{theirs.seconds / ours.seconds:.0f}"
            yield [program.name, duration(ours.seconds), over + duration(theirs.seconds), ratio]

    def against_slugs(self) -> Rows:
        yield ["buckets, emptied, capacity, poured", "verdict", "`bzrc check`", "slugs", "slugs / bzrc"]
        slugs, limit = self.options.slugs, self.options.limit
        for game in GAMES:
            program, structured, plain = (self.folder / (game.name() + end) for end in (".ept", ".spec", ".slugsin"))
            program.write_text(game.contract())
            structured.write_text(game.specification())
            compiler = [sys.executable, slugs / "tools" / "StructuredSlugsParser" / "compiler.py", structured]
            plain.write_bytes(subprocess.check_output(compiler, stderr=subprocess.DEVNULL))
            ours = median([self.options.bzrc, "check", program], self.folder, limit)
            theirs = median([slugs / "src" / "slugs", plain], self.folder, limit)
            verdict = {0: "realizable", 3: "unrealizable", None: "undecided", 4: "undecided"}[ours.status]
            if theirs.status is not None and verdict != "undecided":
                report = subprocess.check_output([slugs / "src" / "slugs", plain], stderr=subprocess.STDOUT, text=True)
                if f"is {verdict}" not in report:
                    raise SystemExit(f"the solvers disagree on {game.name()}")
            over = "over " if theirs.status is None else ""
            ratio = "" if verdict == "undecided" else f"{over}{theirs.seconds / ours.seconds:.1f}"
            sizes = f"{game.buckets}, {game.emptied}, {game.capacity}, {game.poured}"
            yield [sizes, verdict, duration(ours.seconds), over + duration(theirs.seconds), ratio]

    def competition(self) -> Rows:
        games = sorted(self.options.games.glob("*.aag"))
        yield [f"{len(games)} games, 10 s each", "solved", "wrong", "solved by it alone"]
        solvers = {"bzrc": [self.options.bzrc, "aiger"], "AbsSynthe": [self.options.abssynthe]}
        verdicts = {
            name: {game: once([*command, game], self.folder, 10).status for game in games}
            for name, command in solvers.items()
        }
        recorded = {game: 10 if "STATUS : realizable" in game.read_text(errors="replace") else 20 for game in games}
        solved = {name: {game for game in games if own[game] == recorded[game]} for name, own in verdicts.items()}
        for name, own in verdicts.items():
            wrong = sum(own[game] == 30 - recorded[game] for game in games)
            alone = solved[name].difference(*(others for peer, others in solved.items() if peer != name))
            yield [name, str(len(solved[name])), str(wrong), ", ".join(sorted(game.stem for game in alone)) or "none"]


def print_table(rows: Iterable[list[str]]) -> None:
    for rank, row in enumerate(rows):
        print("| " + " | ".join(row) + " |", flush=True)
        if rank == 0:
            print("|" + " --- |" * len(row))
    print()


def main() -> None:
    def path(text: str) -> Path:
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help="the names of the sections to run [default: all]")
    parser.add_argument("--bzrc", type=path, help="the binary [default: build the release one]")
    parser.add_argument("--heptc", type=path, help="heptc 1.05")
    parser.add_argument("--heptc-lib", type=path, help="its library folder, if it is not installed")
    parser.add_argument("--sigali", type=path, help="Sigali 2.4: the folder of its bin/ and lib/")
    parser.add_argument("--abssynthe", type=path, help="AbsSynthe")
    parser.add_argument("--slugs", type=path, help="slugs: the folder of its src/ and tools/, once built")
    parser.add_argument("--programs", type=path, help="a folder of realizable programs to compare with heptc on")
    parser.add_argument("--games", type=path, help="a folder of SYNTCOMP games that record their verdicts")
    parser.add_argument("--limit", type=float, default=120, help="seconds for a peer on a generated program")
    parser.add_argument("--seed", type=int, default=1, help="shuffles the generated programs")
    parser.add_argument("--plot", type=path, help="where to write the scaling plot")
    options = parser.parse_args()
    if not options.bzrc:
        subprocess.run(["cargo", "build", "--release"], cwd=HERE.parent, check=True)
        options.bzrc = HERE.parent / "target" / "release" / "bzrc"

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options, Path(folder))
        sections: list[tuple[Callable[[], Rows], object]] = [
            (bench.scaling, True),
            (bench.certificates, True),
            (bench.large_inputs, True),
            (bench.timers, True),
            (bench.small_boards, True),
            (bench.against_sigali, options.heptc and options.sigali),
            (bench.against_heptc, options.heptc),
            (bench.step_time, options.heptc),
            (bench.against_abssynthe, options.abssynthe),
            (bench.against_slugs, options.slugs),
            (bench.competition, options.abssynthe and options.games),
        ]
        names = [section.__name__ for section, _ in sections]
        if not set(options.sections) <= set(names):
            parser.error(f"the sections are {', '.join(names)}")
        for section, possible in sections:
            if possible and section.__name__ in (options.sections or names):
                print_table(section())


if __name__ == "__main__":
    main()
