/* The parts of the runtime: equations.c evaluates, sparse.c factorises, radau.c integrates, fmi2.c serves. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <complex.h>
#include <stdbool.h>

#include "model.h"

typedef double complex Complex;

/* One instance's numbers. Nothing in the runtime is global. */
typedef struct {
    double *slots;
    Stage ready;      /* what has been computed from the present parameters, inputs, states and time */
    double tolerance; /* relative, on the error of one inner step */
    double first_step;
    char cause[1024]; /* of the last failure */

    /* Work space. */
    double *newton, *vectors, *jacobian, *switches;
    int *pivots;
    Complex *complex_vectors, *real_factors, *complex_factors;
} Simulation;

bool fail(Simulation *simulation, const char *format, ...);
bool initialise(Simulation *simulation);
bool bring_up_to(Simulation *simulation, Stage stage);
bool derivatives(Simulation *simulation, double time, const double *states, double *rates);

bool factorise(Complex shift, const double *jacobian, Complex *factors, Complex *row);
void back_substitute(const Complex *factors, Complex *vector);

enum { VECTORS = 11, COMPLEX_VECTORS = 2 }; /* of one entry for each state, as the integrator needs them */
bool advance(Simulation *simulation, double end);

#endif
