/* Formulas that users type, evaluated at many points at once. */
#ifndef CADKL_COVARIANCE_FORMULA_H
#define CADKL_COVARIANCE_FORMULA_H

#include "cadkl/base.h"
#include "covariance/formula_parse.h"

#include <stdbool.h>

typedef struct formula formula;

/* Bad text gives CADKL_ERR_ARGUMENT and a message that points at the place. `role` names the formula in it:
 * "sigma", "mean" or "covariance". */
cadkl_status formula_create(const char *text, formula_kind kind, const char *role, formula **out,
                            cadkl_error *err);
void formula_destroy(formula *expression); /* accepts NULL */
/* The same verdict, with nothing kept. */
cadkl_status formula_check(const char *text, formula_kind kind, const char *role, cadkl_error *err);

/* Whether it names a coordinate; r is none. */
bool formula_uses_coordinates(const formula *expression);

/* Evaluation is safe from any thread. Where the formula is undefined, the value is not finite. */

/* FORMULA_OF_POINT, at `points + 3 i`. */
void formula_at_points(const formula *expression, size_t count, const double *points, double *values);
/* FORMULA_OF_PAIR, at `a + 3 i` and `b + 3 i`. */
void formula_at_pairs(const formula *expression, size_t count, const double *a, const double *b,
                      double *values);
/* FORMULA_OF_PAIR: values[i * b_count + j] is at `a + 3 i` and `b + 3 j`. */
void formula_block(const formula *expression, size_t a_count, const double *a, size_t b_count,
                   const double *b, double *values);
/* FORMULA_OF_PAIR in r alone: replaces each r^2 by the value. */
void formula_at_squares(const formula *expression, size_t count, double *squares);

#endif
