% A canal lock. The keeper asks for the gates that he wants open, and the controller overrules him
  where that would join the two reaches, or open a gate against the water. %
process LOCK =
  ( ? boolean fill, drain, upper, lower;
    ! integer level; boolean upper_open, lower_open; )
  (| fill ^= drain ^= upper ^= lower ^= level
   | when fill ^# when drain
   | before := level $ 1 init 0
   | rises := fill and before < 3 and not (lower_open $ 1 init false)
   | falls := drain and before > 0 and not (upper_open $ 1 init false)
   | level := (before + 1 when rises) default (before - 1 when falls) default before
   | upper_open := upper
   | lower_open := lower
   | SIGALI(Controllable(upper))
   | SIGALI(Controllable(lower))
   | SIGALI(S_Security(B_False(upper_open and level < 3)))
   | SIGALI(S_Security(B_False(lower_open and level > 0)))
   | SIGALI(S_Reachable(B_True(level = 3)))
   |)
  where
    use SIGALI;
    integer before;
    boolean rises, falls;
  end;
