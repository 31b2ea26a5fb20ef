% Tells a double click from a single one. A first click opens an interval of DELTA ticks, at whose
  end the process says whether there was another. %
process CLICKS = { integer DELTA; }
  ( ? event TICK, CLICK;
    ! event SINGLE, DOUBLE; )
  (| START := CLICK not in ]START, RELAX]
   | AGE := (#TICK in ]START, RELAX]) cell ^AGE
   | AGE ^= CLICK ^+ TICK
   | RELAX := TICK when (AGE $ 1 init 0 = DELTA - 1)
   | AGAIN := ((not START) default (CLICK in ]START, RELAX])) cell RELAX
   | SINGLE := RELAX when not AGAIN
   | DOUBLE := RELAX when AGAIN
   |)
  where
    event START, RELAX;
    integer AGE;
    boolean AGAIN;
  end;

process MOUSE = ( ? event TICK, CLICK; ! event SINGLE, DOUBLE; )
  (| CLICKS{3} |);
