process UNDEFINED = ( ? integer speed; ! integer y, z; ) (| y := sped + 1 |);
process TWICE = ( ? integer x; ! integer y; ) (| y := x | y := 2 | x := 1 | DOUBLE(x) |);
process DOUBLED = ( ? integer x; ! integer y; ) (| y := DOUBLED(x) |);
process ARITY = ( ? integer x; ! integer y; ) (| y := IN_INTERVAL(x) |);
process HOLE = ( ? integer x; ! [3]integer v; ) (| v[0] := x | v[2] := x |);
process LOCAL = ( ? boolean x; ! boolean y; ) (| y := not x | SIGALI(Controllable(y)) |);
process UNUSED = { integer n; } ( ? integer x; ) (| |);
