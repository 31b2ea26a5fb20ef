/* The scheduler and the pool of bzrc-threads.h.

   An instant resumes the tree of threads from its root. A thread that needs a signal waits. When all wait, each
   says what it *can* still emit, and a signal whose count is zero is absent. A thread that then completes the
   instant says that it *cannot*, which may bring more counts to zero. If a count frees no thread, that is a deadlock. */

#include "bzrc-threads.h"

#include <string.h>

enum { BZRC_FREE, BZRC_FRAME, BZRC_SIGNAL, BZRC_CLOSURE };

#define BZRC_CAPTURED(closure) ((bzrc_signal **)((bzrc_closure *)(closure) + 1))
#define BZRC_THREADS(frame) ((bzrc_thread *)((char *)(frame) + (frame)->module->threads_offset))

/* No block is smaller, so a smaller gap is not worth a place in the list of free ones. */
#define BZRC_SMALLEST_BLOCK 3

static void bzrc_fail(bzrc_machine *machine, int fault, const bzrc_thread *thread, unsigned line) {
  if (machine->fault) return;
  machine->fault = fault;
  machine->module = thread ? thread->frame->module->name : NULL;
  machine->line = line;
}

/* The pool. A closure may keep a signal beyond its scope, so blocks are collected, between instants. */

static void *bzrc_allocate(bzrc_machine *machine, size_t size, unsigned char kind) {
  size_t units = (size + sizeof(bzrc_unit) - 1) / sizeof(bzrc_unit);
  bzrc_unit **link = &machine->free, *gap, *block;
  while (*link && (*link)->block.units < units) link = &(*link)->block.next_free;
  if (!(gap = *link)) {
    bzrc_fail(machine, BZRC_POOL_EMPTY, NULL, 0);
    return NULL;
  }
  gap->block.units -= (unsigned)units;
  block = gap + gap->block.units;
  if (gap->block.units < BZRC_SMALLEST_BLOCK) *link = gap->block.next_free;
  memset(block, 0, units * sizeof(bzrc_unit));
  block->block.units = (unsigned)units;
  block->block.kind = kind;
  machine->credit -= units < machine->credit ? units : machine->credit;
  return block;
}

/* Blocks that are found but not yet looked into are chained through `next_free`, so marking needs no stack. */
static void bzrc_find(const void *address, bzrc_unit **found) {
  bzrc_unit *block = (bzrc_unit *)address;
  /* The closure of a module that captures nothing is a constant outside the pool, and looks free. */
  if (!block || block->block.kind == BZRC_FREE || block->block.marked) return;
  block->block.marked = 1;
  block->block.next_free = *found;
  *found = block;
}

static void bzrc_mark(bzrc_machine *machine) {
  bzrc_unit *found = NULL;
  unsigned i;
  bzrc_find(machine->main, &found);
  while (found) {
    bzrc_unit *block = found;
    found = block->block.next_free;
    if (block->block.kind == BZRC_FRAME) {
      bzrc_frame *frame = (bzrc_frame *)block;
      for (i = 0; i < frame->module->signals; i++) bzrc_find(BZRC_SIGNALS(frame)[i], &found);
      for (i = 0; i < frame->module->threads; i++) bzrc_find(BZRC_THREADS(frame)[i].callee, &found);
    } else if (block->block.kind == BZRC_CLOSURE) {
      for (i = 0; i < ((bzrc_closure *)block)->module->captures; i++) bzrc_find(BZRC_CAPTURED(block)[i], &found);
    } else if (((bzrc_signal *)block)->holds_module) {
      bzrc_find(*(const bzrc_closure **)bzrc_current((bzrc_signal *)block), &found);
    }
  }
}

/* The next collection comes once half of what this one leaves free is taken. */
static void bzrc_collect(bzrc_machine *machine) {
  bzrc_unit *block = machine->pool, *end = block + machine->units, *gap = NULL;
  size_t free_units = 0;
  bzrc_mark(machine);
  machine->free = NULL;
  while (block < end) {
    size_t units = block->block.units;
    if (block->block.marked) {
      block->block.marked = 0;
      gap = NULL;
    } else if (gap) {
      gap->block.units += (unsigned)units;
    } else {
      gap = block;
      gap->block.kind = BZRC_FREE;
      gap->block.next_free = machine->free;
      machine->free = gap;
    }
    free_units += gap ? units : 0;
    block += units;
  }
  machine->credit = free_units / 2;
}

