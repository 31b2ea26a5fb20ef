/* The runtime of Esterel modules that are compiled alone: cooperative threads, signals, and a pool of memory.

   It has no global state, so a module in a shared library may bring its own copy. Time is counted in instants, and
   a fact about an instant is kept as its number, so nothing has to be cleared between instants. */

#ifndef BZRC_THREADS_H
#define BZRC_THREADS_H

#include <stddef.h>

#include "bzrc-runtime.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What a reaction returns. After a negative status, the machine does nothing more until it is reset. */
enum {
  BZRC_RUNNING = 1,
  BZRC_TERMINATED = 0,
  /* Some threads wait for signals that only waiting threads can emit. */
  BZRC_DEADLOCK = -1,
  BZRC_POOL_EMPTY = -2,
  /* `run (?M)`, before M has carried a module. */
  BZRC_NO_MODULE = -3,
  BZRC_NOT_RESET = -4
};

/* In place of a completion code, or of the truth of a test. */
#define BZRC_WAITS (-1)

/* How many of the counted emissions can be given back before the next count. More only saves time. */
#define BZRC_CLAIMS 256

typedef unsigned long long bzrc_time;
typedef struct bzrc_machine bzrc_machine;
typedef struct bzrc_thread bzrc_thread;
typedef struct bzrc_module bzrc_module;

/* The type of what a signal carries. Modules have no name, and `any` and `none` are the top and the bottom. */
typedef struct bzrc_type {
  const char *name;
  int instantaneous, count;
  const struct bzrc_parameter *parameters;
} bzrc_type;

typedef struct bzrc_parameter {
  int immediate;
  const bzrc_type *read, *written;
} bzrc_parameter;

/* The pool is an array of these. Each block starts with one. */
typedef union bzrc_unit {
  struct {
    unsigned units;
    unsigned char kind, marked;
    union bzrc_unit *next_free;
  } block;
  long double alignment;
} bzrc_unit;

/* One incarnation of a signal. Its value follows it, and then the value before that. */
typedef struct bzrc_signal {
  bzrc_unit head;
  /* The last two instants at which it was present. */
  bzrc_time present, present_before;
  /* The last instant at which it was given a value, and the instant up to which no more can come. */
  bzrc_time valued, settled;
  /* The number of the count at which it was made, and that of the count that found `can`. */
  bzrc_time born, counted;
  /* Its `pre` follows the instants of this thread, up to the instant at which a closure captures it. */
  bzrc_thread *scope;
  bzrc_time captured;
  void (*combine)(void *sum, const void *more);
  size_t size;
  /* How many threads can still emit it in this instant. */
  unsigned can;
  int holds_module;
} bzrc_signal;

/* A module as a value. The signals that it has captured follow it. */
typedef struct bzrc_closure {
  bzrc_unit head;
  const bzrc_module *module;
} bzrc_closure;

typedef const bzrc_closure *bzrc_module_value;

/* One running module. Its signals follow it, then its threads, then its variables. */
typedef struct bzrc_frame {
  bzrc_unit head;
  const bzrc_module *module;
} bzrc_frame;

struct bzrc_thread {
  bzrc_frame *frame, *callee;
  bzrc_thread *parent, *next_waiting;
  bzrc_time ran, ran_before, counted;
  unsigned point;
  /* Its completion code at the instant `ran`. */
  int code;
  /* How many children have not completed the instant, and the greatest code of the others. */
  int pending, greatest;
  unsigned short first_claim, last_claim;
};

/* What a thread can still emit: a range of its module's `emissions`. And a bit for each code that it can have. */
typedef struct bzrc_potential {
  unsigned first, count;
  unsigned long codes;
} bzrc_potential;

typedef struct bzrc_point {
  unsigned line;
  /* Ranks in the module's `potentials`: that of the thread itself, then those after each code of its children. */
  unsigned own, after;
  /* With no threads but an `after`, the child is the first thread of the callee. */
  unsigned first_child, children;
} bzrc_point;

struct bzrc_module {
  const char *name;
  const bzrc_type *type;
  int (*run)(bzrc_machine *machine, bzrc_thread *thread);
  size_t size, threads_offset;
  unsigned signals, threads, captures;
  /* The places of the captured signals among its own. */
  const unsigned *captured;
  const bzrc_point *points;
  const bzrc_potential *potentials;
  const unsigned *emissions;
};

