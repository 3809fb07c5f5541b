/* Finds the Jacobian J, and solves (shift*I - J) x = b, on the model's fixed pattern.
 *
 * The states are already in an order that keeps the factors sparse. There is no pivoting: a poor factorisation
 * slows the integrator's Newton iteration, which then shortens the step, and that makes the diagonal dominant.
 */
#include <math.h>

#include "runtime.h"

/* Finite differences, one colour at a time, towards `side` (1 or -1) unless the model is not defined there. */
static void look_aside(Simulation *simulation, double time, const double *states, const double *rates, int side,
                       double *jacobian) {
    const Pattern *pattern = &model.pattern;
    const int n = model.derivatives.count;
    double *point = simulation->differences, *moved = point + n;
    for (int colour = 0; colour < pattern->colours; colour++) {
        bool defined = false;
        for (int turn = 1; turn >= -1 && !defined; turn -= 2) {
            const double reach = turn * side * 1e-8;
            for (int i = 0; i < n; i++)
                point[i] = states[i] + (pattern->state_colour[i] == colour ? reach * magnitude(states, i) : 0);
            defined = derivatives(simulation, time, point, moved);
        }
        for (int i = 0; i < n; i++)
            for (int entry = pattern->row_start[i]; entry < pattern->row_start[i + 1]; entry++) {
                if (pattern->entry_colour[entry] != colour) continue;
                const int j = pattern->column[entry];
                jacobian[entry] = defined ? (moved[i] - rates[i]) / (point[j] - states[j]) : 0;
            }
    }
}

/* A difference across a jump is not a slope. A jump lies on only one side, so the smaller difference is taken. */
void differentiate(Simulation *simulation, double time, const double *states, const double *rates) {
    const int entries = model.pattern.row_start[model.derivatives.count];
    double *above = simulation->jacobian, *below = above + entries;
    look_aside(simulation, time, states, rates, 1, above);
    if (!model.conditions.count) return;
    look_aside(simulation, time, states, rates, -1, below);
    for (int entry = 0; entry < entries; entry++)
        if (fabs(below[entry]) < fabs(above[entry])) above[entry] = below[entry];
}

/* The diagonal of the factors holds the inverse of each pivot. `row` is work space. */
bool factorise(Complex shift, const double *jacobian, Complex *factors, Complex *row) {
    const int *start = model.pattern.row_start, *column = model.pattern.column, *diagonal = model.pattern.diagonal;
    for (int i = 0; i < model.derivatives.count; i++) {
        for (int entry = start[i]; entry < start[i + 1]; entry++) row[column[entry]] = -jacobian[entry];
        row[i] += shift;
        for (int entry = start[i]; entry < diagonal[i]; entry++) {
            const int k = column[entry];
            const Complex multiplier = row[k] *= factors[diagonal[k]];
            for (int upper = diagonal[k] + 1; upper < start[k + 1]; upper++)
                row[column[upper]] -= multiplier * factors[upper];
        }
        const double square = creal(row[i]) * creal(row[i]) + cimag(row[i]) * cimag(row[i]);
        if (!(square > 0 && isfinite(square))) return false;
        row[i] = conj(row[i]) / square;
        for (int entry = start[i]; entry < start[i + 1]; entry++) factors[entry] = row[column[entry]];
    }
    return true;
}

void back_substitute(const Complex *factors, Complex *vector) {
    const int *start = model.pattern.row_start, *column = model.pattern.column, *diagonal = model.pattern.diagonal;
    const int n = model.derivatives.count;
    for (int i = 0; i < n; i++)
        for (int entry = start[i]; entry < diagonal[i]; entry++) vector[i] -= factors[entry] * vector[column[entry]];
    for (int i = n - 1; i >= 0; i--) {
        Complex sum = vector[i];
        for (int entry = diagonal[i] + 1; entry < start[i + 1]; entry++) sum -= factors[entry] * vector[column[entry]];
        vector[i] = sum * factors[diagonal[i]];
    }
}
