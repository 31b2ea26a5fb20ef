/* The effects of Pervasives and Iostream. A null file is the standard output. */
BZRC_INLINE FILE *bzrc_file(void *file) { return (file != NULL) ? (FILE *)file : stdout; }

BZRC_UNUSED static void bzrc_print_string(void *file, const char *text) {
  (void)fputs((text != NULL) ? text : "", bzrc_file(file));
}

BZRC_UNUSED static void bzrc_print_bool(void *file, bool value) { bzrc_print_string(file, value ? "true" : "false"); }

BZRC_UNUSED static void bzrc_print_int(void *file, int value) { (void)fprintf(bzrc_file(file), "%d", value); }

BZRC_UNUSED static void bzrc_print_float(void *file, float value) {
  if (value != value) {
    bzrc_print_string(file, "nan");
  } else {
    (void)fprintf(bzrc_file(file), "%f", (double)value);
  }
}

BZRC_UNUSED static void bzrc_exit(void) { exit(EXIT_SUCCESS); }

BZRC_UNUSED static void bzrc_fail(const char *node) {
#ifdef __AVR__
  (void)node;
#else
  (void)fprintf(stderr, "error: an assertion fails in `%s`\n", node);
#endif
  exit(EXIT_FAILURE);
}
