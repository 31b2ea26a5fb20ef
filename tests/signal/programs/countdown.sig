% Faster than its input: it reads a number, and takes as many instants to count it down. %
process COUNTDOWN = ( ? integer N; ! integer LEFT; event DONE; )
  (| LEFT := N default (BEFORE - 1)
   | BEFORE := LEFT $ init 1
   | N ^= when BEFORE <= 1
   | DONE := when LEFT <= 1
   |) where integer BEFORE; end;
