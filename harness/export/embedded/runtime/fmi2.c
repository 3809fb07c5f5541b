/* The FMI 2.0 co-simulation interface. Outputs are computed when they are read, so they follow inputs at once. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"
#include "runtime.h"

static const double TOLERANCE = 1e-8, TIGHTEST_TOLERANCE = 1e-11;

typedef enum { SETTING_UP, STEPPING, ENDED } Phase;

typedef struct {
    Simulation simulation;
    Phase phase;
    bool initialised; /* the initial values fit the present parameters, inputs and start time */
    bool *warned;     /* for each assertion */
    char *name;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
} Instance;

/* Logs the simulation's cause. The logger takes it as a format, so a model's own % signs are doubled. */
static fmi2Status report(Instance *self, fmi2Status status) {
    char message[2 * sizeof self->simulation.cause + 64];
    char *end = message + sprintf(message, "At time %.10g s: ", self->simulation.slots[0]);
    for (const char *c = self->simulation.cause; *c; c++) {
        if (*c == '%') *end++ = '%';
        *end++ = *c;
    }
    *end = '\0';
    const char *category = status == fmi2Error ? "logStatusError" : "logStatusWarning";
    if (self->logger) self->logger(self->environment, self->name, status, category, message);
    return status;
}

#define REFUSE(self, ...) (fail(&(self)->simulation, __VA_ARGS__), report(self, fmi2Error))

static fmi2Status check_assertions(Instance *self, bool at_start) {
    Simulation *simulation = &self->simulation;
    for (int i = 0; i < model.checks.count; i++) {
        const Assertion *assertion = &model.assertions[i];
        if (self->warned[i] || (assertion->only_at_start && !at_start)) continue;
        if (!bring_up_to(simulation, EVERYTHING)) return report(self, fmi2Error);
        if (simulation->slots[model.checks.results[i]] != 0) continue;
        fail(simulation, "%s", assertion->message);
        if (!assertion->only_warns) return report(self, fmi2Error);
        self->warned[i] = true;
        report(self, fmi2Warning);
    }
    return fmi2OK;
}

static const Variable *find(Instance *self, fmi2ValueReference reference, Type type) {
    if (reference < (unsigned)model.variable_count && model.variables[reference].type == type)
        return &model.variables[reference];
    REFUSE(self, "no variable of this type has the value reference %u", reference);
    return NULL;
}

static bool get(Instance *self, fmi2ValueReference reference, Type type, double *value) {
    Simulation *simulation = &self->simulation;
    const Variable *variable = find(self, reference, type);
    if (!variable) return false;
    if (variable->access == CALCULATED && !self->initialised) self->initialised = initialise(simulation);
    if (variable->access != CALCULATED || (self->initialised && bring_up_to(simulation, variable->stage))) {
        *value = simulation->slots[variable->slot];
        if (isfinite(*value) || (variable->stage <= PARAMETERS && !isnan(*value))) return true;
        fail(simulation, "%s is %s", variable->name, isnan(*value) ? "NaN" : "infinite");
    }
    report(self, fmi2Error);
    return false;
}

static fmi2Status set(Instance *self, fmi2ValueReference reference, Type type, double value) {
    Simulation *simulation = &self->simulation;
    const Variable *variable = find(self, reference, type);
    if (!variable) return fmi2Error;
    const char *name = variable->name;
    if (variable->access == CALCULATED)
        return REFUSE(self, "%s is calculated and cannot be set; set the parameters that it follows from", name);
    if (!isfinite(value)) return REFUSE(self, "%s cannot be set to %s", name, isnan(value) ? "NaN" : "infinity");
    if (variable->access == PARAMETER) {
        const Setting *setting = &model.settings[reference];
        if (self->phase != SETTING_UP) return REFUSE(self, "%s can be set only before initialisation ends", name);
        if (value < setting->min || value > setting->max)
            return REFUSE(self, "%s = %g is outside its range, %g to %g", name, value, setting->min, setting->max);
    }
    if (simulation->slots[variable->slot] == value) return fmi2OK;
    simulation->slots[variable->slot] = value;
    if (variable->access == PARAMETER) simulation->ready = NOTHING;
    else if (simulation->ready > PARAMETERS) simulation->ready = PARAMETERS;
    if (self->phase == SETTING_UP) self->initialised = false;
    return fmi2OK;
}

