/* A formula's text as a program for a stack machine, by precedence climbing. */
#ifndef CADKL_COVARIANCE_FORMULA_PARSE_H
#define CADKL_COVARIANCE_FORMULA_PARSE_H

#include "base/memory.h"
#include "cadkl/base.h"

typedef enum formula_kind {
    FORMULA_OF_POINT, /* x, y, z */
    FORMULA_OF_PAIR   /* x1, y1, z1, x2, y2, z2, r */
} formula_kind;

enum { FORMULA_MAX_LENGTH = 4000, FORMULA_DISTANCE = 6 /* the place of r among the variables */ };

typedef enum formula_code {
    /* These add a value to the stack, */
    STEP_NUMBER,
    STEP_VARIABLE,
    /* these change its last, */
    STEP_NEGATE,
    STEP_SQUARE,
    STEP_ABS,
    STEP_SQRT,
    STEP_EXP,
    STEP_OF_ONE,
    /* these join its last two, */
    STEP_ADD,
    STEP_SUBTRACT,
    STEP_MULTIPLY,
    STEP_DIVIDE,
    STEP_OF_TWO,
    /* and this its last three: a ? b : c. */
    STEP_CHOOSE
} formula_code;

typedef struct formula_step {
    formula_code code;
    int variable; /* in the order of formula_kind's comments */
    double number;
    double (*of_one)(double);
    double (*of_two)(double, double);
} formula_step;

typedef struct formula_program {
    size_t count;
    formula_step *steps;
    size_t depth; /* of the stack, at most */
    bool uses_coordinates;
} formula_program;

/* The steps come from `pool`. Bad text gives CADKL_ERR_ARGUMENT, and a message about the `role` formula that
 * points at the place. */
cadkl_status formula_parse(const char *text, formula_kind kind, const char *role, arena *pool,
                           formula_program *out, cadkl_error *err);

#endif
