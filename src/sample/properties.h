/* Correlated properties. With independent Gaussian fields w_k of one correlation rho, and the Cholesky factor
 * L of the properties' correlation matrix R, property p is the translation of
 *
 *     z_p = sum over k <= p of L_pk w_k,   so that   E[z_p(x) z_q(y)] = R_pq rho(x, y). */
#ifndef CADKL_SAMPLE_PROPERTIES_H
#define CADKL_SAMPLE_PROPERTIES_H

#include "cadkl/properties.h"
#include "sample/value_law.h"

/* Limits on input, not fitted. */
enum { MAX_PROPERTIES = 64, MAX_PROPERTY_NAME = 60 };

struct cadkl_properties {
    arena memory;
    const char *path; /* NULL unless they were read */
    size_t count;
    const char *names[MAX_PROPERTIES];
    value_law laws[MAX_PROPERTIES];
    double correlation[MAX_PROPERTIES][MAX_PROPERTIES];
    double factor[MAX_PROPERTIES][MAX_PROPERTIES]; /* L */
};

/* Adds one to properties that start from {0}. `mean_formula`, unless NULL, replaces `mean`. */
cadkl_status properties_add(cadkl_properties *properties, const char *name, const char *marginal, double mean,
                            const char *mean_formula, double deviation, bool relative, cadkl_error *err);
/* Checks `correlation`, and sets `factor`. */
cadkl_status properties_factor(cadkl_properties *properties, cadkl_error *err);

/* The one with these `length` bytes as its name, or else the only one that differs in letter case alone; -1
 * where there is none. */
int properties_find(const cadkl_properties *properties, const char *name, size_t length);

/* Replaces the w_k by the z_k, of which each has `count` values from values[k * stride] on. NULL `properties`
 * stand for a single one. */
void properties_mix(const cadkl_properties *properties, size_t count, size_t stride, double *values);

#endif
