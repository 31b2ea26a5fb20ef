/* The functions of FMI 2.0, for the model that BZRC_MODEL names and the variables of bzrc_variables.
   They are written with the C types that the standard's default header gives its own, and so need no header.
   Define FMI2_FUNCTION_PREFIX to link several models into one program. */

#include <stdlib.h>
#include <string.h>

#ifndef FMI2_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX
#endif
#define BZRC_PASTE(prefix, name) prefix##name
#define BZRC_PREFIXED(prefix, name) BZRC_PASTE(prefix, name)
#if defined _WIN32 || defined __CYGWIN__
#define BZRC_EXPORT __declspec(dllexport)
#elif defined __GNUC__
#define BZRC_EXPORT __attribute__((visibility("default")))
#else
#define BZRC_EXPORT
#endif
#define BZRC_FMI(result, name) BZRC_EXPORT result BZRC_PREFIXED(FMI2_FUNCTION_PREFIX, fmi2##name)

typedef enum { BZRC_OK, BZRC_WARNING, BZRC_DISCARD, BZRC_ERROR } bzrc_status;

/* fmi2CallbackFunctions. */
typedef struct {
  void (*logger)(void *environment, const char *instance, bzrc_status, const char *category, const char *format, ...);
  void *(*allocate)(size_t, size_t);
  void (*release)(void *);
  void (*step_finished)(void *, bzrc_status);
  void *environment;
} bzrc_callbacks;

/* fmi2EventInfo. */
typedef struct {
  int needs_another_step, terminates, nominals_changed, states_changed, has_next_time;
  double next_time;
} bzrc_event_info;

/* What fmi2GetFMUstate saves. */
typedef struct {
  bzrc_view now;
  bzrc_solver solver;
  /* The importer's time when the model's was 0. */
  double start;
  /* The present time may have micro-steps that are still to be made. */
  int is_unsettled;
  /* Each input that is no float, as it was last set and as it was at the last event. An importer may set it for
     times that its solver only tries, so it takes effect at events alone. */
  int given[BZRC_VARIABLES + 1];
  int taken[BZRC_VARIABLES + 1];
} bzrc_state;

typedef struct {
  bzrc_state state;
  /* What is read: the state as it will be once it has settled. */
  bzrc_view shown;
  int is_shown;
  bzrc_callbacks callbacks;
  char *name;
} bzrc_instance;

static bzrc_status bzrc_outcome(bzrc_instance *c, const char *fault) {
  if (fault && c->callbacks.logger) {
    const double time = c->state.start + c->state.now.mem.time;
    c->callbacks.logger(c->callbacks.environment, c->name, BZRC_ERROR, "logStatusError", "%s at time %.12g", fault, time);
  }
  return fault ? BZRC_ERROR : BZRC_OK;
}

/* The model, about to be changed. */
static bzrc_model *bzrc_changed(bzrc_instance *c) {
  c->is_shown = 0;
  return &c->state.now.mem;
}

static void bzrc_give_inputs(const bzrc_state *state, bzrc_view *view) {
  int i;
  for (i = 0; i < BZRC_VARIABLES; i++) {
    const bzrc_variable *variable = &bzrc_variables[i];
    const int value = state->given[i] && variable->kind == BZRC_TRIGGER ? !state->taken[i] : state->given[i];
    if (variable->is_input && variable->kind != BZRC_REAL) {
      memcpy((char *)view + variable->offset, &value, sizeof value);
    }
  }
}

/* The model, about to make the micro-steps of the present time. */
static bzrc_model *bzrc_with_inputs(bzrc_instance *c) {
  bzrc_give_inputs(&c->state, &c->state.now);
  memcpy(c->state.taken, c->state.given, sizeof c->state.taken);
  return bzrc_changed(c);
}

static const char *bzrc_show(bzrc_instance *c) {
  const char *fault = NULL;
  if (!c->is_shown) {
    c->shown.mem = c->state.now.mem;
    if (c->state.is_unsettled) {
      bzrc_give_inputs(&c->state, &c->shown);
      fault = bzrc_settle(&c->shown.mem);
    }
    BZRC_MODEL(outputs)(&c->shown.mem, &c->shown.out);
    BZRC_MODEL(derivatives)(&c->shown.mem, c->shown.dx);
    c->is_shown = !fault;
  }
  return fault;
}