#define ACCESSORS(Name, TYPE, stored)                                                                          \
    fmi2Status fmi2Get##Name(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2##Name values[]) {  \
        double value;                                                                                          \
        for (size_t i = 0; i < n; i++) {                                                                       \
            if (!get(c, vr[i], TYPE, &value)) return fmi2Error;                                                \
            values[i] = (fmi2##Name)value;                                                                     \
        }                                                                                                      \
        return fmi2OK;                                                                                         \
    }                                                                                                          \
    fmi2Status fmi2Set##Name(fmi2Component c, const fmi2ValueReference vr[], size_t n, const fmi2##Name values[]) { \
        for (size_t i = 0; i < n; i++)                                                                         \
            if (set(c, vr[i], TYPE, stored) != fmi2OK) return fmi2Error;                                       \
        return fmi2OK;                                                                                         \
    }

ACCESSORS(Real, REAL, values[i])
ACCESSORS(Integer, INTEGER, values[i])
ACCESSORS(Boolean, BOOLEAN, values[i] != fmi2False)

fmi2Status fmi2Reset(fmi2Component c) {
    Instance *self = c;
    Simulation *simulation = &self->simulation;
    memset(simulation->slots, 0, model.slot_count * sizeof(double));
    memset(self->warned, 0, model.checks.count * sizeof(bool));
    for (int i = 0; i < model.setting_count; i++) simulation->slots[model.variables[i].slot] = model.settings[i].start;
    simulation->ready = NOTHING;
    simulation->tolerance = TOLERANCE;
    simulation->first_step = 0;
    simulation->chattered = false;
    self->phase = SETTING_UP;
    self->initialised = false;
    return fmi2OK;
}

void fmi2FreeInstance(fmi2Component c) {
    Instance *self = c;
    if (!self) return;
    Simulation *s = &self->simulation;
    void *owned[] = {s->slots,  s->newton,          s->vectors,      s->differences,     s->jacobian,  s->switches,
                     s->pivots, s->complex_vectors, s->real_factors, s->complex_factors, self->warned, self->name,
                     s->conditions, self};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
}

#define ALLOCATE(pointer, count) ((pointer) = calloc((size_t)(count) + 1, sizeof *(pointer)))

static bool allocate(Instance *self, const char *name) {
    Simulation *s = &self->simulation;
    const size_t n = model.derivatives.count, entries = model.pattern.row_start[n], loop = model.largest_loop;
    return ALLOCATE(s->slots, model.slot_count) && ALLOCATE(s->newton, loop * (loop + 6)) &&
           ALLOCATE(s->pivots, loop) && ALLOCATE(s->vectors, VECTORS * n) && ALLOCATE(s->differences, 4 * n) &&
           ALLOCATE(s->complex_vectors, COMPLEX_VECTORS * n) && ALLOCATE(s->jacobian, 2 * entries) &&
           ALLOCATE(s->real_factors, entries) && ALLOCATE(s->complex_factors, entries) &&
           ALLOCATE(s->switches, model.switches.count) && ALLOCATE(s->conditions, model.conditions.count) &&
           ALLOCATE(self->warned, model.checks.count) && ALLOCATE(self->name, strlen(name)) && strcpy(self->name, name);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    const char *fault = NULL;
    Instance *self = NULL;
    if (!name) name = "";
    if (type != fmi2CoSimulation) fault = "This FMU is for co-simulation only";
    else if (!guid || strcmp(guid, model.guid)) fault = "The GUID is not that of this FMU";
    else if (!ALLOCATE(self, 0) || !allocate(self, name)) fault = "Out of memory";
    if (fault) {
        if (callbacks && callbacks->logger)
            callbacks->logger(callbacks->componentEnvironment, name, fmi2Error, "logStatusError", fault);
        fmi2FreeInstance(self);
        return NULL;
    }
    self->logger = callbacks ? callbacks->logger : NULL;
    self->environment = callbacks ? callbacks->componentEnvironment : NULL;
    fmi2Reset(self);
    return self;
}

