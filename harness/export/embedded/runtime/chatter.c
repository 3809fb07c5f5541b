/* A switch without hysteresis, such as `if T < TSet then QMax else 0`, can hold a state at its threshold. It then
 * flips without end, and no step is short enough for the error control. A real thermostat looks at its sensor at
 * intervals, and so does this: fixed, short steps of the linearly implicit Euler method, which is stable too.
 */
#include <math.h>

#include "runtime.h"

enum { TICKS = 900, TICKS_A_JACOBIAN = 10 };

/* A difference across the switch is no slope. It can be on only one side, so the smaller of the two is taken. */
static bool prepare(Simulation *simulation, double time, const double *states, const double *rates, double length) {
    const int entries = model.pattern.row_start[model.derivatives.count];
    double *above = simulation->jacobian, *below = above + entries;
    differentiate(simulation, time, states, rates, 1, above);
    differentiate(simulation, time, states, rates, -1, below);
    for (int entry = 0; entry < entries; entry++)
        if (fabs(below[entry]) < fabs(above[entry])) above[entry] = below[entry];
    return factorise(1 / length, above, simulation->real_factors, simulation->complex_vectors);
}

/* Moves the states and the time on by at most TICKS ticks, and not past `end`. */
bool ride_out(Simulation *simulation, double *states, double *time, double end, double tick) {
    const int n = model.derivatives.count;
    const double start = *time, stop = fmin(end, start + TICKS * tick);
    const int steps = (int)ceil((stop - start) / tick);
    const double length = (stop - start) / steps;
    double *rates = simulation->differences + 2 * n;
    Complex *change = simulation->complex_vectors;

    if (!(stop > start)) return fail(simulation, "a condition switches back and forth, in a step too short to follow");
    simulation->chattered = true;
    for (int step = 0; step < steps; step++) {
        *time = start + step * length;
        if (!derivatives(simulation, *time, states, rates)) return false;
        if (step % TICKS_A_JACOBIAN == 0 && !prepare(simulation, *time, states, rates, length))
            return fail(simulation, "a condition switches back and forth, and a state grows without bound");
        for (int i = 0; i < n; i++) change[i] = rates[i];
        back_substitute(simulation->real_factors, change);
        for (int i = 0; i < n; i++) states[i] += creal(change[i]);
    }
    *time = stop;
    return true;
}
