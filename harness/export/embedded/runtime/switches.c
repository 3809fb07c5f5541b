/* Finds the instants at which a condition on the time changes, so that no step straddles one. */
#include <float.h>
#include <math.h>

#include "runtime.h"

static const double SWITCH_SCAN = 30; /* s; a condition that holds for a shorter while may be missed */

static bool switched_by(Simulation *simulation, double time) {
    bool switched = false;
    simulation->slots[0] = time;
    model.switches.run(simulation->slots);
    for (int i = 0; i < model.switches.count; i++) {
        const double now = simulation->slots[model.switches.results[i]];
        switched |= now < simulation->switches[i] || now > simulation->switches[i];
    }
    return switched;
}

/* Narrows [start, end] down to the first switch in it: `before` and `after` are the instants on either side. */
void find_switch(Simulation *simulation, double start, double end, double *before, double *after) {
    *before = *after = end;
    if (!model.switches.count) return;
    switched_by(simulation, start);
    for (int i = 0; i < model.switches.count; i++)
        simulation->switches[i] = simulation->slots[model.switches.results[i]];
    *before = *after = start;
    do {
        *before = *after;
        if (*before == end) return;
        *after = fmin(*before + SWITCH_SCAN, end);
    } while (!switched_by(simulation, *after));
    while (*after - *before > 2 * DBL_EPSILON * fmax(fabs(*after), 1)) {
        const double middle = *before + (*after - *before) / 2;
        *(switched_by(simulation, middle) ? after : before) = middle;
    }
}
