"""The game of Cinderella and her stepmother, as a contract and as a specification for slugs.

In each round the stepmother pours some units into a ring of buckets, and Cinderella then empties a few neighbouring
ones. No bucket may overflow.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cinderella:
    buckets: int
    emptied: int
    capacity: int
    poured: int

    def name(self) -> str:
        return f"buckets_{self.buckets}_{self.emptied}_{self.capacity}of{self.poured}"

    def starts(self, bucket: int) -> list[int]:
        """The places from which Cinderella empties this bucket."""
        return [(bucket - step) % self.buckets for step in range(self.emptied)]

    def contract(self) -> str:
        ring = range(self.buckets)
        bounds = [f"0 <= in{i} & in{i} <= {self.poured}" for i in ring]
        lines = [
            "type start = " + " | ".join(f"At{i}" for i in ring),
            f"node main({', '.join(f'in{i}' for i in ring)} : int)",
            f"returns ({', '.join(f'full{i}' for i in ring)} : int)",
            "contract",
            f"  assume {' & '.join(bounds)} & {' + '.join(f'in{i}' for i in ring)} <= {self.poured}",
            "  enforce " + " & ".join(f"full{i} <= {self.capacity}" for i in ring),
            "  with (place : start)",
            "let",
        ]
        for i in ring:
            is_emptied = " or ".join(f"place = At{start}" for start in self.starts(i))
            lines.append(f"  full{i} = in{i} + (0 fby (if {is_emptied} then 0 else full{i}));")
        return "\n".join([*lines, "tel", ""])

    def specification(self) -> str:
        """In the structured format. The range of an output is what forbids an overflow."""
        ring = range(self.buckets)
        lines = ["[INPUT]", *(f"in{i}:0...{self.poured}" for i in ring)]
        lines += ["[OUTPUT]", f"at:0...{self.buckets - 1}", *(f"full{i}:0...{self.capacity}" for i in ring)]
        lines += ["[ENV_INIT]", *(f"in{i} = 0" for i in ring), "[SYS_INIT]", *(f"full{i} = 0" for i in ring)]
        lines += ["[ENV_TRANS]", " + ".join(f"in{i}'" for i in ring) + f" <= {self.poured}", "[SYS_TRANS]"]
        for i in ring:
            is_emptied = " | ".join(f"(at = {start})" for start in self.starts(i))
            lines += [f"({is_emptied}) -> (full{i}' = in{i}')", f"({is_emptied}) | (full{i}' = full{i} + in{i}')"]
        return "\n".join([*lines, ""])


# For each ring, the last capacity that loses and the first that wins.
GAMES = [
    Cinderella(buckets, emptied, capacity + more, poured)
    for buckets, emptied, capacity, poured in [(5, 2, 6, 4), (5, 3, 12, 9), (6, 1, 14, 5), (6, 2, 13, 6), (6, 3, 10, 6)]
    for more in (0, 1)
] + [Cinderella(6, 1, 29, 10), Cinderella(7, 1, 33, 10)]
