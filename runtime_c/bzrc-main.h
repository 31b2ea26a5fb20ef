/* Reads and writes the values of a simulation, for _main.c. BZRC_PROTOCOL says how:
   BZRC_TRACE   one instant a line, `.` for an absent value, `#` for a comment;
   BZRC_PROMPT  as heptc's simulations do, with a prompt for each input;
   BZRC_HEPTS   one output a line, for the hepts simulator. */

#ifndef BZRC_MAIN_H
#define BZRC_MAIN_H

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BZRC_TRACE 1
#define BZRC_PROMPT 2
#define BZRC_HEPTS 3

/* The counters of the loops over an array. Each `#` in the name of a column stands for the next one. */
BZRC_UNUSED static long bzrc_at[BZRC_DIMENSIONS];

static unsigned long bzrc_instant, bzrc_instants, bzrc_line = 1;
static bool bzrc_bounded, bzrc_line_started;

/* Where values are read and written, if not on the standard streams. */
static FILE *bzrc_source, *bzrc_sink;
static const char *bzrc_source_name = "the input";
#define BZRC_SOURCE (bzrc_source ? bzrc_source : stdin)
#define BZRC_SINK (bzrc_sink ? bzrc_sink : stdout)

/* The last word that was read. */
static char *bzrc_word;
static size_t bzrc_length, bzrc_capacity;
static bool bzrc_quoted;

static void bzrc_put_column(FILE *file, const char *column) {
  const long *index = bzrc_at;
  for (; *column; column++) {
    if (*column == '#') {
      fprintf(file, "%ld", *index++);
    } else {
      fputc(*column, file);
    }
  }
}

/* Ends the program on a fault in its input: `before`, a column if any, then `after`. */
static void bzrc_refuse(const char *before, const char *column, const char *after) {
  fprintf(stderr, "error: line %lu of %s: %s", bzrc_line, bzrc_source_name, before);
  bzrc_put_column(stderr, column);
  fprintf(stderr, "%s\n", after);
  exit(EXIT_FAILURE);
}

static void bzrc_refuse_word(const char *column, const char *expected) {
  fprintf(stderr, "error: line %lu of %s: `%.60s` for `", bzrc_line, bzrc_source_name, bzrc_word);
  bzrc_put_column(stderr, column);
  fprintf(stderr, "` is not %s\n", expected);
  exit(EXIT_FAILURE);
}

static void *bzrc_resize(void *block, size_t size) {
  block = realloc(block, size);
  if (!block) {
    bzrc_refuse("out of memory", "", "");
  }
  return block;
}

static void bzrc_append(int character) {
  if (bzrc_length == bzrc_capacity) {
    bzrc_capacity = 2 * bzrc_capacity + 64;
    bzrc_word = (char *)bzrc_resize(bzrc_word, bzrc_capacity);
  }
  bzrc_word[bzrc_length++] = (char)character;
}

/* The next character that is not a blank or in a comment, left unread. */
static int bzrc_peek(void) {
  int next = getc(BZRC_SOURCE);
  while (next != '\n' && next != '\r' && next != EOF && isspace(next)) {
    next = getc(BZRC_SOURCE);
  }
  if (next == '#') {
    while (next != '\n' && next != '\r' && next != EOF) {
      next = getc(BZRC_SOURCE);
    }
  }
  ungetc(next, BZRC_SOURCE);
  return next == '\r' ? '\n' : next;
}

/* Moves to the next word, on whatever line. Tells whether there is one. */
static bool bzrc_skip_lines(void) {
  int previous = 0;
  while (bzrc_peek() == '\n') {
    int end = getc(BZRC_SOURCE);
    bzrc_line += !(previous == '\r' && end == '\n');
    previous = end;
  }
  return bzrc_peek() != EOF;
}

static void bzrc_read_word(void) {
  int next = getc(BZRC_SOURCE);
  bzrc_length = 0;
  bzrc_quoted = next == '"';
  if (bzrc_quoted) {
    while ((next = getc(BZRC_SOURCE)) != '"') {
      bool escaped = next == '\\';
      next = escaped ? getc(BZRC_SOURCE) : next;
      if (next == EOF || next == '\n') {
        bzrc_refuse("a quote is not closed", "", "");
      }
      bzrc_append(!escaped ? next : next == 'n' ? '\n' : next == 'r' ? '\r' : next == 't' ? '\t' : next);
    }
  } else {
    for (; next != EOF && next != '#' && !isspace(next); next = getc(BZRC_SOURCE)) {
      if (next == 0) {
        bzrc_refuse("a NUL byte: this is not plain text", "", "");
      }
      bzrc_append(next);
    }
    ungetc(next, BZRC_SOURCE);
  }
  bzrc_append(0);
}

