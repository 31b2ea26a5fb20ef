% Three roots, a constraint between two of them, and ports of each kind. %
process MIXER = ( ? integer A, B; [2]real V; event RESET; ! integer SUM; [2]real LAST; event BOTH; )
  (| A ^= B
   | RESET ^< A
   | SUM := (0 when RESET) default (SUM $ init 0 + A * B)
   | LAST := V cell RESET init [0.5, 1.5]
   | BOTH := A ^* V
   |);
