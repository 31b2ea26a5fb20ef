% The mouse in the syntax of the paper, with its interval operators called as processes. %
process CLICKS = (integer DELTA) { ? event TICK, CLICK ! event SINGLE, DOUBLE }
  (| START := NOT_IN_INTERVAL {CLICK, START, RELAX}
   | (| AGE := COUNT_IN_INTERVAL {TICK, START, RELAX} cell event AGE
      | OLDER := AGE $1
      | AGE ^= CLICK default TICK
      | RELAX := TICK when (OLDER = (DELTA - 1)) |)
   | (| AGAIN := ((not START) default IN_INTERVAL {CLICK, START, RELAX}) cell RELAX
      | SINGLE := RELAX when (not AGAIN)
      | DOUBLE := RELAX when AGAIN |)
   |)
  where event START, RELAX; integer AGE, OLDER init 0; logical AGAIN
end

process MOUSE = { ? event TICK, CLICK ! event SINGLE, DOUBLE } (| CLICKS(3) |) end

% With one root: the events are polled. %
process POLLED = { ? logical TICKS, CLICKS ! event SINGLE, DOUBLE }
  (| TICKS ^= CLICKS | TICK := when TICKS | CLICK := when CLICKS | MOUSE() |)
end
