/* The effects of Pervasives and Iostream. A null file is the standard output. */
#include <stdio.h>
#include <stdlib.h>

BZRC_UNUSED static void bzrc_print_string(void *file, const char *text) {
  fputs(text ? text : "", file ? (FILE *)file : stdout);
}

BZRC_UNUSED static void bzrc_print_bool(void *file, bool value) { bzrc_print_string(file, value ? "true" : "false"); }

BZRC_UNUSED static void bzrc_print_int(void *file, int value) { fprintf(file ? (FILE *)file : stdout, "%d", value); }

BZRC_UNUSED static void bzrc_print_float(void *file, float value) {
  if (value != value) {
    bzrc_print_string(file, "nan");
  } else {
    fprintf(file ? (FILE *)file : stdout, "%f", (double)value);
  }
}

BZRC_UNUSED static void bzrc_exit(void) { exit(EXIT_SUCCESS); }

BZRC_UNUSED static void bzrc_fail(const char *node) {
#ifdef __AVR__
  (void)node;
#else
  fprintf(stderr, "error: an assertion fails in `%s`\n", node);
#endif
  exit(EXIT_FAILURE);
}
