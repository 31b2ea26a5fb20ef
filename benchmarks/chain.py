"""The chain that bzrc replaces: heptc, Sigali, and heptc again on the controller that Sigali wrote."""

import math
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from measure import Command, median, object_bytes


@dataclass(frozen=True)
class Built:
    cpu_seconds: float
    object_bytes: int


@dataclass(frozen=True)
class Chain:
    heptc: Command
    runtime: Path
    """The folder of heptc's pervasives.h."""
    sigali: Path
    """The folder of Sigali's bin/ and lib/."""
    limit: float
    """CPU seconds for each step."""

    def build(self, source: Path, node: str, folder: Path) -> Built | str:
        """From the source to C, in a new folder. Gives the step that failed, if one did."""
        folder.mkdir()
        shutil.copyfile(source, folder / source.name)
        heptc, controller = shlex.join(map(str, self.heptc)), f"{node}_controller"
        library, sigali = shlex.quote(f".:{self.sigali / 'lib'}"), shlex.quote(str(self.sigali / "bin" / "sigali"))
        problem = f"{source.stem}_z3z/{node}.z3z"
        steps = [
            ("heptc", f"{heptc} -target c -target z3z {source.name}", problem),
            ("Sigali", f"SIGALI_PATH={library} {sigali} < {problem}", f"{controller}.ept"),
            ("heptc on the controller", f"{heptc} -target c {controller}.ept", f"{controller}_c/{controller}.c"),
        ]
        cpu_seconds = 0.0
        for name, script, result in steps:
            # The limit is on CPU time, so that a busy machine does not count against the chain.
            run = median(["sh", "-c", f"ulimit -t {math.ceil(self.limit)}; {script}"], folder, 10 * self.limit)
            cpu_seconds += run.cpu_seconds
            if run.status != 0 or not (folder / result).exists():
                timed_out = run.status is None or run.cpu_seconds > 0.95 * self.limit
                return f"no answer from {name} in {self.limit:.0f} s" if timed_out else f"{name} fails"
        flags = [f"-I{self.runtime}", f"-I{folder / f'{controller}_c'}"]
        sources = [folder / f"{module}_c" / f"{module}.c" for module in (source.stem, controller)]
        return Built(cpu_seconds, sum(object_bytes(file, *flags) for file in sources))
