process P = ( ? integer a; boolean b; boolean c; integer d; event e;  ! integer last; event s0; boolean s1; event s4; integer s5; boolean s6; event s7; integer s10; event s11; integer s12; event s13; )
(| last := a
 | s10 := (((d when ^a) modulo (((s5 default s5) default 4) when (d ^* a))) when (s8 cell s8 init true))
 | a ^= b
 | s8 := (((b default s6) default (not s6)) and var ((if b then var c init true else true) default (s6 $ 1 init false)) init false)
 | s13 := (((^s10) ^- d) ^* b)
 | s2 := (((when s1) ^- a) ^* s0)
 | s3 := (e default e) not in ]s3, (s2 when s1)]
 | s1 := (((if c then var b init false else false) $ 2 init true) when (b default b))
 | a ^= d
 | when a = 3 ^< d
 | s7 := (((s3 ^- d) ^+ c) when (s6 cell c init false))
 | s12 := #(s4 when b) in ]s2, (s3 default s7)]
 | s6 := ((c default true) when s1) cell ^s6 init true | s6 ^= ((c default true) when s1) ^+ (s0 when b)
 | s0 := (when (not c))
 | s5 := ((a when ^d) - (((((d default 4) when b) $ 1 init 4) default 2) when (a ^* d)))
 | a ^= c
 | s11 := ((when (not b)) default ((s4 default s4) ^* s4))
 | s9 := (((s5 when ^s5) * (((a $ 1 init 1) default 4) when (s5 ^* s5))) cell (c $ 1 init false) init 3)
 | s4 := (((s2 default s0) when (c when c)) ^* e)
 |);
