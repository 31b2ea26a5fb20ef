process P = { ? a ! z }
  (| x := a when (a > 0)
   | z := a + x |)
end

process CLOSED = ( ! integer n; )
  (| n := n $ init 0 + (1 when n $ init 0 < 5) |);
