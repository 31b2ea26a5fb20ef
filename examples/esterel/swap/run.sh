#!/bin/sh
# Starts the lamp. While it runs, compiles two patterns and offers them to it.
set -e
CC=${CC:-cc}
bzrc synth lamp.strl >/dev/null
$CC -Ilamp_c host.c lamp_c/*.c -ldl -o lamp
{
  bzrc synth patterns.strl --emit modular >/dev/null
  for name in BLINK EAGER; do
    $CC -shared -fPIC "patterns_c/$name.module.c" patterns_c/bzrc-threads.c -o "$name.so"
    echo "$name"
  done
} | ./lamp
