/* The three-stage Radau IIA method with step size control: order 5, and stable however stiff the model is.
 *
 * A step of length h from the states y at the time t solves for the stage increments z[k]:
 *
 *     z[k] = h * sum over j of A[k][j] * f(t + NODES[j] * h, y + z[j]),    k = 0, 1, 2
 *
 * where f gives the derivatives and A is the method's matrix. The new states are y + z[2]. The equations are solved by
 * a simplified Newton iteration, which reuses the Jacobian of f. An embedded formula of order 3 estimates the local
 * error. The step is accepted if, for every state, that is at most tolerance * (|y| + nominal + change in 1 s).
 * The next step is 0.9 * h / error^(1/4), with the error in units of that bound, and between 0.1 and 8 times h.
 * All times are in seconds.
 *
 * The method and its error estimate are those of Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8.
 */
#include <math.h>
#include <string.h>

#include "runtime.h"

static const double NODES[3] = {0.15505102572168222, 0.6449489742783178, 1.0};
/* The inverse of the method's matrix has one real eigenvalue and a complex pair. In its eigenvectors the three
 * stages decouple into one real and one complex system. */
static const double REAL_SHIFT = 3.637834252744496;
static const double REAL_LEFT[3] = {4.178718591551906, 0.3276828207610616, 0.5233764454994491};
static const double REAL_RIGHT[3] = {0.09443876248897537, 0.25021312296533355, 1.0};
static const Complex COMPLEX_SHIFT = 2.681082873627754 + 3.0504301992474123 * I;
static const Complex COMPLEX_LEFT[3] = {
    -2.089359295775953 - 0.2514363174728951 * I,
    -0.1638414103805308 + 1.2859634749278028 * I,
    0.2383117772502755 - 0.29801960241411257 * I,
};
static const Complex COMPLEX_RIGHT[3] = {
    -0.14125529502095402 + 0.030029194105147337 * I,
    0.2041293522937999 - 0.38294211275726187 * I,
    1.0 + 0.0 * I,
};
/* Weights of the stages in the difference from the embedded formula of order 3. */
static const double ERROR_WEIGHTS[3] = {-10.048809399827414, 1.382142733160748, -0.3333333333333333};

enum { MOST_ITERATIONS = 10, MOST_ATTEMPTS_AN_HOUR = 200000 };
enum { CHATTER_REJECTIONS = 150, CHATTER_TICKS = 10 }; /* so many rejected steps within so many ticks are chatter */
static const double NEWTON_TOLERANCE = 0.01; /* as a share of the tolerance */
static const double LONGEST_STEP_IN_TIME = 900; /* s; an equation that reads `time` is evaluated at least this often */

typedef struct {
    Simulation *simulation;
    double time, length, end; /* of the inner step; `end` is never rounded past a switch */
    double *states, *rates, *weights, *point, *scratch, *stage[3], *stage_rates[3];
    Complex *real_part, *complex_part;
    double factorised_for; /* a step length, or 0 */
    bool fresh_jacobian;
    int iterations;
    double attempts_left;
} Stepper;

static Stepper new_stepper(Simulation *simulation) {
    const int n = model.derivatives.count;
    Stepper s = {.simulation = simulation};
    double **vectors[VECTORS] = {&s.states, &s.rates, &s.weights, &s.point, &s.scratch, &s.stage[0], &s.stage[1],
                                 &s.stage[2], &s.stage_rates[0], &s.stage_rates[1], &s.stage_rates[2]};
    for (int i = 0; i < VECTORS; i++) *vectors[i] = simulation->vectors + i * n;
    s.real_part = simulation->complex_vectors;
    s.complex_part = s.real_part + n;
    memcpy(s.states, simulation->slots + model.first_state, n * sizeof *s.states);
    return s;
}

/* The inverse of the error that a state may have. It includes what the state moves in a second, so that a jump in
 * the rate of a state at zero can be crossed in a step that the clock can still resolve. That share is
 * bounded, or a state on its way to infinity would be allowed any error. */
static double weight(const Stepper *s, int state, double rate) {
    const double size = magnitude(s->states, state), move = fabs(rate);
    return 1 / (s->simulation->tolerance * (size + (move < 1e4 * size ? move : 1e4 * size)));
}