/* An `exec` that has started its task. It is active while its thread is paused at its point. */
typedef struct bzrc_task {
  void (*watch)(int is_active, int has_run);
  bzrc_thread *thread;
  unsigned point;
  struct bzrc_task *next;
} bzrc_task;

struct bzrc_machine {
  bzrc_time now;
  /* The number of the last count of potential emissions, and its instant. */
  bzrc_time count, counted_at;
  int moved, fault;
  /* Where the fault is. */
  const char *module;
  unsigned line;
  bzrc_frame *main;
  bzrc_thread *waiting, **last_waiting;
  bzrc_task *tasks;
  bzrc_unit *pool, *free;
  size_t units, credit;
  unsigned claimed;
  bzrc_signal *claims[BZRC_CLAIMS];
};

#define BZRC_SIGNALS(frame) ((bzrc_signal **)((bzrc_frame *)(frame) + 1))

/* For the host. */
int bzrc_boot(bzrc_machine *machine, bzrc_unit *pool, size_t units, const bzrc_module *main);
void bzrc_give(bzrc_machine *machine, bzrc_signal *input, const void *value);
int bzrc_react(bzrc_machine *machine);
/* Whether a module of the first type may stand for one of the second. */
int bzrc_fits(const bzrc_type *own, const bzrc_type *expected);
const char *bzrc_describe(int status);

/* For modules. Those that return a null pointer or 0 have set the machine's fault. */
bzrc_signal *bzrc_open(bzrc_machine *machine, bzrc_thread *scope, size_t size, void (*combine)(void *, const void *),
                       int holds_module);
void bzrc_emit_value(bzrc_machine *machine, bzrc_signal *signal, const void *value);
const bzrc_closure *bzrc_close(bzrc_machine *machine, const bzrc_module *module, bzrc_signal *const *captured);
void bzrc_fork(bzrc_machine *machine, bzrc_thread *parent, bzrc_thread *children, unsigned count, unsigned point);
int bzrc_call(bzrc_machine *machine, bzrc_thread *caller, const bzrc_closure *callee, bzrc_signal *const *arguments,
              unsigned line);
void bzrc_resume_callee(bzrc_machine *machine, bzrc_thread *caller);
void bzrc_watch(bzrc_machine *machine, bzrc_task *task, bzrc_thread *thread, unsigned point);
int bzrc_wait(bzrc_machine *machine, bzrc_thread *thread, unsigned point);
int bzrc_is_closed(const bzrc_machine *machine, const bzrc_signal *signal);
int bzrc_was_present(const bzrc_machine *machine, const bzrc_signal *signal);

BZRC_INLINE int bzrc_step(bzrc_machine *machine, bzrc_thread *thread) {
  thread->ran_before = thread->ran;
  thread->ran = machine->now;
  return thread->code = thread->frame->module->run(machine, thread);
}

/* Runs the children that have not terminated. */
void bzrc_resume(bzrc_machine *machine, bzrc_thread *parent, bzrc_thread *children, unsigned count);

BZRC_INLINE void bzrc_emit(const bzrc_machine *machine, bzrc_signal *signal) {
  if (signal->present != machine->now) {
    signal->present_before = signal->present;
    signal->present = machine->now;
  }
}

BZRC_INLINE int bzrc_is_settled(const bzrc_machine *machine, const bzrc_signal *signal) {
  return signal->settled >= machine->now || bzrc_is_closed(machine, signal);
}

/* 1, 0 or BZRC_WAITS, as are the operands and the results of the next three. */
BZRC_INLINE int bzrc_status(const bzrc_machine *machine, const bzrc_signal *signal) {
  return signal->present == machine->now ? 1 : bzrc_is_settled(machine, signal) ? 0 : BZRC_WAITS;
}

BZRC_INLINE int bzrc_not(int a) { return a == BZRC_WAITS ? a : !a; }
BZRC_INLINE int bzrc_and(int a, int b) { return a && b ? a | b : 0; }
BZRC_INLINE int bzrc_or(int a, int b) { return a == 1 || b == 1 ? 1 : a | b; }

BZRC_INLINE void *bzrc_current(bzrc_signal *signal) { return signal + 1; }

BZRC_INLINE void *bzrc_previous(const bzrc_machine *machine, bzrc_signal *signal) {
  return (char *)(signal + 1) + (signal->valued == machine->now ? signal->size : 0);
}

#ifdef __cplusplus
}
#endif

#endif