/* One of `reals` and `integers` takes the values, of the kinds from `first` to `last`. The time follows the table. */
static bzrc_status bzrc_get(bzrc_instance *c, const unsigned references[], size_t count, bzrc_kind first,
                            bzrc_kind last, double reals[], int integers[]) {
  const char *fault = count > 0 ? bzrc_show(c) : NULL;
  size_t i;
  for (i = 0; i < count && !fault; i++) {
    const bzrc_variable *variable = &bzrc_variables[references[i] <= BZRC_VARIABLES ? references[i] : 0];
    const char *place = (const char *)&c->shown + variable->offset;
    if (references[i] > BZRC_VARIABLES || variable->kind < first || variable->kind > last) {
      fault = "a value reference is unknown, or of another type";
    } else if (reals) {
      memcpy(&reals[i], place, sizeof *reals);
      if (references[i] == BZRC_VARIABLES) reals[i] = c->state.start + c->shown.mem.time;
    } else {
      memcpy(&integers[i], variable->is_input ? (const char *)&c->state.given[references[i]] : place, sizeof *integers);
      integers[i] += variable->kind == BZRC_ENUMERATION;
    }
  }
  return bzrc_outcome(c, fault);
}

static bzrc_status bzrc_set(bzrc_instance *c, const unsigned references[], size_t count, bzrc_kind first,
                            bzrc_kind last, const double reals[], const int integers[]) {
  size_t i;
  c->is_shown = 0;
  for (i = 0; i < count; i++) {
    const bzrc_variable *variable = &bzrc_variables[references[i] <= BZRC_VARIABLES ? references[i] : BZRC_VARIABLES];
    char *place = (char *)&c->state.now + variable->offset;
    if (!variable->is_input || variable->kind < first || variable->kind > last) {
      return bzrc_outcome(c, "only an input can be set, with a value of its type");
    } else if (reals) {
      memcpy(place, &reals[i], sizeof *reals);
    } else {
      const int number = integers[i] - (variable->kind == BZRC_ENUMERATION);
      c->state.given[references[i]] = first == BZRC_BOOLEAN ? number != 0 : number;
    }
  }
  return BZRC_OK;
}

/* Both interfaces */

BZRC_FMI(const char *, GetTypesPlatform)(void) { return "default"; }
BZRC_FMI(const char *, GetVersion)(void) { return "2.0"; }

static void bzrc_start(bzrc_instance *c) {
  memset(&c->state, 0, sizeof c->state);
  BZRC_MODEL(reset)(bzrc_changed(c));
  c->state.is_unsettled = 1;
  c->state.solver.tolerance = 1e-8;
  c->state.solver.step = 1e-6;
  c->state.solver.last_crossing = -1;
}

BZRC_FMI(void *, Instantiate)(const char *name, int interface, const char *guid, const char *resources,
                              const bzrc_callbacks *callbacks, int is_visible, int logs) {
  bzrc_instance *c = name && callbacks ? calloc(1, sizeof *c + strlen(name) + 1) : NULL;
  (void)interface, (void)resources, (void)is_visible, (void)logs;
  if (!c) return NULL;
  c->callbacks = *callbacks;
  c->name = strcpy((char *)(c + 1), name);
  bzrc_start(c);
  if (guid && strcmp(guid, BZRC_GUID) == 0) return c;
  bzrc_outcome(c, "the description is of another model");
  free(c);
  return NULL;
}

BZRC_FMI(void, FreeInstance)(bzrc_instance *c) { free(c); }

BZRC_FMI(bzrc_status, Reset)(bzrc_instance *c) {
  bzrc_start(c);
  return BZRC_OK;
}

BZRC_FMI(bzrc_status, SetupExperiment)(bzrc_instance *c, int has_tolerance, double tolerance, double start,
                                       int has_stop, double stop) {
  (void)has_stop, (void)stop;
  if (has_tolerance && tolerance > 0) c->state.solver.tolerance = fmax(tolerance, 1e-14);
  c->state.start = start;
  return BZRC_OK;
}

BZRC_FMI(bzrc_status, SetDebugLogging)(bzrc_instance *c, int logs, size_t count, const char *const categories[]) {
  (void)logs, (void)count, (void)categories;
  return bzrc_outcome(c, NULL);
}

