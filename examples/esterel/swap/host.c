/* Runs the lamp for four instants, and four more after each line of its input. A line names a module, which it loads
   from NAME.so and offers to the lamp. */

#include <dlfcn.h>
#include <stdio.h>

#include "LAMP.main.h"

static int is_on;

void LAMP_O_On(void) { is_on = 1; }
void LAMP_O_Broken(void) { puts("broken"); }

/* Frames may point into a library until the next reset, so none is closed. */
static void offer(const char *name) {
  char path[80], symbol[80];
  void *library;
  snprintf(path, sizeof path, "./%s.so", name);
  snprintf(symbol, sizeof symbol, "%s_module", name);
  library = dlopen(path, RTLD_NOW);
  printf("%s %s\n", library && LAMP_I_Pattern(dlsym(library, symbol)) ? "loaded" : "refused", name);
}

int main(void) {
  char name[64];
  LAMP_reset();
  for (;;) {
    for (int instant = 1; instant <= 4; instant++) {
      int status;
      is_on = 0;
      if ((status = LAMP()) < 0) return fprintf(stderr, "%s\n", bzrc_describe(status)), 1;
      printf("%s%c", is_on ? "on" : "off", instant < 4 ? ' ' : '\n');
    }
    fflush(stdout);
    if (scanf("%63s", name) != 1) return 0;
    offer(name);
  }
}
