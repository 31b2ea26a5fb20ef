% The intervals ]S, T]: each starts after an S, and ends with the next T. %
module INTERVALS =

  % Whether the instant lies in an interval, at each X, S or T. %
  process INSIDE_INTERVAL = ( ? X; event S, T; ! boolean INSIDE; )
    (| INSIDE ^= X ^+ S ^+ T
     | OPEN := (false when T) default (true when S) default INSIDE
     | INSIDE := OPEN $ 1 init false
     |) where boolean OPEN; end;

  % X in ]S, T] %
  process IN_INTERVAL = ( ? X; event S, T; ! Y; )
    (| Y := X when INSIDE_INTERVAL(X, S, T) |);

  % X not in ]S, T] %
  process NOT_IN_INTERVAL = ( ? X; event S, T; ! Y; )
    (| Y := X when not INSIDE_INTERVAL(X, S, T) |);

  % #X in ]S, T]: at each X of an interval, its rank there, from 1. %
  process COUNT_IN_INTERVAL = ( ? X; event S, T; ! integer Y; )
    (| COUNTED := ^IN_INTERVAL(X, S, T)
     | COUNT ^= S ^+ COUNTED
     | RANK := (COUNT $ 1 init 0) + 1
     | COUNT := (0 when S) default RANK
     | Y := RANK when COUNTED
     |) where event COUNTED; integer COUNT, RANK; end;
end;
