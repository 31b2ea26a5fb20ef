#!/usr/bin/env python3
"""Measures `bzrc synth` on the arbiter and the lift of the GR(1) papers, beside the verdict of slugs.

Both tools get the same game. A client waits from its request until the controller is at its number. The arbiter may
go to any number, and the lift only to a neighbour.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import duration, median, object_bytes, succeeding

SIZES = [8, 16, 32, 64]

CLIENT = """node client(place : int; request : bool; number : int) returns (served : bool)
let served = place = number or not request & (true fby served) tel
"""
MOVES = {"arbiter": ("true", "choice"), "lift": ("-1 <= choice & choice <= 1", "(0 fby place) + choice")}


def program(family: str, clients: int) -> str:
    limit, place = MOVES[family]
    return f"""{CLIENT}
node main(request : bool^{clients}) returns (served : bool^{clients}; place : int)
contract
  enforce {limit} & 0 <= place & place < {clients}
  recurrent served
  with (choice : int)
let
  place = {place};
  served = mapi<<{clients}>> client<(place)>(request)
tel
"""


def specification(family: str, clients: int) -> str:
    """In the prefix notation of slugs. `clients` is a power of two, so every code of the place is one."""
    bits = [f"place{weight}" for weight in range(clients.bit_length() - 1)]

    def at(number: int, prime: str = "'") -> str:
        literals = [("" if number >> weight & 1 else "! ") + bit + prime for weight, bit in enumerate(bits)]
        return "& " * (len(bits) - 1) + " ".join(literals)

    def step(number: int) -> str:
        near = [at(other) for other in (number - 1, number, number + 1) if 0 <= other < clients]
        return f"| ! {at(number, '')} " + "| " * (len(near) - 1) + " ".join(near)

    numbers = range(clients)
    served = [f"served{number}" for number in numbers]
    sections = {
        "INPUT": [f"request{number}" for number in numbers],
        "OUTPUT": bits + served,
        "SYS_INIT": [at(0, ""), *served],
        "SYS_TRANS": [f"! ^ served{n}' | {at(n)} & ! request{n}' served{n}" for n in numbers]
        + [step(number) for number in numbers if family == "lift"],
        "SYS_LIVENESS": served,
    }
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items())


def rows(bzrc: Path, slugs: Path | None, limit: float, folder: Path) -> Iterator[list[str]]:
    yield ["game", "`bzrc synth`", "object code", "to half the size", "slugs' verdict", "slugs / bzrc"]
    yield ["---"] * 6
    for family in MOVES:
        smaller, has_given_up = None, False
        for clients in SIZES:
            stem = f"{family}{clients}"
            (folder / f"{stem}.ept").write_text(program(family, clients))
            own = succeeding([bzrc, "synth", f"{stem}.ept"], folder).cpu_seconds
            size = object_bytes(folder / f"{stem}_c" / f"{stem}.c")
            row = [f"{family} {clients}", duration(own), f"{size:,} bytes", f"{size / smaller:.1f}" if smaller else ""]
            smaller = size
            if not slugs or has_given_up:
                yield [*row, "", ""]
                continue
            (folder / f"{stem}.slugsin").write_text(specification(family, clients))
            command: list[str | Path] = [slugs, f"{stem}.slugsin"]
            peer = median(command, folder, limit)
            has_given_up = peer.status is None
            if clients == SIZES[0]:
                said = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
                if "is realizable" not in said.stdout + said.stderr:
                    raise SystemExit(f"slugs does not win {stem}")
            over = "over " if has_given_up else ""
            yield [*row, over + duration(peer.cpu_seconds), f"{over}{peer.cpu_seconds / own:,.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bzrc", type=Path, help="the binary, from a release build")
    parser.add_argument("--slugs", type=Path, help="the binary of slugs")
    parser.add_argument("--limit", type=float, default=60, help="seconds after which slugs is stopped")
    options = parser.parse_args()
    slugs = options.slugs and options.slugs.resolve()
    with tempfile.TemporaryDirectory() as folder:
        for row in rows(options.bzrc.resolve(), slugs, options.limit, Path(folder)):
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