/* The first micro-steps wait for the first event or the first step, and so see the inputs of initialisation. */
BZRC_FMI(bzrc_status, EnterInitializationMode)(bzrc_instance *c) { return bzrc_outcome(c, NULL); }
BZRC_FMI(bzrc_status, ExitInitializationMode)(bzrc_instance *c) { return bzrc_outcome(c, NULL); }
BZRC_FMI(bzrc_status, Terminate)(bzrc_instance *c) { return bzrc_outcome(c, NULL); }

BZRC_FMI(bzrc_status, GetReal)(bzrc_instance *c, const unsigned references[], size_t count, double values[]) {
  return bzrc_get(c, references, count, BZRC_REAL, BZRC_REAL, values, NULL);
}
BZRC_FMI(bzrc_status, GetInteger)(bzrc_instance *c, const unsigned references[], size_t count, int values[]) {
  return bzrc_get(c, references, count, BZRC_INTEGER, BZRC_ENUMERATION, NULL, values);
}
BZRC_FMI(bzrc_status, GetBoolean)(bzrc_instance *c, const unsigned references[], size_t count, int values[]) {
  return bzrc_get(c, references, count, BZRC_BOOLEAN, BZRC_TRIGGER, NULL, values);
}
BZRC_FMI(bzrc_status, SetReal)(bzrc_instance *c, const unsigned references[], size_t count, const double values[]) {
  return bzrc_set(c, references, count, BZRC_REAL, BZRC_REAL, values, NULL);
}
BZRC_FMI(bzrc_status, SetInteger)(bzrc_instance *c, const unsigned references[], size_t count, const int values[]) {
  return bzrc_set(c, references, count, BZRC_INTEGER, BZRC_ENUMERATION, NULL, values);
}
BZRC_FMI(bzrc_status, SetBoolean)(bzrc_instance *c, const unsigned references[], size_t count, const int values[]) {
  return bzrc_set(c, references, count, BZRC_BOOLEAN, BZRC_TRIGGER, NULL, values);
}

BZRC_FMI(bzrc_status, GetFMUstate)(bzrc_instance *c, void **saved) {
  if (!*saved && (*saved = malloc(sizeof c->state)) == NULL) return bzrc_outcome(c, "there is no memory left");
  memcpy(*saved, &c->state, sizeof c->state);
  return BZRC_OK;
}

BZRC_FMI(bzrc_status, SetFMUstate)(bzrc_instance *c, void *saved) {
  c->is_shown = 0;
  memcpy(&c->state, saved, sizeof c->state);
  return BZRC_OK;
}

BZRC_FMI(bzrc_status, FreeFMUstate)(bzrc_instance *c, void **saved) {
  free(*saved);
  *saved = NULL;
  return bzrc_outcome(c, NULL);
}

/* Model exchange */

BZRC_FMI(bzrc_status, SetTime)(bzrc_instance *c, double time) {
  bzrc_changed(c)->time = time - c->state.start;
  return BZRC_OK;
}

static bzrc_status bzrc_counts(bzrc_instance *c, size_t count, size_t expected) {
  return bzrc_outcome(c, count == expected ? NULL : "an array has the wrong length");
}

BZRC_FMI(bzrc_status, SetContinuousStates)(bzrc_instance *c, const double x[], size_t count) {
  if (count == BZRC_STATES && count > 0) memcpy(bzrc_changed(c)->x, x, count * sizeof *x);
  return bzrc_counts(c, count, BZRC_STATES);
}

BZRC_FMI(bzrc_status, GetContinuousStates)(bzrc_instance *c, double x[], size_t count) {
  const char *fault = bzrc_show(c);
  if (count == BZRC_STATES && count > 0) memcpy(x, c->shown.mem.x, count * sizeof *x);
  return fault ? bzrc_outcome(c, fault) : bzrc_counts(c, count, BZRC_STATES);
}

BZRC_FMI(bzrc_status, GetNominalsOfContinuousStates)(bzrc_instance *c, double nominals[], size_t count) {
  size_t i;
  for (i = 0; i < count; i++) nominals[i] = 1;
  return bzrc_counts(c, count, BZRC_STATES);
}

