/* Steps the node `main` of module Program on pseudo-random inputs, and prints a digest of its outputs. */
#include <stdio.h>
#include <stdlib.h>

#include "program.h"

int main(int argc, char **argv) {
  static Program__main_mem memory;
  Program__main_out out;
  unsigned long state = 1, digest = 0;
  long steps = argc > 1 ? atol(argv[1]) : 0;
  Program__main_reset(&memory);
  while (steps-- > 0) {
    state = state * 1103515245u + 12345u;
    Program__main_step((int)(state >> 12 & 0xfffff), &out, &memory);
    digest = digest * 31 + (unsigned long)out.y;
  }
  printf("%lu\n", digest);
  return 0;
}
