/* Three coupled zones with heated floors, as an FMI 2.0 co-simulation FMU.
 * The GUID lists the faults and oddities that an instance has, so one library serves every test. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include "names.h"

enum { N = 3, STATES = 2 * N + 1, OK = 0, ERROR = 3 };
typedef struct {
    double v[COUNT], own[STATES], *x, used[COUNT], held[COUNT], shown[COUNT], time, began, seed;
    char has[TRAITS], is_stepping, was_set;
} House;
#define HAS(trait) m->has[trait]

static double shared_states[STATES], shared_used[COUNT];
static int instances_so_far;

/* Fills the rates and the outputs in `v`, from its inputs and the states `x`. */
static void evaluate(House *m, double *v, const double *x, double time) {
    const double *p = HAS(shared_parameters) ? shared_used : m->used;
    double outside = v[TOut] + (HAS(outdoors_in_celsius) ? 273.15 : 0), heat[N], asked = 0, total = 0;
    double cop = 3 + 0.05 * (v[TOut] - 273.15), most = 5000 + 60 * (v[TOut] - 273.15);
    for (int i = 0; i < N; i++) asked += v[QReq_flow + i];
    double share = fabs(asked) > most ? most / fabs(asked) : fabs(asked) < p[yMin] * most ? 0 : 1;
    for (int i = 0; i < N; i++) total += heat[i] = share * v[QReq_flow + i] * (HAS(makes_up_heat) ? 1.1 : 1);
    if (HAS(nonlinear)) cop -= 0.02 * (x[N] - 293.15);
    v[ESto] = v[QLos_flow] = 0;
    for (int i = 0; i < N; i++) {
        int other = i == 0 ? 0 : 3 - i; /* zones 2 and 3 change places */
        double air = x[i], floor = x[N + i], gap = air - (HAS(outdoors_ignored) ? 278.15 : outside);
        double door = HAS(open_doors) ? 2e4 : 30, capacity = p[CAir] * (1 + i) * (HAS(stiff) ? 0.02 : 1);
        double sun = p[ASol] * v[HGloHor] * (HAS(sun_cools) ? -1 : HAS(windowless) ? 0 : 1);
        double loss = p[UA] * gap * (HAS(nonlinear) ? 1 + 0.02 * fabs(gap) : 1) - sun;
        loss -= v[QInt_flow + (HAS(gains_swapped) ? other : i)] * (HAS(gains_cool) ? -1 : 1);
        if (HAS(own_schedule)) loss -= 150 * (1 + sin(time * 2 * M_PI / 86400));
        double from_floor = (HAS(slow_floor) ? 40 : 600) * (floor - air);
        double mixed = door * (x[(i + 1) % N] + x[(i + 2) % N] - 2 * air);
        double given = HAS(heat_shared_equally) ? total / N : heat[HAS(inputs_swapped) ? other : i];
        if (HAS(heat_cools)) given = -given;
        if (HAS(cooling_heats)) given = fabs(given);
        if (HAS(heat_too_weak)) given /= 1000;
        if (HAS(one_zone_dead) && i == 2) given = 0;
        v[der + i] = (from_floor + mixed - loss - (HAS(leaks) ? 0.5 * (air - 283.15) : 0)) / capacity;
        v[der + N + i] = (given - from_floor) / (HAS(slow_floor) ? 3e7 : 2e6);
        v[TZon + (HAS(outputs_swapped) ? other : i)] = air - (HAS(zones_in_celsius) ? 273.15 : 0);
        v[QHea_flow + (HAS(delivered_swapped) ? other : i)] = heat[i];
        v[ESto] += capacity * (air - 293.15) + (HAS(slow_floor) ? 3e7 : 2e6) * (floor - 293.15);
        v[QLos_flow] += loss;
    }
    double power = (HAS(cooling_earns) ? total : fabs(total)) / (HAS(cop_upside_down) ? 1 / cop : cop);
    if (HAS(one_zone_free)) power -= fabs(heat[1]) / cop;
    if (HAS(fails_in_frost) && v[TOut] < 268.15) power = NAN;
    power = HAS(no_power) ? 0 : HAS(power_negative) ? -power : HAS(power_in_kilowatts) ? power / 1000 : power;
    v[PEle] = power += HAS(standby) ? 200 : 0;
    v[der + 2 * N] = power * (HAS(meter_reads_high) ? 1.007 : HAS(meter_in_kilowatt_hours) ? 1 / 3.6e6 : 1);
    if (HAS(meter_stops) && time - m->began > 12 * 3600) v[der + 2 * N] = 0;
    v[EEle] = HAS(meter_is_power_times_time) ? power * (time - m->began) : x[2 * N];
    v[QMax_flow] = v[QCooMax_flow] = most;
    v[seconds] = time;
    memcpy(v + state, x, sizeof m->own);
}