static double larger(double a, double b) { return a > b || a != a ? a : b; } /* unlike fmax, keeps a NaN */

/* The Jacobian affects only how fast the Newton iteration converges, and not its result. */
static void update_jacobian(Stepper *s) {
    differentiate(s->simulation, s->time, s->states, s->rates);
    s->fresh_jacobian = true;
    s->factorised_for = 0;
}

static bool update_factors(Stepper *s) {
    Simulation *simulation = s->simulation;
    if (fabs(s->factorised_for - s->length) <= 1e-12 * s->length) return true;
    const bool regular =
        factorise(REAL_SHIFT / s->length, simulation->jacobian, simulation->real_factors, s->real_part) &&
        factorise(COMPLEX_SHIFT / s->length, simulation->jacobian, simulation->complex_factors, s->real_part);
    s->factorised_for = regular ? s->length : 0;
    return regular;
}

/* One Newton correction of the stages. Gives its size in tolerances, or NaN if the model is not defined there. */
static double correct_stages(Stepper *s) {
    const int n = model.derivatives.count;
    const double per_length = 1 / s->length;
    for (int k = 0; k < 3; k++) {
        const double time = k == 2 ? s->end : fmin(s->time + NODES[k] * s->length, s->end);
        for (int i = 0; i < n; i++) s->point[i] = s->states[i] + s->stage[k][i];
        if (!derivatives(s->simulation, time, s->point, s->stage_rates[k])) return NAN;
    }
    for (int i = 0; i < n; i++) {
        double real_rate = 0, real_stage = 0;
        Complex complex_rate = 0, complex_stage = 0;
        for (int k = 0; k < 3; k++) {
            real_rate += REAL_LEFT[k] * s->stage_rates[k][i];
            real_stage += REAL_LEFT[k] * s->stage[k][i];
            complex_rate += COMPLEX_LEFT[k] * s->stage_rates[k][i];
            complex_stage += COMPLEX_LEFT[k] * s->stage[k][i];
        }
        s->real_part[i] = real_rate - REAL_SHIFT * per_length * real_stage;
        s->complex_part[i] = complex_rate - COMPLEX_SHIFT * per_length * complex_stage;
    }
    back_substitute(s->simulation->real_factors, s->real_part);
    back_substitute(s->simulation->complex_factors, s->complex_part);
    double size = 0;
    for (int i = 0; i < n; i++) {
        double total = 0;
        for (int k = 0; k < 3; k++) {
            const double change = REAL_RIGHT[k] * creal(s->real_part[i]) +
                                  2 * (creal(COMPLEX_RIGHT[k]) * creal(s->complex_part[i]) -
                                       cimag(COMPLEX_RIGHT[k]) * cimag(s->complex_part[i]));
            s->stage[k][i] += change;
            total += fabs(change);
        }
        if (s->iterations == 1) s->weights[i] = weight(s, i, s->stage[2][i] * per_length);
        size = larger(size, total * s->weights[i]);
    }
    return size;
}

static bool solve_stages(Stepper *s) {
    double before = INFINITY;
    if (!update_factors(s)) return false;
    for (int k = 0; k < 3; k++) memset(s->stage[k], 0, model.derivatives.count * sizeof(double));
    for (s->iterations = 1; s->iterations <= MOST_ITERATIONS; s->iterations++) {
        const double size = correct_stages(s);
        if (size < 1e-3 * NEWTON_TOLERANCE) return true;
        if (!(size < 0.8 * before)) return false;
        if (size < NEWTON_TOLERANCE && s->iterations > 1) return true;
        before = size;
    }
    return false;
}

/* The local error in units of the tolerance, given the rates at the step's start. real_part gets the error vector. */
static double error_from(Stepper *s, const double *rates) {
    const int n = model.derivatives.count;
    const double per_length = 1 / s->length;
    double error = 0;
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int k = 0; k < 3; k++) sum += ERROR_WEIGHTS[k] * s->stage[k][i];
        s->real_part[i] = rates[i] + sum * per_length;
    }
    back_substitute(s->simulation->real_factors, s->real_part);
    for (int i = 0; i < n; i++) error = larger(error, fabs(creal(s->real_part[i])) * s->weights[i]);
    return error;
}

