/* Two rooms on a heat pump, as FMI 2.0 and 3.0, co-simulation and model exchange, in one library.
 * Parameters choose the control law, the units and the faults. rooms.py writes names.h and the descriptions.
 * It is strict: a call that FMI does not allow in the present mode is an error, and so is a reading between a
 * setting and a step, unless the token says that it comes from a tool which allows that. */
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include "names.h"

enum { HEAT_FLOW, VALVE, P_THERMOSTAT, PI_THERMOSTAT, WINDING_PI, ON_OFF, HYSTERESIS, REVERSIBLE, LATCHING_VALVE };
enum { SOUND, NAN_OUTPUT, STEP_ERROR, ENDS, IGNORES_PARAMETER, NAN_DERIVATIVE, CHATTERS, CRASHES, HANGS, GETS_STUCK };
enum { INSTANTIATED, INITIALIZING, EVENT, CONTINUOUS, STEPPING, STEP_FAILED };
enum { OK = 0, DISCARD = 2, ERROR = 3, STATES = 8, PAIR = 1000, DEFAULT_STOP = 10 };

typedef void (*Log2)(void *, const char *, int, const char *, const char *, ...);
typedef void (*Log3)(void *, int, const char *, const char *);
typedef struct {
    double v[COUNT], x[STATES], dx[STATES], time, last_step, stop, latched_until[2]; /* x: T[2], energy, power, integral[2], emitter[2] */
    bool on[2], opened, exchange, logs, lenient, was_set, may_return_early;
    int mode;
    Log2 log2;
    Log3 log3;
} Rooms;

int alive, saved_states;
pthread_key_t mmc_thread_data_key;
#ifdef NEEDS_LIBRARY
int helper(void);
int uses_helper(void) { return helper(); }
#endif

static double clip(double value, double low, double high) { return fmin(fmax(value, low), high); }
static double kelvin(Rooms *m, double value) { return value * m->v[degree] + m->v[zero]; }
static bool faulty(Rooms *m, int kind) { return m->v[fault] == kind && m->time >= m->v[faultTime]; }

static int refuse(Rooms *m, const char *why) {
    if (m->v[silent] && !m->logs) return ERROR;
    if (m->log2) m->log2(NULL, "rooms", ERROR, "error", "%s at %g", why, m->time);
    else m->log3(NULL, ERROR, "error", why);
    return ERROR;
}

static double demand(Rooms *m, int i) {
    double *v = m->v, most = v[rated + i], u = v[control + i], error = kelvin(m, u) - m->x[i];
    double raw = v[gain] * error + m->x[4 + i], heat = clip(raw, 0, most);
    double cold = clip(v[gain] * (m->x[i] - kelvin(m, v[cooler + i])), 0, most);
    switch ((int)v[law]) {
    case HEAT_FLOW: return (u - v[cooler + i]) * v[watt];
    case LATCHING_VALVE: /* once nearly open, it stays half open for an hour; the description does not tell */
        if (u > 0.9) m->latched_until[i] = m->time + 3600;
        return most * fmax(u, m->time < m->latched_until[i] ? 0.5 : 0);
    case VALVE: return most * (pow(u, v[exponent]) - pow(v[cooler + i], v[exponent]));
    case P_THERMOSTAT: return heat - cold;
    case PI_THERMOSTAT: m->dx[4 + i] = (v[gain] * error + heat - raw) / 1200; return heat - cold;
    case WINDING_PI: m->dx[4 + i] = v[gain] * error / 1200; return heat;
    case REVERSIBLE: return clip(raw, -most, most);
    case ON_OFF: return error > 0 ? most : cold > 0 ? -most : 0;
    default: return m->on[i] ? most : 0;
    }
}

