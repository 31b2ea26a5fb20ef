/* What the main program of a Signal process needs besides bzrc-main.h: its clock constraints, and one
   file of values for each signal. */

#ifndef BZRC_SIGNALS_H
#define BZRC_SIGNALS_H

typedef struct bzrc_channel {
  FILE *file;
  char *path;
  unsigned long line;
} bzrc_channel;

/* Where the files are. Without it, the program runs on a trace. */
static const char *bzrc_folder;

/* Takes `--dat FOLDER` from the front of the command line. */
static void bzrc_start_signals(int argc, char **argv) {
  if (argc > 1 && strcmp(argv[1], "--dat") == 0) {
    if (argc == 2) {
      fprintf(stderr, "usage: %s [--dat FOLDER] [INSTANTS]\n", argv[0]);
      exit(2);
    }
    bzrc_folder = argv[2];
    argv[2] = argv[0];
    argc -= 2;
    argv += 2;
  }
  bzrc_start(argc, argv);
}

BZRC_UNUSED static void bzrc_require(bool holds, const char *constraint) {
  if (!holds) {
    fprintf(stderr, "error: instant %lu breaks a clock constraint: %s\n", bzrc_instant, constraint);
    exit(EXIT_FAILURE);
  }
}

static bool bzrc_try_open(bzrc_channel *channel, const char *name, const char *mode) {
  channel->path = (char *)bzrc_resize(channel->path, strlen(bzrc_folder) + strlen(name) + sizeof "/.dat");
  sprintf(channel->path, "%s/%s.dat", bzrc_folder, name);
  channel->line = 1;
  channel->file = fopen(channel->path, mode);
  return channel->file != 0;
}

/* `other` is a second name that the file may have, or null. */
BZRC_UNUSED static void bzrc_open(bzrc_channel *channel, const char *name, const char *other, const char *mode) {
  if (!(other && bzrc_try_open(channel, other, mode)) && !bzrc_try_open(channel, name, mode)) {
    fprintf(stderr, "error: cannot %s `%s`: %s\n", *mode == 'r' ? "read" : "write", channel->path, strerror(errno));
    exit(EXIT_FAILURE);
  }
}

/* Makes the next value come from this file, and tells whether it has one. */
BZRC_UNUSED static bool bzrc_select(bzrc_channel *channel) {
  bool has_value;
  bzrc_source = channel->file;
  bzrc_source_name = channel->path;
  bzrc_line = channel->line;
  /* A byte-order mark. */
  if (ftell(channel->file) == 0 && bzrc_peek() == 0xEF && fseek(channel->file, 3, SEEK_SET) != 0) {
    bzrc_refuse("this is not plain text", "", "");
  }
  has_value = bzrc_skip_lines();
  channel->line = bzrc_line;
  return has_value;
}

#endif
