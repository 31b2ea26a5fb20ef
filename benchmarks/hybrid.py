"""Times hybrid nodes against SciPy's solve_ivp at the same accuracy, and chains of 100 and 1,000 tanks.

usage: hybrid.py BZRC

Times are CPU times. A run of bzrc is shorter than the start of a process, so the model is restarted many times
within one run, and a run without restarts is subtracted. SciPy gets its fastest method, at the loosest tolerance that
is as accurate as bzrc at --rtol 1e-9, or is within 1e-9.
"""

import math
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scipy.integrate import solve_ivp  # type: ignore[import-untyped, import-not-found, unused-ignore]

PLANTS = Path(__file__).with_name("programs")
REPEATS = 3
# Enough restarts to outweigh the start of a process, whose time varies.
RESTARTS, STIFF_RESTARTS = 1000, 20
TOLERANCES = [1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12]

State = Sequence[float]
# What a flow holds constant. A jump changes it and the state in place.
Mode = dict[str, float]
Function = Callable[[State, Mode], Any]
Jump = Callable[[list[float], Mode], None]


@dataclass
class Plant:
    node: str
    until: float
    start: list[float]
    derivatives: Function
    # Each gives -1 in a mode in which it is not watched, so that it does not occur again as the solver restarts.
    crossings: list[tuple[Function, Jump]] = field(default_factory=list)
    mode: Mode = field(default_factory=dict)
    period: float = math.inf
    tick: Jump = lambda state, mode: None
    methods: Sequence[str] = ("RK45", "DOP853", "LSODA")


def bounce(state: list[float], mode: Mode) -> None:
    state[:] = [1e-300, -0.8 * state[1]]


def restart(state: list[float], mode: Mode) -> None:
    state[0] = 0


def topple(state: list[float], mode: Mode) -> None:
    state[0] += 10
    mode["on"] = 1


def exchange(state: list[float], mode: Mode) -> None:
    state[:] = [-4 * state[1], -3 * state[0]]


def toggle(state: list[float], mode: Mode) -> None:
    mode["on"] = 1 - mode["on"]


def correct(state: list[float], mode: Mode) -> None:
    mode["integral"] += 0.1 * (1 - state[0])
    mode["command"] = 2 * (1 - state[0]) + mode["integral"]


def guard(state: list[float], mode: Mode) -> None:
    mode["on"] = float(state[0] <= 8)


def alternate(when_off: Function, when_on: Function) -> list[tuple[Function, Jump]]:
    return [(lambda x, m: when_on(x, m) if m["on"] else when_off(x, m), toggle)]


def oscillator(node: str, until: float, damping: float, methods: Sequence[str]) -> Plant:
    crossings = alternate(lambda x, m: -x[0], lambda x, m: x[0])
    return Plant(
        node, until, [2, 0], lambda x, m: [x[1], damping * (1 - x[0] ** 2) * x[1] - x[0]], crossings, methods=methods
    )


def ball(until: float) -> Plant:
    return Plant("ball", until, [10, 0], lambda x, m: [x[1], -9.81], [(lambda x, m: -x[0], bounce)])


def clutch(x: State, m: Mode) -> State:
    return [x[2] / 6, x[2] / 6, 1] if m["on"] else [x[2] / 2 - 1, 0.5, 1]


def two_tanks(x: State, m: Mode) -> State:
    return [0.5 * math.sqrt(abs(x[1])) - 0.4 * math.sqrt(abs(x[0])), 0.8 - 0.6 * m["on"] - 0.5 * math.sqrt(abs(x[1]))]


MODELS = {
    "ball": ball(10),
    "ball, near its pile-up": ball(12.84),
    "sawtooth": Plant("sawtooth", 10.5, [0], lambda x, m: [1], [(lambda x, m: x[0] - 1, restart)]),
    "cascade": Plant("dominoes", 2, [0, 0], lambda x, m: [1, 1], [(lambda x, m: -1 if m["on"] else x[1] - 1, topple)]),
    "swap": Plant("exchange", 9, [0, 0], lambda x, m: [x[1], 1], [(lambda x, m: x[1] - 2, exchange)]),
    "clutch": Plant(
        "clutch",
        6,
        [1, 0, 0],
        clutch,
        alternate(lambda x, m: x[1] - x[0] if x[2] < 4.5 else -1, lambda x, m: x[2] - 4.5),
    ),
    "thermostat": Plant(
        "thermostat",
        30,
        [20],
        lambda x, m: [3 - 2 * m["on"] - 0.1 * x[0]],
        alternate(lambda x, m: x[0] - 22, lambda x, m: 18 - x[0]),
    ),
    "two tanks": Plant("two_tanks", 40, [0.5, 1], two_tanks, alternate(lambda x, m: x[0] - 1.5, lambda x, m: 1 - x[0])),
    "Van der Pol": oscillator("van_der_pol", 20, 1, ["RK45", "DOP853", "LSODA"]),
    "Van der Pol, stiff": oscillator("van_der_pol_stiff", 3000, 1000, ["LSODA", "Radau"]),
    "sampled PI": Plant(
        "sampled_pi", 5.05, [0], lambda x, m: [m["command"] - x[0]], [], {"command": 0, "integral": 0}, 0.1, correct
    ),
    "controlled tank": Plant("controlled_tank", 30.25, [2], lambda x, m: [m["on"] - x[0] / 10], [], {}, 0.5, guard),
}


