"""Programs whose fixpoints would take a step for each value of a counter, for any constant."""

from collections.abc import Callable


def alarm(delay: int) -> str:
    """Unrealizable: the siren must follow a timer that a key stops, and must not stop with it."""
    return f"""node main(motion, key : bool) returns (siren : bool)
contract
  var waited : int; counting : bool;
  let
    counting = motion or ((false fby counting) & not key);
    waited = if motion or not counting then 0 else (0 fby waited) + (if (0 fby waited) < {delay} then 1 else 0)
  tel
  enforce siren = (waited = {delay}) & ((false fby siren) => (siren or motion))
  with (sound : bool)
let siren = sound tel
"""


def quota(day: int) -> str:
    """A fan idles when it may, and has to run for a third of each day."""
    return f"""node main() returns (clock, aired : int)
contract
  enforce (clock = {day - 1}) => (aired >= {day // 3})
  with (idle : bool)
let
  clock = 0 fby (if clock = {day - 1} then 0 else clock + 1);
  aired = (if clock = 0 then 0 else 0 fby aired) + (if idle then 0 else 1)
tel
"""


def lift(height: int) -> str:
    """A lift that would rather wait has to come down from any height."""
    return f"""node main(start : int) returns (level : int)
contract
  assume 0 <= start & start <= {height}
  attractive level = 0
  with (wait, rise : bool)
let level = start -> pre level + (if wait then 0 else if rise then 1 else -1) tel
"""


# Each with the exit status of its verdict.
TIMERS: list[tuple[Callable[[int], str], int]] = [(alarm, 3), (quota, 0), (lift, 0)]
