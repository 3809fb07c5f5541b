/* Solves (shift*I - J) x = b on the model's fixed pattern.
 *
 * The states are already in an order that keeps the factors sparse. There is no pivoting: a poor factorisation
 * slows the integrator's Newton iteration, which then shortens the step, and that makes the diagonal dominant.
 */
#include <math.h>

#include "runtime.h"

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
