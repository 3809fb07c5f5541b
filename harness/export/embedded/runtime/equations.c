/* Evaluates the model, solving its algebraic loops by a damped Newton iteration. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "runtime.h"

enum { MOST_ITERATIONS = 100, MOST_HALVINGS = 60 };
static const double CONVERGED = 1e-12; /* correction, relative to the unknown */
static const double NOISE = 1e-8;      /* a correction this small that cannot be improved is rounding error */

bool fail(Simulation *simulation, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(simulation->cause, sizeof simulation->cause, format, arguments);
    va_end(arguments);
    return false;
}

/* Runs a task and gathers its results. False if one of them is not finite. */
static bool collect(const Task *task, double *slots, double *results) {
    bool finite = true;
    task->run(slots);
    for (int i = 0; i < task->count; i++) {
        results[i] = slots[task->results[i]];
        finite &= isfinite(results[i]) != 0;
    }
    return finite;
}

/* LU factors with row pivoting, in place, of a matrix stored by columns. */
static bool factorise_dense(int n, double *matrix, int *pivots) {
    for (int k = 0; k < n; k++) {
        double *column = matrix + k * n;
        int best = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(column[i]) > fabs(column[best])) best = i;
        if (column[best] == 0) return false;
        pivots[k] = best;
        for (int j = k; j < n; j++) {
            double *other = matrix + j * n, top = other[best];
            other[best] = other[k];
            other[k] = top;
            if (top == 0) continue;
            for (int i = k + 1; i < n; i++) other[i] = j == k ? other[i] / top : other[i] - column[i] * top;
        }
    }
    return true;
}

/* Turns residuals into a Newton correction, and gives its largest entry relative to the scale. */
static double correct(int n, const double *factors, const int *pivots, const double *scale, double *vector) {
    double size = 0;
    for (int k = 0; k < n; k++) {
        double top = vector[pivots[k]];
        vector[pivots[k]] = vector[k];
        vector[k] = top;
        for (int i = k + 1; i < n; i++) vector[i] -= factors[k * n + i] * top;
    }
    for (int k = n - 1; k >= 0; k--) {
        vector[k] /= factors[k * n + k];
        for (int i = 0; i < k; i++) vector[i] -= factors[k * n + i] * vector[k];
        size = isfinite(vector[k]) ? fmax(size, fabs(vector[k]) / scale[k]) : INFINITY;
    }
    return size;
}

/* Finite differences, since the symbolic slope of a law such as abs(dT)^0.3*dT is NaN at 0, where models often start. */
static bool linearise(const Loop *loop, double *slots, const double *residual, const double *scale, double reach,
                      double *matrix, int *pivots) {
    const int n = loop->residuals.count;
    double *unknown = slots + loop->first_unknown;
    for (int j = 0; j < n; j++) {
        double saved = unknown[j], *column = matrix + j * n;
        unknown[j] = saved + reach * scale[j];
        if (!collect(&loop->residuals, slots, column)) {
            unknown[j] = saved - reach * scale[j];
            collect(&loop->residuals, slots, column);
        }
        for (int i = 0; i < n; i++) column[i] = (column[i] - residual[i]) / (unknown[j] - saved);
        unknown[j] = saved;
    }
    return factorise_dense(n, matrix, pivots);
}

static bool iterate(Simulation *simulation, const Loop *loop) {
    const int n = loop->residuals.count;
    double *slots = simulation->slots, *unknown = slots + loop->first_unknown;
    double *residual = simulation->newton + n, *step = residual + n, *trial = step + n, *from = trial + n;
    double *scale = from + n, *matrix = scale + n;

    if (!collect(&loop->residuals, slots, residual)) return false;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        bool exact = true;
        for (int i = 0; i < n; i++) {
            exact &= residual[i] == 0;
            from[i] = unknown[i];
            scale[i] = fabs(unknown[i]) + model.nominal[loop->first_unknown + i];
        }
        if (exact) return true;
        /* Where the equations are flat, as T^4 is at 0, only a larger difference finds a slope. */
        for (double reach = 1e-8; !linearise(loop, slots, residual, scale, reach, matrix, simulation->pivots);)
            if ((reach *= 100) > 1e3) return false;
        memcpy(step, residual, n * sizeof *step);
        const double size = correct(n, matrix, simulation->pivots, scale, step);
        if (!isfinite(size)) return false;

        double damping = 1, next = INFINITY;
        for (int halvings = 0;; halvings++, damping /= 2) {
            if (halvings == MOST_HALVINGS) return false;
            for (int i = 0; i < n; i++) unknown[i] = from[i] - damping * step[i];
            if (!collect(&loop->residuals, slots, residual)) continue;
            memcpy(trial, residual, n * sizeof *trial);
            next = correct(n, matrix, simulation->pivots, scale, trial);
            if (next < (1 - damping / 4) * size) break;
            if (size < NOISE && next < NOISE) return true;
        }
        if (next < CONVERGED && size < 1e-4) return true;
    }
    return false;
}

static bool solve(Simulation *simulation, const Loop *loops, int count) {
    for (const Loop *loop = loops; loop < loops + count; loop++) {
        double *unknown = simulation->slots + loop->first_unknown, *before = simulation->newton;
        const size_t size = loop->residuals.count * sizeof *unknown;
        memcpy(before, unknown, size);
        if (iterate(simulation, loop)) continue;
        memcpy(unknown, before, size);
        return fail(simulation, "the equations for %s do not converge; check that they have a solution, and give "
                                "start values near it", loop->names);
    }
    return true;
}

bool derivatives(Simulation *simulation, double time, const double *states, double *rates) {
    double *slots = simulation->slots;
    slots[0] = time;
    memcpy(slots + model.first_state, states, model.derivatives.count * sizeof *states);
    if (model.loop_count && !solve(simulation, model.loops, model.loop_count)) return false;
    if (collect(&model.derivatives, slots, rates)) return true;
    int state = 0;
    while (isfinite(rates[state])) state++;
    return fail(simulation, "der(%s) is %s", model.state_names[state], isnan(rates[state]) ? "NaN" : "infinite");
}

bool bring_up_to(Simulation *simulation, Stage stage) {
    double *slots = simulation->slots;
    if (simulation->ready >= stage) return true;
    if (simulation->ready < PARAMETERS) model.parameters(slots);
    if (simulation->ready < INPUTS && stage >= INPUTS) model.inputs(slots);
    if (stage == EVERYTHING) {
        if (!solve(simulation, model.loops, model.loop_count)) return false;
        model.derivatives.run(slots);
        model.checks.run(slots);
    }
    simulation->ready = stage;
    return true;
}

bool initialise(Simulation *simulation) {
    double *slots = simulation->slots;
    bring_up_to(simulation, INPUTS);
    collect(&model.guesses, slots, slots + model.first_guess);
    if (!solve(simulation, model.initial_loops, model.initial_loop_count)) return false;
    model.initial.run(slots);
    for (int i = 0; i < model.initial.count; i++) slots[model.initial_targets[i]] = slots[model.initial.results[i]];
    simulation->ready = NOTHING; /* parameters with fixed=false have only now got their values */
    for (int i = 0; i < model.derivatives.count; i++)
        if (!isfinite(slots[model.first_state + i]))
            return fail(simulation, "the initial value of %s is not a finite number", model.state_names[i]);
    return true;
}