static void evaluate(Rooms *m, bool publish) {
    double *v = m->v, *x = m->x, outside = kelvin(m, v[TOut]);
    double most = 4000 + 50 * (outside - 273.15), cop = 3 + 0.05 * (outside - 273.15);
    double heat[2] = {demand(m, 0), demand(m, 1)}, total = fabs(heat[0] + heat[1]);
    double share = total > most ? most / total : total < v[least] * most ? 0 : 1, power = share * total / cop;
    if (v[powerLag]) m->dx[3] = (power - x[3]) / v[powerLag], power = x[3];
    m->dx[2] = power;
    for (int i = 0; i < 2; i++) {
        heat[i] *= share;
        if (v[heatLag]) m->dx[6 + i] = (heat[i] - x[6 + i]) / v[heatLag], heat[i] = x[6 + i];
        double free_heat = 2 * v[HGloHor] + v[QInt_flow + i] * v[watt] + v[extra] + 500 * m->opened;
        m->dx[i] = faulty(m, NAN_DERIVATIVE) ? NAN : ((outside - x[i]) / v[R] + free_heat + heat[i]) / v[C + i];
        if (!publish) continue;
        v[TZon + i] = i && faulty(m, NAN_OUTPUT) ? NAN : (x[i] - v[zero]) / v[degree];
        v[QHea_flow + i] = heat[i] / v[watt] * v[heatSign];
    }
    if (!publish) return;
    v[PEle] = power / v[watt], v[EEle] = x[2] / v[joule], v[QMax_flow] = most / v[watt];
    v[QCooMax_flow] = -v[QMax_flow];
}

static double indicator(Rooms *m, int i) {
    if (m->v[law] != HYSTERESIS) return 1;
    double band = m->v[fault] == CHATTERS ? 1e-7 : 0.5;
    return kelvin(m, m->v[control + i]) + (m->on[i] ? band : -band) - m->x[i];
}

static void update(Rooms *m) {
    for (int i = 0; i < 2; i++) m->on[i] = indicator(m, i) > 0 || (!m->on[i] && indicator(m, i) == 0);
    for (int i = 0; i < 2; i++) if (m->v[law] != HYSTERESIS) m->on[i] = false;
    m->opened = m->time >= m->v[stoveTime];
}

static Rooms *create(bool exchange, const char *token) {
    if (strncmp(token, "rooms", 5)) return NULL;
    if (token[5] && pthread_key_create(&mmc_thread_data_key, NULL)) return NULL; /* a leak like OpenModelica's */
    Rooms *m = calloc(1, sizeof *m);
    memcpy(m->v, STARTS, sizeof m->v);
    m->exchange = exchange;
    m->lenient = token[5];
    alive++;
    return m;
}

static int start(Rooms *m) {
    if (m->mode != INITIALIZING) return refuse(m, "not initialising");
    if (m->v[fault] == IGNORES_PARAMETER) m->v[R] = STARTS[R];
    m->x[0] = m->x[1] = m->v[T_start];
    m->mode = m->exchange ? EVENT : STEPPING;
    evaluate(m, m->v[lazy] < 2); /* at 2, there are no outputs before the first step */
    return OK;
}

static int step(Rooms *m, double time, double length) {
    if (m->mode != STEPPING || fabs(time - m->time) > 1e-6 || length <= 0) return refuse(m, "bad step");
    if (time + length > m->stop) return refuse(m, "past the stop time");
    if (m->v[fixedStep] && m->last_step && fabs(length - m->last_step) > 1e-6) return refuse(m, "step changed");
    if (length < m->v[shortestStep]) return refuse(m, "step too short");
    if (faulty(m, STEP_ERROR)) return refuse(m, "the pipe burst");
    if (faulty(m, CRASHES)) fputs("the ceiling is cracking\n", stderr), raise(SIGSEGV);
    while (faulty(m, HANGS)) pause();
    double span = fmax(length, m->v[roundsUpTo]);
    int count = (int)ceil(span / 2);
    for (int k = 1; k <= count; k++) { /* the midpoint rule */
        double before[STATES];
        memcpy(before, m->x, sizeof before);
        update(m);
        for (int half = 1; half <= 2; half++) {
            evaluate(m, false);
            for (int i = 0; i < STATES; i++) m->x[i] = before[i] + m->dx[i] * span / count * half / 2;
        }
        m->time = time + length * k / count;
    }
    m->last_step = length;
    m->was_set = false;
    evaluate(m, true);
    return OK;
}

