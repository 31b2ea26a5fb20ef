process P = { ? a ! z }
  (| x := a when (a > 0)
   | y := a when not (a > 0)
   | z := x + y |)
end

process PARTLY = ( ? integer a; ! integer z; )
  (| nothing := (a when a > 0) when 0 >= a | z := nothing default a |);