/* Signals. */

bzrc_signal *bzrc_open(bzrc_machine *machine, bzrc_thread *scope, size_t size, void (*combine)(void *, const void *),
                       int holds_module) {
  bzrc_signal *signal = (bzrc_signal *)bzrc_allocate(machine, sizeof(bzrc_signal) + 2 * size, BZRC_SIGNAL);
  if (signal) {
    signal->born = machine->count;
    signal->scope = scope;
    signal->combine = combine;
    signal->size = size;
    signal->holds_module = holds_module;
  }
  return signal;
}

/* An input may still be emitted by the module, so this settles nothing. */
void bzrc_give(bzrc_machine *machine, bzrc_signal *signal, const void *value) {
  char *current = (char *)bzrc_current(signal);
  int is_first = signal->valued != machine->now;
  bzrc_emit(machine, signal);
  signal->valued = machine->now;
  if (is_first) memcpy(current + signal->size, current, signal->size);
  if (is_first || !signal->combine) {
    memcpy(current, value, signal->size);
  } else {
    signal->combine(current, value);
  }
}

void bzrc_emit_value(bzrc_machine *machine, bzrc_signal *signal, const void *value) {
  bzrc_give(machine, signal, value);
  if (!signal->combine && signal->settled < machine->now) signal->settled = machine->now;
}

int bzrc_is_closed(const bzrc_machine *machine, const bzrc_signal *signal) {
  return machine->counted_at == machine->now && signal->born < machine->count &&
         (signal->counted != machine->count || signal->can == 0);
}

int bzrc_was_present(const bzrc_machine *machine, const bzrc_signal *signal) {
  bzrc_time last = signal->present == machine->now ? signal->present_before : signal->present;
  int is_free = !signal->scope || (signal->captured && signal->captured < machine->now);
  return last && last == (is_free ? machine->now - 1 : signal->scope->ran_before);
}

const bzrc_closure *bzrc_close(bzrc_machine *machine, const bzrc_module *module, bzrc_signal *const *captured) {
  size_t size = sizeof(bzrc_closure) + module->captures * sizeof(bzrc_signal *);
  bzrc_closure *closure = (bzrc_closure *)bzrc_allocate(machine, size, BZRC_CLOSURE);
  unsigned i;
  if (!closure) return NULL;
  closure->module = module;
  for (i = 0; i < module->captures; i++) {
    BZRC_CAPTURED(closure)[i] = captured[i];
    if (!captured[i]->captured) captured[i]->captured = machine->now;
  }
  return closure;
}

/* Threads. */

void bzrc_resume(bzrc_machine *machine, bzrc_thread *parent, bzrc_thread *children, unsigned count) {
  int pending = 0, greatest = 0;
  for (; count > 0; count--, children++) {
    int code = children->code ? bzrc_step(machine, children) : 0;
    pending += code == BZRC_WAITS;
    if (code > greatest) greatest = code;
  }
  parent->pending = pending;
  parent->greatest = greatest;
}

void bzrc_resume_callee(bzrc_machine *machine, bzrc_thread *caller) {
  bzrc_resume(machine, caller, BZRC_THREADS(caller->callee), 1);
}

static void bzrc_prepare(bzrc_thread *thread, bzrc_thread *parent, bzrc_frame *frame, unsigned point) {
  thread->frame = frame;
  thread->parent = parent;
  thread->point = point;
  thread->code = 1;
  thread->counted = 0;
}

void bzrc_fork(bzrc_machine *machine, bzrc_thread *parent, bzrc_thread *children, unsigned count, unsigned point) {
  unsigned i;
  for (i = 0; i < count; i++) bzrc_prepare(&children[i], parent, parent->frame, point + i);
  bzrc_resume(machine, parent, children, count);
}

static bzrc_frame *bzrc_instantiate(bzrc_machine *machine, const bzrc_module *module, bzrc_thread *parent) {
  bzrc_frame *frame = (bzrc_frame *)bzrc_allocate(machine, module->size, BZRC_FRAME);
  if (frame) {
    frame->module = module;
    bzrc_prepare(BZRC_THREADS(frame), parent, frame, 0);
  }
  return frame;
}