/* A master may tighten the tolerance but not loosen it: the usual defaults are far too loose for weeks of steps. */
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    Instance *self = c;
    if (self->phase != SETTING_UP) return REFUSE(self, "the experiment can be set up only before initialisation");
    if (!isfinite(start)) return REFUSE(self, "the start time is not a finite number");
    if (has_tolerance && tolerance > 0)
        self->simulation.tolerance = fmax(TIGHTEST_TOLERANCE, fmin(tolerance, TOLERANCE));
    self->simulation.slots[0] = start;
    self->simulation.ready = NOTHING;
    self->initialised = false;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    Instance *self = c;
    return self->phase == SETTING_UP ? fmi2OK : REFUSE(self, "the instance is initialised already; reset it first");
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Instance *self = c;
    if (fmi2EnterInitializationMode(c) != fmi2OK) return fmi2Error;
    if (!(self->initialised = initialise(&self->simulation))) return report(self, fmi2Error);
    const fmi2Status status = check_assertions(self, true);
    if (status == fmi2OK) self->phase = STEPPING;
    return status;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    Instance *self = c;
    Simulation *simulation = &self->simulation;
    if (self->phase != STEPPING) return REFUSE(self, "the instance is not initialised, or has ended or failed");
    if (!(step >= 0 && isfinite(step))) return REFUSE(self, "a step of %g s is not possible", step);
    if (!(fabs(time - simulation->slots[0]) <= 1e-9 * fmax(fabs(time), 1)))
        return REFUSE(self, "a step cannot start at %.10g s, which is not where the last one ended", time);
    const bool chattered = simulation->chattered;
    const fmi2Status status =
        advance(simulation, time + step) ? check_assertions(self, false) : report(self, fmi2Error);
    if (simulation->chattered && !chattered) {
        fail(simulation, "a condition on a state switches back and forth without end. While it does, it is looked at "
                         "every second and the error is not controlled. A narrow proportional band would avoid that");
        report(self, fmi2Warning);
    }
    if (status != fmi2OK) self->phase = ENDED;
    return status;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    ((Instance *)c)->phase = ENDED;
    return fmi2OK;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

/* Errors and warnings are always logged, and there is nothing else to log. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String categories[]) {
    return fmi2OK;
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2String values[]) {
    return n ? REFUSE((Instance *)c, "this FMU has no strings") : fmi2OK;
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference vr[], size_t n, const fmi2String values[]) {
    return fmi2GetString(c, vr, n, NULL);
}

/* The standard wants these to exist, though modelDescription.xml does not offer them. */
#define NOT_OFFERED(name, ...) \
    fmi2Status name(fmi2Component c, ##__VA_ARGS__) { return REFUSE((Instance *)c, "%s is not supported", __func__); }

NOT_OFFERED(fmi2GetFMUstate, fmi2FMUstate *state)
NOT_OFFERED(fmi2SetFMUstate, fmi2FMUstate state)
NOT_OFFERED(fmi2FreeFMUstate, fmi2FMUstate *state)
NOT_OFFERED(fmi2SerializedFMUstateSize, fmi2FMUstate state, size_t *size)
NOT_OFFERED(fmi2SerializeFMUstate, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
NOT_OFFERED(fmi2DeSerializeFMUstate, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
NOT_OFFERED(fmi2GetDirectionalDerivative, const fmi2ValueReference unknowns[], size_t unknown_count,
            const fmi2ValueReference knowns[], size_t known_count, const fmi2Real seed[], fmi2Real result[])
NOT_OFFERED(fmi2SetRealInputDerivatives, const fmi2ValueReference vr[], size_t n, const fmi2Integer orders[],
            const fmi2Real values[])
NOT_OFFERED(fmi2GetRealOutputDerivatives, const fmi2ValueReference vr[], size_t n, const fmi2Integer orders[],
            fmi2Real values[])
NOT_OFFERED(fmi2CancelStep)

/* A step never stays pending and is never discarded, so there is no status to ask for. */
#define NO_STATUS(name, Type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, Type *value) { return fmi2Discard; }

NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
