"""families.py FAMILY SIZE SEED: prints a realizable program, whose node to control is `main`."""

import random
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise


def task(transition: str) -> str:
    return f"""node task(ask, grant, finish : bool) returns (working : bool)
let
  automaton
    state Asleep do working = false {transition} ask & grant then Working | ask then Pending
    state Pending do working = false {transition} grant then Working
    state Working do working = true {transition} finish then Asleep
  end
tel
"""


ZONE = """node zone(present_, glare, mild, light, shade, burn : bool) returns (lit, shaded, burning, glowing : bool)
let
  lit = light;
  automaton
    state Raised do shaded = false unless glare & shade then Lowered
    state Lowered do shaded = true unless not (glare & shade) then Raised
  end;
  automaton
    state Cold do (burning, glowing) = (false, false) until present_ & burn & not mild then Lighting
    state Lighting do (burning, glowing) = (true, false) until burn then Glowing | true then Cold
    state Glowing do (burning, glowing) = (true, true) until mild or not burn then Cold
  end
tel
"""


def numbered(count: int, *stems: str) -> list[str]:
    return [f"{stem}{index}" for stem in stems for index in range(count)]


@dataclass
class Node:
    """A node whose ports, controllables and locals are all Boolean."""

    inputs: list[str]
    outputs: list[str]
    controllables: list[str]
    equations: list[str]
    goal: str
    monitors: list[tuple[str, str, str]] = field(default_factory=list)
    locals: list[str] = field(default_factory=list)
    assumption: str = ""

    def text(self, name: str, shuffle: random.Random | None) -> str:
        """Shuffling the inputs and the equations hides any help that their order would give."""
        if shuffle:
            shuffle.shuffle(self.inputs)
            shuffle.shuffle(self.equations)
            shuffle.shuffle(self.monitors)
        parts = [f"node {name}({', '.join(self.inputs)} : bool) returns ({', '.join(self.outputs)} : bool)", "contract"]
        if self.monitors:
            parts.append("var " + "\n".join(f"{variable} : {kind};" for variable, kind, _ in self.monitors))
            parts.append("let " + "\n".join(f"{variable} = {value};" for variable, _, value in self.monitors) + " tel")
        if self.assumption:
            parts.append(f"assume {self.assumption}")
        parts.append(f"enforce {self.goal}\nwith ({', '.join(self.controllables)} : bool)")
        if self.locals:
            parts.append(f"var {', '.join(self.locals)} : bool;")
        return "\n".join([*parts, "let", ";\n".join(self.equations), "tel\n"])


def tasks(count: int, goal: str, monitors: list[tuple[str, str, str]], shuffle: random.Random | None) -> str:
    calls = [f"on{k} = inlined task(ask{k}, grant{k}, finish{k})" for k in range(count)]
    node = Node(
        numbered(count, "ask", "finish"), numbered(count, "on"), numbered(count, "grant"), calls, goal, monitors
    )
    return task("until") + node.text("main", shuffle)


def crowding(count: int) -> list[tuple[str, str, str]]:
    """`some{k}` and `clash{k}` say whether one, and whether two, of the tasks up to k are on."""
    some = [(f"some{k}", "bool", f"on{k}" + (f" or some{k - 1}" if k else "")) for k in range(count)]
    clash = [(f"clash{k}", "bool", f"clash{k - 1} or some{k - 1} & on{k}" if k else "false") for k in range(count)]
    return some + clash


def mutex(count: int, shuffle: random.Random | None) -> str:
    """At most one task is on."""
    return tasks(count, f"not clash{count - 1}", crowding(count), shuffle)


def ring(count: int, shuffle: random.Random | None) -> str:
    """No two neighbours on a ring are on."""
    return tasks(count, " & ".join(f"not (on{k} & on{(k + 1) % count})" for k in range(count)), [], shuffle)


def budget(count: int, shuffle: random.Random | None) -> str:
    """Tasks that weigh from 1 to 7 share a budget of about a quarter of their total."""
    sums = [
        (f"sum{k}", "int", (f"sum{k - 1} + " if k else "") + f"(if on{k} then {1 + 3 * k % 7} else 0)")
        for k in range(count)
    ]
    return tasks(count, f"sum{count - 1} <= {count + 4}", sums, shuffle)


