/* Runs the hybrid node that BZRC_MODEL names: its micro-steps, and a solver for co-simulation.
   A function that can fail gives what went wrong, or else NULL. */

#include <float.h>
#include <math.h>
#include <stddef.h>

#define BZRC_STATES BZRC_MODEL(STATES)
#define BZRC_CROSSINGS BZRC_MODEL(CROSSINGS)

typedef BZRC_MODEL(mem) bzrc_model;

/* All that an importer can read. Arrays have a spare element, since C has no empty ones. */
typedef struct {
  bzrc_model mem;
  BZRC_MODEL(out) out;
  double dx[BZRC_STATES + 1];
} bzrc_view;

typedef enum { BZRC_REAL, BZRC_INTEGER, BZRC_ENUMERATION, BZRC_BOOLEAN, BZRC_TRIGGER } bzrc_kind;

typedef struct {
  size_t offset;
  bzrc_kind kind;
  int is_input;
} bzrc_variable;

typedef struct {
  double tolerance;
  double step;
  /* When a crossing last occurred, and how many in a row came too soon after the one before. */
  double last_crossing;
  int crowded;
  double start[BZRC_STATES + 1];
  double slopes[7][BZRC_STATES + 1];
  double before[BZRC_CROSSINGS + 1];
  double after[BZRC_CROSSINGS + 1];
} bzrc_solver;

/* Near time 0, lengths of time are compared with a millisecond. */
static double bzrc_scale(double time) { return fmax(time, 1e-3); }

/* Makes micro-steps until one changes nothing. */
static const char *bzrc_settle(bzrc_model *model) {
  long steps = 0;
  int outcome, i;
  while ((outcome = BZRC_MODEL(step)(model)) > 0) {
    if (++steps == BZRC_LONGEST_CASCADE) return "a cascade of events never ends";
  }
  for (i = 0; i < BZRC_STATES; i++) {
    if (!isfinite(model->x[i])) return "a state is no longer finite";
  }
  return outcome < 0 ? "a period is not a positive number" : NULL;
}

/* Notes that a crossing occurs now. Each of them may come close to another, but not again and again. */
static const char *bzrc_space(bzrc_solver *solver, double time) {
  const int is_close = time - solver->last_crossing <= BZRC_PILE_UP * bzrc_scale(time);
  solver->crowded = is_close ? solver->crowded + 1 : 0;
  solver->last_crossing = time;
  return solver->crowded > BZRC_CROSSINGS ? "events pile up" : NULL;
}

/* One step of Dormand and Prince's method of order 5, from `start` and its slope. Leaves the model at its end,
   and gives its error, in tolerances. */
static double bzrc_try(bzrc_model *model, bzrc_solver *solver, double length) {
  static const double weights[7][7] = {
      {1.0 / 5},
      {3.0 / 40, 9.0 / 40},
      {44.0 / 45, -56.0 / 15, 32.0 / 9},
      {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
      {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
      {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
      /* The difference from the embedded method of order 4. */
      {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}};
  double worst = 0;
  int stage, i, j;
  for (stage = 0; stage < 7; stage++) {
    for (i = 0; i < BZRC_STATES; i++) {
      double change = 0;
      for (j = 0; j <= stage; j++) change += length * weights[stage][j] * solver->slopes[j][i];
      if (stage < 6) {
        model->x[i] = solver->start[i] + change;
      } else {
        const double error = fabs(change) / (solver->tolerance * (1e-3 + fabs(model->x[i])));
        worst = isfinite(error) ? fmax(worst, error) : HUGE_VAL;
      }
    }
    if (stage < 6) BZRC_MODEL(derivatives)(model, solver->slopes[stage + 1]);
  }
  return worst;
}

static int bzrc_has_crossed(const bzrc_model *model, bzrc_solver *solver) {
  int i, has_crossed = 0;
  BZRC_MODEL(crossings)(model, solver->after);
  for (i = 0; i < BZRC_CROSSINGS; i++) has_crossed |= solver->before[i] < 0 && solver->after[i] >= 0;
  return has_crossed;
}

/* Makes one accepted step, up to `stop` or to a crossing at the most. */
static const char *bzrc_flow(bzrc_model *model, bzrc_solver *solver, double stop) {
  const double from = model->time, window = BZRC_SIMULTANEOUS * bzrc_scale(from);
  double length, error, early = 0;
  int i;
  for (i = 0; i < BZRC_STATES; i++) solver->start[i] = model->x[i];
  BZRC_MODEL(derivatives)(model, solver->slopes[0]);
  BZRC_MODEL(crossings)(model, solver->before);
  do {
    if (solver->step < window / 8) return "a state is no longer finite";
    length = fmin(solver->step, stop - from);
    error = bzrc_try(model, solver, length);
    if (error > 1 || length == solver->step) {
      solver->step = length * fmin(4, fmax(0.2, 0.9 * pow(error + DBL_MIN, -0.2)));
    }
  } while (error > 1);
  if (bzrc_has_crossed(model, solver)) {
    while (length - early > window / 64) {
      const double middle = (early + length) / 2;
      bzrc_try(model, solver, middle);
      if (bzrc_has_crossed(model, solver)) length = middle; else early = middle;
    }
    /* A little further, for the crossings that only rounding sets apart from this one. */
    length += window / 16;
    bzrc_try(model, solver, length);
    /* What has just crossed may come back at once. */
    solver->step = window;
  }
  model->time = stop - (from + length) <= window ? stop : from + length;
  return NULL;
}

/* Runs on to `end`. The events of that time are left for later, when the inputs for it are known. */
static const char *bzrc_advance(bzrc_model *model, bzrc_solver *solver, double end) {
  const char *fault = NULL;
  int has_events = 1;
  while (!fault && model->time < end) {
    double stop;
    if (has_events && (fault = bzrc_settle(model)) != NULL) break;
    stop = BZRC_MODEL(horizon)(model);
    if (stop >= end * (1 - BZRC_SIMULTANEOUS)) stop = end;
    fault = bzrc_flow(model, solver, stop);
    has_events = model->time == stop;
    if (!fault && BZRC_MODEL(latch)(model)) {
      has_events = 1;
      fault = bzrc_space(solver, model->time);
    }
  }
  return fault;
}
