/* A switch without hysteresis, such as `if T < TSet then QMax else 0`, can hold a state at its threshold. It then
 * flips without end, and no step is short enough for the error control. A real thermostat looks at its sensor at
 * intervals, and so does this: fixed, short steps of the linearly implicit Euler method, which is stable too.
 */
#include <math.h>
#include <string.h>

#include "runtime.h"

enum { TICKS = 900, LEAST_TICKS = 100, TICKS_A_JACOBIAN = 10 };

/* Whether a condition has changed since the last call. */
static bool flipped(Simulation *simulation) {
    bool any = false;
    for (int i = 0; i < model.conditions.count; i++) {
        const double now = simulation->slots[model.conditions.results[i]];
        any |= now != simulation->conditions[i];
        simulation->conditions[i] = now;
    }
    return any;
}

/* Moves the states and the time on by at most TICKS ticks, and not past `end`. If no condition flips to and fro on
 * the way, the integrator's trouble has another cause: then it moves nothing and gives false. */
bool step_through_chatter(Simulation *simulation, double *states, double *time, double end, double tick) {
    const int n = model.derivatives.count;
    const double stop = fmin(end, *time + TICKS * tick);
    const int steps = (int)fmax(LEAST_TICKS, ceil((stop - *time) / tick));
    const double length = (stop - *time) / steps;
    double *rates = simulation->differences + 2 * n, *moved = rates + n;
    Complex *change = simulation->complex_vectors;
    int flips = 0;

    memcpy(moved, states, n * sizeof *states);
    for (int step = 0; step < steps; step++) {
        const double now = *time + step * length;
        if (!derivatives(simulation, now, moved, rates)) return false;
        flips += flipped(simulation) && step > 0;
        if (step % TICKS_A_JACOBIAN == 0) {
            differentiate(simulation, now, moved, rates);
            if (!factorise(1 / length, simulation->jacobian, simulation->real_factors, change)) return false;
        }
        for (int i = 0; i < n; i++) change[i] = rates[i];
        back_substitute(simulation->real_factors, change);
        for (int i = 0; i < n; i++) moved[i] += creal(change[i]);
    }
    if (flips < 2 || !(stop > *time)) return false;
    memcpy(states, moved, n * sizeof *states);
    *time = stop;
    return simulation->chattered = true;
}
