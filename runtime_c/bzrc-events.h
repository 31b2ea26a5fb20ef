/* Reads and writes the traces of an Esterel module. A line lists the signals of one instant: A B(3) S("text"). */

#ifndef BZRC_EVENTS_H
#define BZRC_EVENTS_H

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BZRC_LONGEST_LINE (1L << 24)

static char *bzrc_line, *bzrc_rest;
static unsigned long bzrc_line_number, bzrc_instants, bzrc_steps;
static int bzrc_has_steps, bzrc_has_written;

/* The signal that was read last, and its value if it has one. */
static const char *bzrc_name;
static char *bzrc_value_text;

static void bzrc_refuse(const char *subject, const char *cause) {
  fflush(stdout);
  fprintf(stderr, "error: line %lu of the trace: `%.200s` %s\n", bzrc_line_number, subject, cause);
  exit(1);
}

static void *bzrc_grow(void *block, size_t size) {
  block = realloc(block, size);
  if (!block) bzrc_refuse("the line", "does not fit in memory");
  return block;
}

static void bzrc_start(int argc, char **argv) {
  char *end = NULL;
  bzrc_has_steps = argc > 1;
  if (bzrc_has_steps) bzrc_steps = strtoul(argv[1], &end, 10);
  if (argc > 2 || (bzrc_has_steps && (*end || argv[1][0] < '0' || argv[1][0] > '9'))) {
    fprintf(stderr, "usage: %s [INSTANTS] < TRACE\n", argv[0]);
    exit(2);
  }
}

static char *bzrc_skip(char *text, const char *blanks) { return text + strspn(text, blanks); }

