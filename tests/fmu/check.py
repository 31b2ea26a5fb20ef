"""Validates FMUs with FMPy, simulates them through both interfaces, and compares them with `bzrc run`.

usage: check.py BZRC
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import fmpy  # type: ignore[import-untyped]
import numpy
from fmpy.validation import validate_fmu  # type: ignore[import-untyped]

MODELS = Path(__file__).with_name("models.ept")
INTERFACES = ["ModelExchange", "CoSimulation"]
UNTIL, EVERY = 8.0, 0.25
# The solver that FMPy brings for model exchange is held to 1e-10 at each step.
TOLERANCE = 1e-5
# An FMU numbers constructors from 1.
WORDS = {"false": 0.0, "true": 1.0, "Reverse": 1.0, "Neutral": 2.0, "Forward": 3.0}

Rows = list[list[float]]


def parse(text: str) -> Rows:
    return [[WORDS[cell] if cell in WORDS else float(cell) for cell in line.split()] for line in text.splitlines()]


def held(trace: str, columns: list[tuple[str, str]]) -> Any:
    """FMPy interpolates between rows, unless each change has a row for before it and one for after."""
    rows = parse(trace)
    doubled = [rows[0]]
    for row in [*rows[1:], [UNTIL + 1, *rows[-1][1:]]]:
        doubled += [[row[0], *doubled[-1][1:]], row]
    return numpy.array([tuple(row) for row in doubled], dtype=[("time", "f8"), *columns])


def compare(bzrc: str, node: str, options: list[str], expected: Rows, inputs: Any = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [bzrc, "synth", str(MODELS), "--emit", "fmu", "--node", node, "-o", folder, *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        path = f"{folder}/Models_{node}.fmu"
        assert validate_fmu(path) == [], validate_fmu(path)
        assert {"c-code", fmpy.platform} <= set(fmpy.supported_platforms(path))
        variables = fmpy.read_model_description(path).modelVariables
        names = ["time", *(variable.name for variable in variables if variable.causality == "output")]
        for interface in INTERFACES:
            result = fmpy.simulate_fmu(
                path, fmi_type=interface, stop_time=UNTIL, output_interval=EVERY, relative_tolerance=1e-10, input=inputs
            )
            # Of the rows of one time, the last is after its events.
            simulated = {round(row["time"], 9): [float(row[name]) for name in names] for row in result}
            assert len(expected) >= 16
            for row in expected:
                got = simulated[round(row[0], 9)]
                assert numpy.allclose(got, row, rtol=0, atol=TOLERANCE), f"{node}, {interface}: {got}, not {row}"


def run(bzrc: str, node: str, trace: str, *options: str) -> Rows:
    command = [bzrc, "run", str(MODELS), "--node", node, *options]
    return parse(subprocess.run(command, check=True, input=trace, text=True, stdout=subprocess.PIPE).stdout)


def hybrid(bzrc: str, node: str, trace: str = "", columns: list[tuple[str, str]] | None = None) -> None:
    rows = run(bzrc, node, trace, "--until", str(UNTIL), "--every", str(EVERY), "--rtol", "1e-11")
    # A co-simulation is read before it is given the inputs of the same time.
    changes = [row[0] for row in parse(trace)[1:]]
    expected = [row for row in rows if row[0] % EVERY == 0 and row[0] not in changes and row[0] < UNTIL]
    compare(bzrc, node, [], expected, held(trace, columns) if columns else None)


def discrete(bzrc: str) -> None:
    """Each instant lasts two intervals, and is compared in its middle."""
    instants = [f"{int(rank % 3 != 0)} {int(rank % 5 != 1)}" for rank in range(16)]
    outputs = run(bzrc, "share", "\n".join(instants))
    trace = "\n".join(f"{2 * EVERY * rank} {inputs}" for rank, inputs in enumerate(instants))
    expected = [[EVERY * (2 * rank + 1), *row] for rank, row in enumerate(outputs)]
    compare(bzrc, "share", ["--period", str(2 * EVERY)], expected, held(trace, [("cold[0]", "?"), ("cold[1]", "?")]))


def main(bzrc: str) -> None:
    nodes = ["ball", "house", "everything"]
    for node in nodes:
        hybrid(bzrc, node)
    trace = "0 Forward 1 false\n2 Forward 0.75 true\n2.5 Neutral 2 false\n3 Forward 1.5 false\n5 Reverse 1.5 false\n"
    hybrid(bzrc, "cart", trace, [("gear", "i4"), ("power", "f8"), ("home", "?")])
    discrete(bzrc)
    print(f"{(len(nodes) + 2) * len(INTERFACES)} passed, 0 failed")


if __name__ == "__main__":
    main(sys.argv[1])