/* How much of a step it can take. */
static double possible(Rooms *m, double length) {
    if (m->v[fault] == GETS_STUCK) length = fmin(length, m->v[faultTime] - m->time);
    return fmin(length, m->v[longestStep]);
}

static int put(Rooms *m, unsigned at, double value, bool discrete) {
    if (at >= TZon) return refuse(m, "an output was set");
    if (at < TOut && m->mode > INITIALIZING) return refuse(m, "a parameter was set late");
    if (discrete && m->mode == CONTINUOUS) return refuse(m, "a discrete input was set outside an event");
    m->v[at] = value;
    m->was_set = m->mode == STEPPING;
    return OK;
}

static int change(Rooms *m, int from, int to) { return m->mode == from ? (m->mode = to, OK) : refuse(m, "wrong mode"); }

/* In FMI 3.0, a reference from PAIR on is an array of two. */
#define ELEMENTS for (size_t i = 0, k = 0; i < n; i++) \
    for (unsigned at = r[i] % PAIR; at <= r[i] % PAIR + r[i] / PAIR; at++, k++)
#define ACCESS(name, type, discrete) \
    int name(Set)(Rooms *m, const unsigned *r, size_t n, const type *values) { \
        ELEMENTS if (put(m, at, values[k], discrete)) return ERROR; \
        return OK; } \
    int name(Get)(Rooms *m, const unsigned *r, size_t n, type *values) { \
        if (m->was_set && !m->lenient) return refuse(m, "read after setting"); \
        if (!m->v[lazy]) evaluate(m, true); \
        ELEMENTS values[k] = m->v[at]; \
        return OK; }
#define REAL(verb) fmi2##verb##Real
#define INTEGER(verb) fmi2##verb##Integer
#define BOOLEAN(verb) fmi2##verb##Boolean
#define FLOAT64(verb) fmi3##verb##Float64
#define FLOAT32(verb) fmi3##verb##Float32
ACCESS(REAL, double, false)
ACCESS(INTEGER, int, true)
ACCESS(BOOLEAN, int, true)
ACCESS(FLOAT64, double, false)
ACCESS(FLOAT32, float, false)

#define BOTH(name, parameters, ...) int fmi2##name parameters { __VA_ARGS__; } int fmi3##name parameters { __VA_ARGS__; }
BOTH(FreeInstance, (Rooms *m), free(m); return alive--)
BOTH(SetDebugLogging, (Rooms *m, int on), m->logs = on; return OK)
BOTH(Terminate, (Rooms *m), return OK)
BOTH(ExitInitializationMode, (Rooms *m), return start(m))
BOTH(EnterEventMode, (Rooms *m), return change(m, CONTINUOUS, EVENT))
BOTH(EnterContinuousTimeMode, (Rooms *m), return change(m, EVENT, CONTINUOUS))
BOTH(SetTime, (Rooms *m, double time), m->time = time; return OK)
BOTH(SetContinuousStates, (Rooms *m, double *x), memcpy(m->x, x, sizeof m->x); return OK)
BOTH(GetContinuousStates, (Rooms *m, double *x), memcpy(x, m->x, sizeof m->x); return OK)
BOTH(GetEventIndicators, (Rooms *m, double *z), z[0] = indicator(m, 0); z[1] = indicator(m, 1); return OK)
BOTH(GetNominalsOfContinuousStates, (Rooms *m, double *x), for (int i = 0; i < STATES; i++) x[i] = 1e3; return OK)

