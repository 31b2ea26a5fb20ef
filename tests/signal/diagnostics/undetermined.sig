process P = { ? s ! t }
  (| nt := (0 when s) default (t + 1)
   | t := nt $1 |)
end

process CIRCULAR = ( ? boolean p; ! integer a; )
  (| a := b when p | b := a when p |);
