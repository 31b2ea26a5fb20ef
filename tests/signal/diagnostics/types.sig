process MIXED = ( ? integer n; real r; ! real y; integer z; ) (| y := r + n | z := n when n | w := n $ n |);
process EVENT = ( ? boolean b; ! event e; ) (| e := b |);
process RANGE = ( ? [2]integer v; ! integer y; ) (| y := v[2] |);
