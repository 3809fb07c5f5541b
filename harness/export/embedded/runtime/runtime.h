/* The parts of the runtime: equations.c evaluates, sparse.c does the linear algebra, radau.c integrates with the help
 * of switches.c and chatter.c, and fmi2.c is the FMI interface. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <complex.h>
#include <math.h>
#include <stdbool.h>

#include "model.h"

typedef double complex Complex;

/* One instance's numbers. Nothing in the runtime is global. */
typedef struct {
    double *slots;
    Stage ready;      /* what has been computed from the present parameters, inputs, states and time */
    double tolerance; /* relative, on the error of one inner step */
    double first_step;
    bool chattered;
    char cause[1024]; /* of the last failure */

    /* Work space. */
    double *newton, *vectors, *differences, *jacobian, *switches, *conditions;
    int *pivots;
    Complex *complex_vectors, *real_factors, *complex_factors;
} Simulation;

bool fail(Simulation *simulation, const char *format, ...);
bool initialise(Simulation *simulation);
bool bring_up_to(Simulation *simulation, Stage stage);
bool derivatives(Simulation *simulation, double time, const double *states, double *rates);

static inline double magnitude(const double *states, int state) {
    return fabs(states[state]) + model.nominal[model.first_state + state];
}

void differentiate(Simulation *simulation, double time, const double *states, const double *rates);
bool factorise(Complex shift, const double *jacobian, Complex *factors, Complex *row);
void back_substitute(const Complex *factors, Complex *vector);

void find_switch(Simulation *simulation, double start, double end, double *before, double *after);
bool step_through_chatter(Simulation *simulation, double *states, double *time, double end, double tick);

enum { VECTORS = 11, COMPLEX_VECTORS = 2 }; /* of one entry for each state, as the integrator needs them */
bool advance(Simulation *simulation, double end);

#endif