/* Reads the word of a column, and tells whether it is a value. Only a column with an `absent` flag may be absent. */
static bool bzrc_read(const char *column, bool *absent) {
  if (BZRC_PROTOCOL == BZRC_PROMPT) {
    bzrc_put_column(stdout, column);
    fputs(" ? ", stdout);
    fflush(stdout);
  }
  if (BZRC_PROTOCOL != BZRC_TRACE && !bzrc_skip_lines()) {
    exit(EXIT_SUCCESS);
  }
  if (bzrc_peek() == '\n' || bzrc_peek() == EOF) {
    bzrc_refuse("too few values: there is none for `", column, "`");
  }
  bzrc_read_word();
  if (bzrc_quoted || strcmp(bzrc_word, ".") != 0) {
    return true;
  }
  if (!absent) {
    bzrc_refuse("`", column, "` has no value, but it is present at this instant");
  }
  *absent = true;
  return false;
}

static bool bzrc_word_is(const char *lower) {
  const char *word = bzrc_word;
  while (*lower && tolower((unsigned char)*word) == *lower) {
    word++;
    lower++;
  }
  return !*lower && !*word;
}

BZRC_UNUSED static int bzrc_read_bool(const char *column, bool *absent) {
  if (!bzrc_read(column, absent) || bzrc_word_is("0") || bzrc_word_is("false")) {
    return false;
  }
  if (!bzrc_word_is("1") && !bzrc_word_is("true")) {
    bzrc_refuse_word(column, "a Boolean: write `true`, `false`, `1` or `0`");
  }
  return true;
}

BZRC_UNUSED static int bzrc_read_int(const char *column, bool *absent) {
  char *end;
  long value;
  if (!bzrc_read(column, absent)) {
    return 0;
  }
  errno = 0;
  value = strtol(bzrc_word, &end, 10);
  if (*end || end == bzrc_word) {
    bzrc_refuse_word(column, "an integer");
  }
  if (errno || value > BZRC_LARGEST_INT || value < -BZRC_LARGEST_INT - 1) {
    bzrc_refuse_word(column, "in the range of `int`");
  }
  return (int)value;
}

BZRC_UNUSED static float bzrc_read_float(const char *column, bool *absent) {
  char *end;
  float value;
  if (!bzrc_read(column, absent)) {
    return 0;
  }
  errno = 0;
  value = strtof(bzrc_word, &end);
  if (*end || end == bzrc_word) {
    bzrc_refuse_word(column, "a number");
  }
  if (errno && (value > FLT_MAX || value < -FLT_MAX)) {
    bzrc_refuse_word(column, "in the range of `float`");
  }
  return value;
}

/* `names` ends with a null pointer. A name may be qualified by its module. */
BZRC_UNUSED static int bzrc_read_enum(const char *column, bool *absent, const char *const *names, const char *expected) {
  const char *dot;
  int rank;
  if (!bzrc_read(column, absent)) {
    return 0;
  }
  dot = strchr(bzrc_word, '.');
  for (rank = 0; names[rank]; rank++) {
    if (strcmp(dot ? dot + 1 : bzrc_word, names[rank]) == 0) {
      return rank;
    }
  }
  bzrc_refuse_word(column, expected);
  return 0;
}

/* A node may remember a string for ever, so each is kept, on a list. */
BZRC_UNUSED static char *bzrc_read_string(const char *column, bool *absent) {
  static struct bzrc_kept {
    struct bzrc_kept *previous;
  } *volatile last;
  struct bzrc_kept *kept;
  if (!bzrc_read(column, absent)) {
    return 0;
  }
  kept = (struct bzrc_kept *)bzrc_resize(0, sizeof *kept + bzrc_length);
  kept->previous = last;
  last = kept;
  return (char *)memcpy(kept + 1, bzrc_word, bzrc_length);
}

BZRC_UNUSED static void bzrc_read_abstract(const char *column, bool *absent) {
  if (bzrc_read(column, absent)) {
    bzrc_refuse("`", column, "` cannot be read: its type is abstract");
  }
}

BZRC_UNUSED static void bzrc_end_inputs(void) {
  if (BZRC_PROTOCOL == BZRC_TRACE && bzrc_peek() != '\n' && bzrc_peek() != EOF) {
    bzrc_read_word();
    bzrc_refuse("too many values, from `", strchr(bzrc_word, '#') ? "..." : bzrc_word, "` on");
  }
}