void *fmi2Instantiate(const char *name, int kind, const char *token, const char *resources, Log2 *callbacks) {
    Rooms *m = create(kind == 0, token);
    if (m) m->log2 = callbacks[0];
    return m;
}
int fmi2SetupExperiment(Rooms *m, int has_tolerance, double tolerance, double time, int has_stop, double stop) {
    return m->time = time, m->stop = has_stop ? stop : DEFAULT_STOP, OK;
}
int fmi2EnterInitializationMode(Rooms *m) { return change(m, INSTANTIATED, INITIALIZING); }
int fmi2DoStep(Rooms *m, double time, double length) {
    double part = faulty(m, ENDS) ? 0 : possible(m, length);
    if (part == length || m->mode != STEPPING) return step(m, time, length);
    if (part > 0 && step(m, time, part)) return ERROR;
    return m->mode = STEP_FAILED, DISCARD; /* only a restored state leads out of this mode */
}
int fmi2GetRealStatus(Rooms *m, int kind, double *time) { return m->v[silent] ? DISCARD : (*time = m->time, OK); }
int fmi2GetBooleanStatus(Rooms *m, int kind, int *ends) { return *ends = faulty(m, ENDS), OK; }
int fmi2GetFMUstate(Rooms *m, Rooms **state) {
    if (m->v[stateless]) return refuse(m, "no state");
    if (!*state) *state = malloc(sizeof *m), saved_states++;
    return **state = *m, OK;
}
int fmi2SetFMUstate(Rooms *m, Rooms *state) { return *m = *state, OK; }
int fmi2FreeFMUstate(Rooms *m, Rooms **state) { return free(*state), *state = NULL, saved_states--, OK; }
int fmi2GetDerivatives(Rooms *m, double *dx) { return evaluate(m, false), memcpy(dx, m->dx, sizeof m->dx), OK; }
int fmi2CompletedIntegratorStep(Rooms *m, int keep, int *event, int *ends) { return *event = 0, *ends = faulty(m, ENDS), OK; }
int fmi2NewDiscreteStates(Rooms *m, void *information) {
    struct { int again, ends, nominals, values, has_next; double next; } *out = information;
    update(m);
    out->has_next = !m->opened, out->next = m->v[stoveTime];
    return change(m, EVENT, EVENT);
}

static void *create3(bool exchange, const char *token, Log3 log) {
    Rooms *m = create(exchange, token);
    if (m) m->log3 = log;
    return m;
}
void *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources, bool visible, bool logs,
                                   void *environment, Log3 log) { return create3(true, token, log); }
void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible, bool logs,
                                  bool events, bool early, void *required, size_t n, void *environment, Log3 log) {
    Rooms *m = create3(false, token, log);
    if (m) m->may_return_early = early;
    return m;
}
int fmi3EnterInitializationMode(Rooms *m, bool has_tolerance, double tolerance, double time, bool has_stop, double stop) {
    return m->time = time, m->stop = has_stop ? stop : DEFAULT_STOP, change(m, INSTANTIATED, INITIALIZING);
}
int fmi3DoStep(Rooms *m, double time, double length, bool keep, bool *event, bool *ends, bool *early, double *reached) {
    double part = possible(m, length);
    if (part < length && !m->may_return_early) return DISCARD; /* and it is as it was before the call */
    *ends = faulty(m, ENDS), *early = part < length, *reached = time + part;
    return *early && part <= 0 ? OK : step(m, time, part);
}
int fmi3GetFMUState(Rooms *m, Rooms **state) { return fmi2GetFMUstate(m, state); }
int fmi3SetFMUState(Rooms *m, Rooms *state) { return fmi2SetFMUstate(m, state); }
int fmi3FreeFMUState(Rooms *m, Rooms **state) { return fmi2FreeFMUstate(m, state); }
int fmi3GetContinuousStateDerivatives(Rooms *m, double *dx) { return fmi2GetDerivatives(m, dx); }
int fmi3CompletedIntegratorStep(Rooms *m, bool keep, bool *event, bool *ends) { return *event = 0, *ends = faulty(m, ENDS), OK; }
int fmi3UpdateDiscreteStates(Rooms *m, bool *again, bool *ends, bool *nominals, bool *values, bool *has_next, double *next) {
    update(m);
    *has_next = !m->opened, *next = m->v[stoveTime];
    return change(m, EVENT, EVENT);
}
