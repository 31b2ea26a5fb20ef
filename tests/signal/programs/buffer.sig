% A buffer with one place, specified by constraints alone. %
process BUFFER = { ? integer PUT ! integer GOT }
  (| KEPT := PUT default (KEPT $1)
   | GOT := KEPT when (event GOT)
   | FULL := (event PUT) default (not (event GOT))
   | PUT ^= when (not (FULL $1))
   | GOT ^= when (FULL $1)
   | synchro {KEPT, FULL}
   | PUT ^# GOT
   |)
  where integer KEPT init 0; logical FULL init false
end
