process P = ( ? integer x; ! integer y, z; )
  (| y = x + 1
   | z := (x +
   | w := 3
   |)
  where int w; end;