/* A solver asks for little else, so once the model has settled it is not copied for this. */
static const bzrc_model *bzrc_flowing(bzrc_instance *c) {
  return c->state.is_unsettled && !bzrc_show(c) ? &c->shown.mem : &c->state.now.mem;
}

BZRC_FMI(bzrc_status, GetDerivatives)(bzrc_instance *c, double dx[], size_t count) {
  if (count == BZRC_STATES) BZRC_MODEL(derivatives)(bzrc_flowing(c), dx);
  return bzrc_counts(c, count, BZRC_STATES);
}

/* FMI sets the positive numbers apart from the others, and `up` the negative ones. */
BZRC_FMI(bzrc_status, GetEventIndicators)(bzrc_instance *c, double indicators[], size_t count) {
  size_t i;
  if (count == BZRC_CROSSINGS) BZRC_MODEL(crossings)(bzrc_flowing(c), indicators);
  for (i = 0; i < count; i++) indicators[i] = -indicators[i];
  return bzrc_counts(c, count, BZRC_CROSSINGS);
}

BZRC_FMI(bzrc_status, CompletedIntegratorStep)(bzrc_instance *c, int is_final, int *has_event, int *terminates) {
  (void)is_final;
  *has_event = BZRC_MODEL(latch)(bzrc_changed(c));
  *terminates = 0;
  return BZRC_OK;
}

BZRC_FMI(bzrc_status, EnterEventMode)(bzrc_instance *c) {
  const int has_crossed = !c->state.is_unsettled && BZRC_MODEL(latch)(bzrc_changed(c));
  return bzrc_outcome(c, has_crossed ? bzrc_space(&c->state.solver, c->state.now.mem.time) : NULL);
}

BZRC_FMI(bzrc_status, NewDiscreteStates)(bzrc_instance *c, bzrc_event_info *info) {
  const char *fault = bzrc_settle(bzrc_with_inputs(c));
  const double horizon = BZRC_MODEL(horizon)(&c->state.now.mem);
  c->state.is_unsettled = 0;
  memset(info, 0, sizeof *info);
  info->states_changed = BZRC_STATES > 0;
  info->has_next_time = horizon < HUGE_VAL;
  info->next_time = info->has_next_time ? c->state.start + horizon : 0;
  return bzrc_outcome(c, fault);
}

BZRC_FMI(bzrc_status, EnterContinuousTimeMode)(bzrc_instance *c) {
  bzrc_event_info ignored;
  return c->state.is_unsettled ? BZRC_PREFIXED(FMI2_FUNCTION_PREFIX, fmi2NewDiscreteStates)(c, &ignored) : BZRC_OK;
}

/* Co-simulation */

BZRC_FMI(bzrc_status, DoStep)(bzrc_instance *c, double time, double length, int is_final) {
  (void)is_final;
  return bzrc_outcome(c, bzrc_advance(bzrc_with_inputs(c), &c->state.solver, time - c->state.start + length));
}

/* What the description does not offer. An importer still looks each of them up. */

#define BZRC_REFUSED(name) \
  BZRC_FMI(bzrc_status, name)(bzrc_instance *c) { return bzrc_outcome(c, "fmi2" #name " is not offered"); }
#define BZRC_NO_STRINGS(name) \
  BZRC_FMI(bzrc_status, name)(bzrc_instance *c, const unsigned references[], size_t count, const char *values[]) { \
    (void)references, (void)values; \
    return bzrc_counts(c, count, 0); \
  }

BZRC_NO_STRINGS(GetString)
BZRC_NO_STRINGS(SetString)
BZRC_REFUSED(SerializedFMUstateSize)
BZRC_REFUSED(SerializeFMUstate)
BZRC_REFUSED(DeSerializeFMUstate)
BZRC_REFUSED(GetDirectionalDerivative)
BZRC_REFUSED(SetRealInputDerivatives)
BZRC_REFUSED(GetRealOutputDerivatives)
BZRC_REFUSED(CancelStep)
BZRC_REFUSED(GetStatus)
BZRC_REFUSED(GetRealStatus)
BZRC_REFUSED(GetIntegerStatus)
BZRC_REFUSED(GetBooleanStatus)
BZRC_REFUSED(GetStringStatus)