int bzrc_call(bzrc_machine *machine, bzrc_thread *caller, const bzrc_closure *callee, bzrc_signal *const *arguments,
              unsigned line) {
  bzrc_frame *frame = callee ? bzrc_instantiate(machine, callee->module, caller) : NULL;
  unsigned i;
  if (!frame) {
    bzrc_fail(machine, BZRC_NO_MODULE, caller, line);
    return 0;
  }
  for (i = 0; i < (unsigned)frame->module->type->count; i++) BZRC_SIGNALS(frame)[i] = arguments[i];
  for (i = 0; i < frame->module->captures; i++) BZRC_SIGNALS(frame)[frame->module->captured[i]] = BZRC_CAPTURED(callee)[i];
  caller->callee = frame;
  bzrc_resume_callee(machine, caller);
  return 1;
}

int bzrc_wait(bzrc_machine *machine, bzrc_thread *thread, unsigned point) {
  thread->point = point;
  thread->next_waiting = NULL;
  *machine->last_waiting = thread;
  machine->last_waiting = &thread->next_waiting;
  return BZRC_WAITS;
}

/* Tasks. */

void bzrc_watch(bzrc_machine *machine, bzrc_task *task, bzrc_thread *thread, unsigned point) {
  bzrc_task **link = &machine->tasks;
  while (*link && *link != task) link = &(*link)->next;
  if (!*link) task->next = NULL;
  *link = task;
  task->thread = thread;
  task->point = point;
}

/* A thread is killed by being forgotten. So it lives if it has paused, and each ancestor still waits for it. */
static int bzrc_is_alive(const bzrc_thread *thread) {
  for (; thread->code == 1 && thread->parent; thread = thread->parent) {
    const bzrc_thread *parent = thread->parent, *first = BZRC_THREADS(parent->frame);
    const bzrc_point *point = &parent->frame->module->points[parent->point];
    if (!point->after || thread->frame != (point->children ? parent->frame : parent->callee)) return 0;
    if (point->children && (size_t)(thread - first) - point->first_child >= point->children) return 0;
  }
  return thread->code == 1;
}

static void bzrc_watch_all(bzrc_machine *machine) {
  bzrc_task **link = &machine->tasks, *task;
  while ((task = *link) != NULL) {
    int is_active = task->thread->point == task->point && bzrc_is_alive(task->thread);
    task->watch(is_active, task->thread->ran == machine->now);
    if (is_active) {
      link = &task->next;
    } else {
      *link = task->next;
    }
  }
}

/* Potential emissions. */

static unsigned long bzrc_can(bzrc_machine *machine, const bzrc_thread *thread, unsigned rank) {
  const bzrc_module *module = thread->frame->module;
  const bzrc_potential *potential = &module->potentials[rank];
  unsigned i;
  for (i = 0; i < potential->count; i++) {
    bzrc_signal *signal = BZRC_SIGNALS(thread->frame)[module->emissions[potential->first + i]];
    signal->can = signal->counted == machine->count ? signal->can + 1 : 1;
    signal->counted = machine->count;
    if (machine->claimed < BZRC_CLAIMS) machine->claims[machine->claimed++] = signal;
  }
  return potential->codes;
}

static void bzrc_cannot(bzrc_machine *machine, bzrc_thread *thread) {
  unsigned i;
  if (thread->counted != machine->count) return;
  for (i = thread->first_claim; i < thread->last_claim; i++) machine->claims[i]->can--;
  thread->counted = 0;
}

/* Counts what a thread that has not completed the instant can emit, and gives the codes that it can have. */
static unsigned long bzrc_count(bzrc_machine *machine, bzrc_thread *thread) {
  const bzrc_point *point = &thread->frame->module->points[thread->point];
  unsigned long codes, joined = 0;
  unsigned i;
  if (point->after) {
    bzrc_thread *child = point->children ? BZRC_THREADS(thread->frame) + point->first_child : BZRC_THREADS(thread->callee);
    /* A parallel has the greatest code of its branches, so none below the least code of any branch. */
    unsigned long least = 1;
    for (i = point->children ? point->children : 1; i > 0; i--, child++) {
      int is_done = child->code == 0 || (child->ran == machine->now && child->code != BZRC_WAITS);
      unsigned long own = is_done ? 1ul << child->code : bzrc_count(machine, child);
      if ((own & -own) > least) least = own & -own;
      joined |= own;
    }
    joined &= -least;
  }
  thread->counted = machine->count;
  thread->first_claim = (unsigned short)machine->claimed;
  codes = bzrc_can(machine, thread, point->own);
  for (i = point->after; joined; i++, joined >>= 1) {
    if (joined & 1) codes |= bzrc_can(machine, thread, i);
  }
  thread->last_claim = (unsigned short)machine->claimed;
  return codes;
}

