% One second-order filter, with delays and then with windows, in the syntax of the paper. %
process DELAYS = (integer A1, A2, B0, B1, B2) { ? integer U ! integer Y }
  (| Y1 := Y $1 | Y2 := Y1 $1 | U1 := U $1 | U2 := U1 $1
   | Y := A1 * Y1 + A2 * Y2 + B0 * U + B1 * U1 + B2 * U2 |)
  where integer Y1 init 0, Y2 init 0, U1 init 0, U2 init 0
end

process WINDOWS = { ? integer U ! integer Y }
  (| YS := Y $1 window 2
   | US := U window 3
   | Y := INNER(2){[-1, 1], YS} + INNER(3){[3, 2, 1], US} |)
  where [2]integer YS init [0, 0]; [3]integer US init [0, 0, 0]
  process INNER = (integer N) { ? [N]integer L, R ! integer SUM }
    (| array I to N of TERMS := L[I] * R[I] end
     | array I to N - 1 of SUMS[I] := TERMS[I] + (if I = 0 then 0 else SUMS[I - 1]) end
     | SUM := SUMS[N - 1] |)
    where [N]integer TERMS, SUMS
  end
end

process BOTH = { ? integer U ! integer Y, Z }
  (| Y := DELAYS(1, -1, 1, 2, 3){U} | Z := WINDOWS{U} |)
end