def with_scipy(plant: Plant, method: str, rtol: float) -> float:
    now, state, mode, ticks = 0.0, list(plant.start), {"on": 0.0, **plant.mode}, 1
    events: list[Any] = [lambda t, x, crossing=crossing: crossing(x, mode) for crossing, _ in plant.crossings]
    for event in events:
        event.terminal, event.direction = True, 1
    while now < plant.until:
        span = (now, min(plant.until, ticks * plant.period))
        options = {"method": method, "rtol": rtol, "atol": rtol / 1000, "events": events or None}
        flow = solve_ivp(lambda t, x: plant.derivatives(x, mode), span, state, **options)
        now, state = flow.t[-1], list(flow.y[:, -1])
        if flow.status == 1:
            next(jump for (_, jump), times in zip(plant.crossings, flow.t_events, strict=True) if len(times))(
                state, mode
            )
        elif now < plant.until:
            plant.tick(state, mode)
            ticks += 1
    return float(state[0])


def time_scipy(plant: Plant, accuracy: float) -> tuple[float, str]:
    """The time of the fastest method, and its name. If none is as accurate, each has the tightest tolerance."""
    exact, times = with_scipy(plant, "LSODA" if "Radau" in plant.methods else "DOP853", 1e-13), []
    for method in plant.methods:
        rtol = next((it for it in TOLERANCES if abs(with_scipy(plant, method, it) - exact) <= accuracy), TOLERANCES[-1])
        for _ in range(REPEATS):
            start = time.process_time()
            with_scipy(plant, method, rtol)
            times.append((time.process_time() - start, f"{method} at {rtol:.0e}"))
    return min(times)


def with_bzrc(bzrc: str, call: str, length: float, runs: int, rtol: float = 1e-9) -> tuple[float, float]:
    """The least CPU time of a command that runs the model so many times over, and its last value."""
    with tempfile.TemporaryDirectory() as folder:
        body = f"y = Plants.{call}()" if runs == 1 else f"reset y = Plants.{call}() every period({length:.6f})"
        Path(folder, "timed.ept").write_text(f"hybrid main() returns (y : float) let {body} tel")
        command = [bzrc, "run", f"{folder}/timed.ept", "-I", str(PLANTS), "--node", "main", "--rtol", str(rtol)]
        times = []
        for _ in range(REPEATS):
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            done = subprocess.run([*command, "--until", str(runs * length)], check=True, stdout=subprocess.PIPE)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times), float(done.stdout.split()[-1])


def main(bzrc: str) -> None:
    print("| model | whole command | bzrc | SciPy | ratio | SciPy's method | bzrc's error |\n" + "| --- " * 7 + "|")
    for name, plant in MODELS.items():
        whole, value = with_bzrc(bzrc, plant.node, plant.until, 1)
        restarts = STIFF_RESTARTS if "Radau" in plant.methods else RESTARTS
        own = (with_bzrc(bzrc, plant.node, plant.until, restarts + 1)[0] - whole) / restarts
        error = abs(value - with_bzrc(bzrc, plant.node, plant.until, 1, 1e-11)[1])
        assert abs(value - with_scipy(plant, "LSODA", 1e-11)) < 1e-5, f"the two disagree on {name}"
        theirs, method = time_scipy(plant, max(error, 1e-9))
        times = " | ".join(f"{1000 * seconds:.3g} ms" for seconds in (whole, own, theirs))
        print(f"| {name} | {times} | {theirs / own:.0f} | {method} | {error:.0e} |", flush=True)
    short, long = (with_bzrc(bzrc, f"chain<<{tanks}>>", 200, 1)[0] for tanks in (100, 1000))
    print(
        f"\n100 tanks take {1000 * short:.3g} ms, and 1,000 take {1000 * long:.3g} ms: {long / short:.1f} times as long."
    )


if __name__ == "__main__":
    main(sys.argv[1])