/* After a jump, a very fast state makes the first estimate far too large, and a second pass damps that. */
static double estimate_error(Stepper *s, bool after_jump) {
    const double error = error_from(s, s->rates);
    if (error <= 1 || !after_jump) return error;
    for (int i = 0; i < model.derivatives.count; i++) s->point[i] = s->states[i] + creal(s->real_part[i]);
    return derivatives(s->simulation, s->time, s->point, s->scratch) ? error_from(s, s->scratch) : error;
}

static bool give_up(Stepper *s, const char *what) {
    int fastest = 0;
    if (s->simulation->cause[0]) return false;
    for (int i = 1; i < model.derivatives.count; i++)
        if (fabs(s->rates[i]) / magnitude(s->states, i) > fabs(s->rates[fastest]) / magnitude(s->states, fastest))
            fastest = i;
    return fail(s->simulation, "the integrator %s, with %s = %g changing fastest; a state may grow without bound",
                what, model.state_names[fastest], s->states[fastest]);
}

/* Integrates over an interval in which nothing switches with time, or over its first part if the model chatters. */
static bool integrate(Stepper *s, double start, double end, double tick) {
    Simulation *simulation = s->simulation;
    const double span = end - start, longest = model.uses_time ? LONGEST_STEP_IN_TIME : INFINITY;
    double done = 0; /* counted from the start, so that short steps stay exact late in the year */
    double wanted = simulation->first_step > 0 ? simulation->first_step : span;

    double watched_from = 0;
    int rejections = 0;

    s->time = start;
    if (!derivatives(simulation, start, s->states, s->rates)) return false;
    update_jacobian(s);
    for (bool first = true, rejected = false;;) {
        if (done > watched_from + CHATTER_TICKS * tick) watched_from = done, rejections = 0;
        const double steps = ceil((span - done) / fmin(wanted, longest));
        const bool last = steps <= 1;
        s->length = last ? span - done : (span - done) / steps;
        s->end = last ? end : fmin(start + (done + s->length), end);
        if (s->attempts_left-- < 0) return give_up(s, "needs too many steps");
        const bool stuck = !last && s->length < 1e-14 * fmax(done, 1e-6);
        if (model.conditions.count && (stuck || (rejected && ++rejections == CHATTER_REJECTIONS))) {
            if (step_through_chatter(simulation, s->states, &s->time, end, tick)) return true;
            update_jacobian(s);
        }
        if (stuck) return give_up(s, "cannot shorten its step further");

        simulation->cause[0] = '\0';
        const double error = solve_stages(s) ? estimate_error(s, first) : NAN;
        if (isnan(error)) {
            if (s->fresh_jacobian) wanted = s->length / 4;
            else update_jacobian(s);
            rejected = true;
            continue;
        }
        wanted = s->length * fmax(0.1, fmin(rejected ? 1 : 8, 0.9 / sqrt(sqrt(error))));
        rejected = error > 1;
        if (rejected) continue;

        if (first) simulation->first_step = wanted; /* the next interval is likely to start with a similar jump */
        first = s->fresh_jacobian = false;
        for (int i = 0; i < model.derivatives.count; i++) s->states[i] += s->stage[2][i];
        s->time = s->end;
        if (last) return true;
        done += s->length;
        if (!derivatives(simulation, s->time, s->states, s->rates)) return false;
        if (s->iterations > 3) update_jacobian(s);
    }
}

bool advance(Simulation *simulation, double end) {
    Stepper s = new_stepper(simulation);
    double time = simulation->slots[0], before;
    bool well = bring_up_to(simulation, INPUTS);
    const double tick = fmin(1, (end - time) / 900);
    s.attempts_left = MOST_ATTEMPTS_AN_HOUR * fmax(1, (end - time) / 3600);
    while (well && model.derivatives.count && time < end) {
        const double start = time;
        find_switch(simulation, start, end, &before, &time);
        if (before == start && (s.attempts_left -= 50) < 0)
            well = fail(simulation, "a condition on the time switches without end");
        for (s.time = start; well && s.time < before;) well = integrate(&s, s.time, before, tick);
    }
    simulation->slots[0] = well ? end : s.time;
    memcpy(simulation->slots + model.first_state, s.states, model.derivatives.count * sizeof *s.states);
    simulation->ready = INPUTS;
    return well;
}
