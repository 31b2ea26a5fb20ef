process P = { ? real a, b ! real x }
  (| x := sin {y} + b
   | y := a default x |)
end

process THROUGH_A_CLOCK = ( ? integer n; ! integer x; )
  (| x := n when big | big := (x default 0) > 2 | big ^= n |);

process THROUGH_AN_ORDER = ( ? integer a; ! integer b, c; )
  (| b := a + 1 | c := 2 * b | c --> b |);