def rooms(count: int, shuffle: random.Random | None) -> str:
    """Rooms with rules of their own, which share one input."""
    rule = "(lit{0} = (fire or here{0})) & (fire => not shaded{0}) & ((false fby fire) => not glowing{0})"
    call = "(lit{0}, shaded{0}, burning{0}, glowing{0}) = inlined zone(here{0}, sun{0}, mild{0}, a{0}, b{0}, c{0})"
    node = Node(
        ["fire", *numbered(count, "here", "sun", "mild")],
        numbered(count, "lit", "shaded", "burning", "glowing"),
        numbered(count, "a", "b", "c"),
        [call.format(k) for k in range(count)],
        " & ".join(numbered(count, "fine")),
        [(f"fine{k}", "bool", rule.format(k)) for k in range(count)],
    )
    return ZONE + node.text("main", shuffle)


def belts(length: int, shuffle: random.Random | None) -> str:
    """Two conveyors of unequal lengths must not deliver at once, which takes a deep fixpoint."""
    equations: list[str] = []
    places: list[str] = []
    for belt, size in (("short", length), ("long", length + 3)):
        chain = [f"(offer_{belt} & take_{belt})", *numbered(size, belt)]
        equations += [f"{later} = false fby {earlier}" for earlier, later in pairwise(chain)]
        equations.append(f"out_{belt} = {chain[-1]}")
        places += chain[1:]
    ports = [[f"{stem}_short", f"{stem}_long"] for stem in ("offer", "out", "take")]
    node = Node(ports[0], ports[1], ports[2], equations, "not (out_short & out_long)", locals=places)
    return node.text("main", shuffle)


def tree(depth: int, shuffle: random.Random | None) -> str:
    """2^depth exclusive tasks under a binary tree of contracts."""
    text = task("unless")
    for level in range(1, depth + 1):
        count = 2**level
        calls = []
        for side in range(2):
            mine = range(side * count // 2, (side + 1) * count // 2)
            results = ", ".join(f"on{k}" for k in mine)
            asks, finishes = (", ".join(f"{stem}{k}" for k in mine) for stem in ("ask", "finish"))
            leaf = f"{results} = inlined task({asks}, pass{side}, {finishes})"
            calls.append(leaf if level == 1 else f"({results}) = tier{level - 1}(pass{side}, {asks}, {finishes})")
        node = Node(
            ["token", *numbered(count, "ask", "finish")],
            numbered(count, "on"),
            numbered(2, "pass"),
            calls,
            f"not clash{count - 1} & (some{count - 1} => token)",
            crowding(count),
            assumption=f"(false fby some{count - 1}) => token",
        )
        text += node.text("main", shuffle) if level == depth else node.text(f"tier{level}", None)
    return text


def queues(count: int, _shuffle: random.Random | None) -> str:
    """Queues of 16 places for each queue, in a memory that has room for half of them all."""
    return f"""node line(comes, goes, opens : bool) returns (length : int; fits : bool)
let
  length = (0 fby length) + (if comes & opens then 1 else 0) - (if goes & (0 fby length) > 0 then 1 else 0);
  fits = length <= {16 * count}
tel
node main(comes, goes : bool^{count}) returns (lengths : int^{count}; fit : bool^{count})
contract enforce fold<<{count}>> (&) (fit, true) & fold<<{count}>> (+) (lengths, 0) <= {8 * count * count}
with (opens : bool^{count})
let (lengths, fit) = map<<{count}>> line(comes, goes, opens) tel
"""


def equations(count: int, shuffle: random.Random | None) -> str:
    """No contract: a long chain of equations."""
    chain = [f"v{k + 1} = (0 fby v{k}) + v{k}" for k in range(count)]
    if shuffle:
        shuffle.shuffle(chain)
    declared = ", ".join(numbered(count, "v")[1:])
    return f"node main(v0 : int) returns (v{count} : int)\nvar {declared} : int;\nlet\n" + ";\n".join(chain) + "\ntel\n"


def disjunction(count: int, _shuffle: random.Random | None) -> str:
    """No contract: one line with a long chain of `or`s."""
    tests = " or ".join(f"x = {3 * k}" for k in range(count))
    return f"node main(x : int) returns (hit : bool) let hit = {tests} tel\n"


FAMILIES: dict[str, Callable[[int, random.Random | None], str]] = {
    family.__name__: family for family in (mutex, ring, budget, rooms, belts, tree, queues, equations, disjunction)
}

if __name__ == "__main__":
    print(FAMILIES[sys.argv[1]](int(sys.argv[2]), random.Random(int(sys.argv[3]))), end="")
