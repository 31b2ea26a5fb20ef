% The two phases exclude each other, which only the reachable states show. %
process P = ( ? event tick; ! event day, night; )
  (| light := dark $ init true | dark := light $ init false | light ^= tick
   | day := when light | night := when dark
   | day ^# night
   | day ^+ night ^= tick |);
