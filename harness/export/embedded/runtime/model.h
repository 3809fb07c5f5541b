/* What the generated code tells the runtime about a model.
 *
 * Every quantity of an instance lives in a slot of one array of doubles, whose slot 0 is the time. A routine
 * fills slots from other slots. Routines are split by what they depend on, so that a step repeats only the work
 * that involves the time or the states.
 */
#ifndef MODEL_H
#define MODEL_H

typedef void (*Routine)(double *slots);

/* A routine, and where it leaves its results. */
typedef struct {
    Routine run;
    int count;
    const int *results;
} Task;

/* Equations that must be solved together by iteration. There are as many unknowns as residuals. */
typedef struct {
    Task residuals;
    int first_unknown; /* slot */
    const char *names;
} Loop;

typedef enum { REAL, INTEGER, BOOLEAN } Type;
typedef enum { CALCULATED, PARAMETER, INPUT } Access;
/* The last thing that must have been computed before a slot can be read. */
typedef enum { NOTHING, PARAMETERS, INPUTS, EVERYTHING } Stage;

typedef struct {
    const char *name;
    int slot;
    unsigned char type, access, stage;
} Variable;

typedef struct {
    double start, min, max;
} Setting;

typedef struct {
    const char *message;
    int only_warns, only_at_start;
} Assertion;

/* The Jacobian's pattern by rows, with room for its LU factors. Columns of one colour share no row. */
typedef struct {
    const int *row_start, *column, *diagonal;
    const int *entry_colour; /* -1 where only the factors have an entry */
    const int *state_colour;
    int colours;
} Pattern;

typedef struct {
    const char *guid;
    int slot_count, variable_count, setting_count, loop_count, initial_loop_count, largest_loop;
    int first_state, first_guess, uses_time;
    const Variable *variables; /* by value reference */
    const Setting *settings;   /* parameters and inputs; they come first among the variables too */
    const double *nominal;     /* by slot, for states and the unknowns of loops */
    const char *const *state_names;
    Routine parameters, inputs;

    /* These run in order, and each may use what those before it computed. */
    const Loop *loops;
    Task derivatives;
    Task conditions; /* whole numbers that change when a state makes the model jump; computed with the derivatives */
    Task checks; /* computes every other variable too */
    const Assertion *assertions;

    /* These run in order too, at initialisation. */
    Task guesses; /* for the unknowns of the initial loops */
    const Loop *initial_loops;
    Task initial; /* values of the slots in initial_targets */
    const int *initial_targets;

    Task switches; /* whole numbers that change when the model jumps or kinks in time */
    Pattern pattern;
} Model;

extern const Model model;

#endif