static void bzrc_write(bool present, const char *word) {
  if (BZRC_PROTOCOL == BZRC_TRACE) {
    fprintf(BZRC_SINK, "%s%s", bzrc_line_started ? " " : "", present ? word : ".");
    bzrc_line_started = true;
  } else {
    fprintf(BZRC_SINK, "%s%c", word, BZRC_PROTOCOL == BZRC_PROMPT ? ' ' : '\n');
  }
}

BZRC_UNUSED static void bzrc_write_bool(bool present, bool value) {
  bzrc_write(present, BZRC_PROTOCOL == BZRC_TRACE ? (value ? "true" : "false") : value ? "1" : "0");
}

BZRC_UNUSED static void bzrc_write_int(bool present, int value) {
  char word[24];
  sprintf(word, "%d", value);
  bzrc_write(present, word);
}

/* The fewest digits that read back as the same number, with a point or an exponent. */
static void bzrc_shortest(char *word, float value) {
  char digits[32], *next;
  int decimals = 0, exponent, place;
  do {
    sprintf(digits, "%.*e", decimals++, (double)value);
  } while (decimals < 9 && strtof(digits, 0) != value);
  next = strchr(digits, 'e');
  exponent = atoi(next + 1);
  *next = 0;
  if (exponent < -4 || exponent > 15) {
    sprintf(word, "%se%d", digits, exponent);
    return;
  }
  next = digits;
  if (*next == '-') {
    *word++ = *next++;
  }
  for (place = exponent > 0 ? exponent : 0; *next || place >= -1; place--) {
    next += *next == '.';
    *word++ = place <= exponent && *next ? *next++ : '0';
    if (place == 0) {
      *word++ = '.';
    }
  }
  *word = 0;
}

BZRC_UNUSED static void bzrc_write_float(bool present, float value) {
  char word[64] = "nan";
  if (BZRC_PROTOCOL == BZRC_TRACE && value >= -FLT_MAX && value <= FLT_MAX) {
    bzrc_shortest(word, value);
  } else if (value == value) {
    sprintf(word, "%f", (double)value);
  }
  bzrc_write(present, word);
}

BZRC_UNUSED static void bzrc_write_string(bool present, const char *text) {
  static const char special[] = "\"\\\n\r\t", escapes[] = "\"\\nrt";
  text = text && present ? text : "";
  if (BZRC_PROTOCOL != BZRC_TRACE || !present) {
    bzrc_write(present, text);
    return;
  }
  for (bzrc_write(true, "\""); *text; text++) {
    const char *found = strchr(special, *text);
    fprintf(BZRC_SINK, "%s%c", found ? "\\" : "", found ? escapes[found - special] : *text);
  }
  putc('"', BZRC_SINK);
}

BZRC_UNUSED static void bzrc_end_outputs(void) {
  if (BZRC_PROTOCOL != BZRC_HEPTS) {
    putc('\n', BZRC_SINK);
  }
  bzrc_line_started = false;
  if (fflush(BZRC_SINK) != 0) {
    perror("error: cannot write the outputs");
    exit(EXIT_FAILURE);
  }
}

/* Takes the number of instants from the command line. For heptc, 0 means no bound. */
static void bzrc_start(int argc, char **argv) {
  char *end = 0;
  if (argc > 1) {
    bzrc_instants = strtoul(argv[1], &end, 10);
    bzrc_bounded = BZRC_PROTOCOL == BZRC_TRACE || bzrc_instants > 0;
    if (argc > 2 || *end || !isdigit((unsigned char)argv[1][0])) {
      fprintf(stderr, "usage: %s [INSTANTS]\n", argv[0]);
      exit(2);
    }
  }
}

/* Whether there is another instant to run. */
static bool bzrc_next_instant(bool has_inputs) {
  if (bzrc_bounded && bzrc_instant == bzrc_instants) {
    return false;
  }
  if (BZRC_PROTOCOL == BZRC_TRACE && has_inputs) {
    /* A byte-order mark. */
    if (bzrc_instant == 0 && bzrc_peek() == 0xEF &&
        (getc(BZRC_SOURCE) != 0xEF || getc(BZRC_SOURCE) != 0xBB || getc(BZRC_SOURCE) != 0xBF)) {
      bzrc_refuse("this is not plain text", "", "");
    }
    if (!bzrc_skip_lines()) {
      return false;
    }
  }
  bzrc_instant++;
  return true;
}

#ifdef BZRC_CHECK_ASSUMPTIONS
void bzrc_assumption_broken(const char *node) {
  static bool reported;
  if (!reported) {
    fprintf(stderr, "warning: the assumption of `%s` is broken at instant %lu\n", node, bzrc_instant);
  }
  reported = true;
}
#endif

#endif