/* Returns 0 at the end of the trace. A line ends with a line feed, a carriage return, or both. */
static int bzrc_read_line(void) {
  static size_t capacity;
  static int after_return;
  size_t length = 0;
  int c = getchar();
  if (c == '\n' && after_return) c = getchar();
  if (c == EOF) return 0;
  bzrc_line_number++;
  for (;; c = getchar()) {
    if (length + 1 >= capacity) bzrc_line = (char *)bzrc_grow(bzrc_line, capacity = 2 * capacity + 256);
    if (c == EOF || c == '\n' || c == '\r') break;
    if (c == 0) bzrc_refuse("\\0", "is not text: save the trace in UTF-8");
    if (length > BZRC_LONGEST_LINE) bzrc_refuse("the line", "is too long");
    if (c != 0x1A) bzrc_line[length++] = (char)c;
  }
  after_return = c == '\r';
  bzrc_line[length] = 0;
  bzrc_rest = bzrc_skip(bzrc_line + (strncmp(bzrc_line, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0), " \t");
  return 1;
}

/* A module without inputs reads no line, if it is told how many instants to run. */
static int bzrc_next_instant(int has_inputs) {
  static char nothing[1];
  if (bzrc_has_steps && bzrc_instants >= bzrc_steps) return 0;
  bzrc_instants++;
  bzrc_rest = nothing;
  if (bzrc_has_steps && !has_inputs) return 1;
  fflush(stdout);
  while (bzrc_read_line()) {
    if (*bzrc_rest != '%' && *bzrc_rest != '#') return 1;
  }
  return 0;
}

/* Cuts off what follows `(` or `=`. */
static void bzrc_cut_value(char *opening) {
  int quoted = 0;
  char *end = bzrc_value_text = bzrc_skip(opening + 1, " \t");
  for (; *end && (quoted || !strchr(*opening == '(' ? ")" : " \t,;", *end)); end++) quoted ^= *end == '"';
  if (quoted || (*opening == '(' && !*end)) bzrc_refuse(bzrc_name, "has a value that is not closed");
  bzrc_rest = end + (*end != 0);
  while (end > bzrc_value_text && (end[-1] == ' ' || end[-1] == '\t')) end--;
  *end = 0;
}

/* The rank of the line's next signal among `names`, which a null pointer ends; or -1 at the end of the line. */
static int bzrc_next_signal(const char *const *names, char *given) {
  char *start = bzrc_skip(bzrc_rest, " \t,"), *after = bzrc_skip(start + (*start == ';'), " \t");
  size_t length = strspn(start, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_");
  int rank = 0;
  if (!*after || *after == '%' || *after == '#') return -1;
  if (length == 0) bzrc_refuse(start, "is not the name of a signal");
  while (names[rank] && (strlen(names[rank]) != length || strncmp(names[rank], start, length) != 0)) rank++;
  if (!names[rank]) {
    start[length] = 0;
    bzrc_refuse(start, "is not an input");
  }
  bzrc_name = names[rank];
  if (given[rank]) bzrc_refuse(bzrc_name, "is given twice");
  given[rank] = 1;
  bzrc_value_text = NULL;
  bzrc_rest = bzrc_skip(start + length, " \t");
  if (*bzrc_rest == '(' || *bzrc_rest == '=') bzrc_cut_value(bzrc_rest);
  return rank;
}

BZRC_UNUSED static void bzrc_read_pure(void) {
  if (bzrc_value_text) bzrc_refuse(bzrc_name, "is pure, and takes no value");
}

BZRC_UNUSED static char *bzrc_read_text(void) {
  if (!bzrc_value_text) bzrc_refuse(bzrc_name, "needs a value, between brackets");
  return bzrc_value_text;
}

BZRC_UNUSED static int bzrc_read_boolean(void) {
  const char *text = bzrc_read_text();
  int truth = strcmp(text, "true") == 0 || strcmp(text, "1") == 0;
  if (!truth && strcmp(text, "false") != 0 && strcmp(text, "0") != 0) bzrc_refuse(text, "is not a Boolean");
  return truth;
}

BZRC_UNUSED static int bzrc_read_integer(void) {
  char *text = bzrc_read_text(), *end;
  long number;
  errno = 0;
  number = strtol(text, &end, 10);
  if (end == text || *end) bzrc_refuse(text, "is not an integer");
  if (errno || number > BZRC_LARGEST_INT || number < -BZRC_LARGEST_INT - 1) bzrc_refuse(text, "is out of range");
  return (int)number;
}

BZRC_UNUSED static float bzrc_read_float(void) {
  char *text = bzrc_read_text(), *end;
  float number = strtof(text, &end);
  if (end == text || end[*end == 'f' || *end == 'F']) bzrc_refuse(text, "is not a number");
  return number;
}

BZRC_UNUSED static double bzrc_read_double(void) {
  char *text = bzrc_read_text(), *end;
  double number = strtod(text, &end);
  if (end == text || *end) bzrc_refuse(text, "is not a number");
  return number;
}

/* The module may keep a string for ever, so none is freed. Each starts with the address of the one before. */
BZRC_UNUSED static char *bzrc_read_string(void) {
  static void *strings;
  char *text = bzrc_read_text(), *copy, *to;
  size_t length = strlen(text);
  int quoted = length > 1 && text[0] == '"' && text[length - 1] == '"';
  void **block = (void **)bzrc_grow(NULL, sizeof(void *) + length + 1);
  *block = strings;
  strings = block;
  if (quoted) text[length - 1] = 0;
  copy = to = (char *)(block + 1);
  for (text += quoted; *text; text += 1 + (quoted && text[0] == '"' && text[1] == '"')) *to++ = *text;
  *to = 0;
  return copy;
}

BZRC_UNUSED static void bzrc_write_pure(const char *name) {
  printf("%s%s", bzrc_has_written ? " " : "", name);
  bzrc_has_written = 1;
}

BZRC_UNUSED static void bzrc_write_text(const char *name, const char *text) {
  bzrc_write_pure(name);
  printf("(%s)", text);
}

BZRC_UNUSED static void bzrc_write_boolean(const char *name, int truth) {
  bzrc_write_text(name, truth ? "true" : "false");
}

BZRC_UNUSED static void bzrc_write_integer(const char *name, int number) {
  bzrc_write_pure(name);
  printf("(%d)", number);
}

/* The fewest digits that read back as the number, with an exponent only if it is very large or very small. */
BZRC_UNUSED static void bzrc_write_real(const char *name, double number, int is_float) {
  char text[64], *mark;
  int decimals, exponent;
  if (number - number != 0) {
    bzrc_write_text(name, number != number ? "nan" : number < 0 ? "-inf" : "inf");
    return;
  }
  for (decimals = 0;; decimals++) {
    snprintf(text, sizeof text, "%.*e", decimals, number);
    if (decimals == 16 || (is_float ? strtof(text, NULL) == (float)number : strtod(text, NULL) == number)) break;
  }
  mark = strchr(text, 'e');
  exponent = atoi(mark + 1);
  if (exponent < -4 || exponent > 15) {
    snprintf(mark, 16, "e%d", exponent);
  } else {
    snprintf(text, sizeof text, "%.*f", decimals > exponent ? (decimals - exponent) % 32 : 1, strtod(text, NULL));
  }
  bzrc_write_text(name, text);
}

BZRC_UNUSED static void bzrc_write_float(const char *name, float number) { bzrc_write_real(name, number, 1); }
BZRC_UNUSED static void bzrc_write_double(const char *name, double number) { bzrc_write_real(name, number, 0); }

BZRC_UNUSED static void bzrc_write_string(const char *name, const char *text) {
  bzrc_write_pure(name);
  fputs("(\"", stdout);
  for (; text && *text; text++) {
    if (*text == '"') putchar('"');
    putchar(*text);
  }
  fputs("\")", stdout);
}

static void bzrc_end_instant(void) {
  putchar('\n');
  bzrc_has_written = 0;
}

#endif