static void integrate(House *m, double *v, double length) {
    int euler = HAS(one_euler_step) || HAS(euler_by_the_minute);
    double longest = HAS(one_euler_step) ? length : HAS(stiff) ? 5 : HAS(open_doors) ? 4 : 60;
    int count = (int)ceil(length / longest - 1e-9);
    double h = length / count, x[STATES], sum[STATES];
    for (int k = 0; k < count; k++, m->time += h) {
        static const double at[] = {0, 0.5, 0.5, 1}, weight[] = {1, 2, 2, 1};
        memset(sum, 0, sizeof sum);
        for (int stage = 0; stage < (euler ? 1 : 4); stage++) {
            for (int i = 0; i < STATES; i++) x[i] = m->x[i] + (stage ? at[stage] * h * v[der + i] : 0);
            evaluate(m, v, x, m->time + at[stage] * h);
            for (int i = 0; i < STATES; i++) sum[i] += v[der + i] * (euler ? 1 : weight[stage] / 6);
        }
        for (int i = 0; i < STATES; i++) m->x[i] += h * sum[i];
    }
}

void *fmi2Instantiate(const char *name, int kind, const char *guid) {
    House *m = calloc(1, sizeof *m);
    for (int i = 0; i < TRAITS; i++) m->has[i] = guid[i] == '1';
    memcpy(m->v, STARTS, sizeof m->v);
    m->x = HAS(shared_state) ? shared_states : m->own;
    m->seed = HAS(remembers_instances) ? 1e-9 * ++instances_so_far : 0;
    return m;
}
void fmi2FreeInstance(House *m) { free(m); }
int fmi2Terminate(House *m) { return OK; }
int fmi2EnterInitializationMode(House *m) { return OK; }

int fmi2SetupExperiment(House *m, int has_tolerance, double tolerance, double start) {
    if (start && HAS(crashes_on_a_later_start)) abort();
    m->began = m->time = HAS(integrates_from_zero) || HAS(clock_from_zero) ? 0 : start;
    return OK;
}

int fmi2ExitInitializationMode(House *m) {
    memcpy(m->used, HAS(all_parameters_ignored) ? STARTS : m->v, sizeof m->used);
    if (HAS(loss_parameter_ignored)) m->used[UA] = STARTS[UA];
    if (HAS(sun_parameter_ignored)) m->used[ASol] = STARTS[ASol];
    memcpy(shared_used, m->used, sizeof m->used);
    for (int i = 0; i < 2 * N; i++) m->x[i] = m->used[T_start] + m->seed;
    m->x[2 * N] = 0;
    m->is_stepping = 1;
    evaluate(m, m->v, m->x, m->time);
    memcpy(m->held, m->v, sizeof m->v);
    memcpy(m->shown, m->v, sizeof m->v);
    return OK;
}

int fmi2DoStep(House *m, double time, double length) {
    if (time > 7200 && HAS(crashes)) abort();
    if (time > 7200 && HAS(hangs)) sleep(1000);
    if ((time > 7200 && HAS(step_fails)) || (length < 1 && HAS(refuses_short_steps))) return ERROR;
    if (time > 7200 && length > 10 && length != round(length) && HAS(later_refuses_uneven_steps)) return ERROR;
    m->was_set = 0;
    double v[COUNT];
    evaluate(m, m->v, m->x, m->time);
    memcpy(m->shown, m->v, sizeof v);
    memcpy(v, m->v, sizeof v);
    if (HAS(heat_lags)) memcpy(v + QReq_flow, m->held + QReq_flow, N * sizeof *v);
    if (HAS(weather_lags)) v[TOut] = m->held[TOut];
    double counted = m->x[2 * N];
    integrate(m, v, HAS(integrates_from_zero) ? time + length - m->time : length);
    if (HAS(meter_lags)) m->x[2 * N] = counted + length * m->held[PEle];
    evaluate(m, m->v, m->x, m->time);
    if (HAS(power_lags)) m->shown[PEle] = m->held[PEle];
    if (HAS(delivered_lags)) memcpy(m->shown + QHea_flow, m->held + QHea_flow, N * sizeof *v);
    if (HAS(capacity_lags)) m->shown[QMax_flow] = m->held[QMax_flow];
    memcpy(m->held, m->v, sizeof v);
    return OK;
}

int fmi2SetReal(House *m, const unsigned *at, size_t n, const double *values) {
    for (size_t i = 0; i < n; i++) if (at[i] >= TOut || !HAS(parameters_not_stored)) m->v[at[i]] = values[i];
    m->was_set = m->is_stepping;
    return OK;
}

int fmi2GetReal(House *m, const unsigned *at, size_t n, double *values) {
    if (m->was_set) return ERROR; /* FMI forbids a reading between a setting and a step */
    if (m->used[CAir] && !HAS(lazy)) evaluate(m, m->v, m->x, m->time);
    for (size_t i = 0; i < n; i++) {
        int is_zone = at[i] >= TZon && at[i] < TZon + N;
        int is_heat = at[i] >= QHea_flow && at[i] < QHea_flow + N;
        int stale = (is_zone && HAS(temperature_lags)) || (is_heat && HAS(delivered_lags)) || (at[i] == PEle && HAS(power_lags));
        values[i] = (stale || (at[i] == QMax_flow && HAS(capacity_lags)) ? m->shown : m->v)[at[i]];
        if (is_zone && HAS(not_a_number) && m->time > 7200) values[i] = NAN;
    }
    return OK;
}