/* The scheduler. */

/* Lets a thread try again, and then each ancestor that it was the last to hold up. */
static void bzrc_wake(bzrc_machine *machine, bzrc_thread *thread) {
  while ((thread->code = thread->frame->module->run(machine, thread)) != BZRC_WAITS) {
    bzrc_thread *parent = thread->parent;
    bzrc_cannot(machine, thread);
    if (!parent) return;
    if (thread->code > parent->greatest) parent->greatest = thread->code;
    if (--parent->pending > 0) return;
    thread = parent;
  }
}

static void bzrc_wake_all(bzrc_machine *machine) {
  bzrc_thread *thread = machine->waiting, *next;
  machine->waiting = NULL;
  machine->last_waiting = &machine->waiting;
  machine->moved = 0;
  for (; thread; thread = next) {
    next = thread->next_waiting;
    bzrc_wake(machine, thread);
  }
}

int bzrc_boot(bzrc_machine *machine, bzrc_unit *pool, size_t units, const bzrc_module *main) {
  memset(machine, 0, offsetof(bzrc_machine, claims));
  machine->now = 1;
  machine->last_waiting = &machine->waiting;
  machine->pool = machine->free = pool;
  machine->units = units;
  machine->credit = units / 2;
  memset(pool, 0, sizeof *pool);
  pool->block.units = (unsigned)units;
  machine->main = bzrc_instantiate(machine, main, NULL);
  return machine->fault;
}

/* The host gives the inputs before. Afterwards it moves `now` on, and reads the outputs. */
int bzrc_react(bzrc_machine *machine) {
  bzrc_thread *root;
  if (machine->fault || !machine->main) return machine->fault ? machine->fault : BZRC_NOT_RESET;
  root = BZRC_THREADS(machine->main);
  if (root->code) bzrc_step(machine, root);
  while (root->code == BZRC_WAITS && !machine->fault) {
    machine->count++;
    machine->counted_at = machine->now;
    machine->claimed = 0;
    bzrc_count(machine, root);
    bzrc_wake_all(machine);
    if (!machine->moved) {
      bzrc_thread *first = machine->waiting;
      bzrc_fail(machine, BZRC_DEADLOCK, first, first->frame->module->points[first->point].line);
    }
    while (machine->moved && machine->waiting) bzrc_wake_all(machine);
  }
  if (machine->fault) return machine->fault;
  if (machine->tasks) bzrc_watch_all(machine);
  if (machine->credit == 0) bzrc_collect(machine);
  return root->code;
}

/* Subtyping: flags may be lost, what is read is contravariant, and what is emitted is covariant. */
int bzrc_fits(const bzrc_type *own, const bzrc_type *expected) {
  int i;
  if ((own->name && strcmp(own->name, "none") == 0) || (expected->name && strcmp(expected->name, "any") == 0)) return 1;
  if (own->name || expected->name) return own->name && expected->name && strcmp(own->name, expected->name) == 0;
  if (own->count != expected->count || own->instantaneous > expected->instantaneous) return 0;
  for (i = 0; i < own->count; i++) {
    const bzrc_parameter *a = &own->parameters[i], *b = &expected->parameters[i];
    if (a->immediate > b->immediate || !bzrc_fits(b->read, a->read) || !bzrc_fits(a->written, b->written)) return 0;
  }
  return 1;
}

const char *bzrc_describe(int status) {
  switch (status) {
  case BZRC_DEADLOCK: return "deadlock: threads wait for signals that only they can emit";
  case BZRC_POOL_EMPTY: return "the pool of frames is empty";
  case BZRC_NO_MODULE: return "the signal has not carried a module yet";
  case BZRC_NOT_RESET: return "the module has not been reset";
  case BZRC_TERMINATED: return "terminated";
  default: return "running";
  }
}
