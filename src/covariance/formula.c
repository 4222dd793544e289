#include "covariance/formula.h"

#include "base/error.h"
#include "base/size.h"
#include "covariance/radial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define INLINE __attribute__((always_inline)) static inline

/* Chosen: each step works on so many values at once, which then stay in the first cache; on fewer where the
 * stack would overflow. Every value on it takes two characters of text. */
enum { BATCH = 256, STACK_VALUES = 2 * FORMULA_MAX_LENGTH };

struct formula {
    arena memory;
    formula_program program;
    const radial_loops *loops; /* for a covariance, whose exp() may err by a rounding or two; else NULL */
};

/* Value i is between the points a[i / columns] and b[i % columns]; with 0 columns, between a[i] and b[i].
 * Without points, r is the root of what the values held. */
typedef struct arguments {
    const double *a, *b;
    size_t columns;
} arguments;

cadkl_status formula_create(const char *text, formula_kind kind, const char *role, formula **out,
                            cadkl_error *err)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return FAIL_MEMORY(err);
    (*out)->loops = kind == FORMULA_OF_PAIR ? radial_loops_for(machine_simd()) : NULL;
    const cadkl_status status = formula_parse(text, kind, role, &(*out)->memory, &(*out)->program, err);
    if (status != CADKL_OK) {
        formula_destroy(*out);
        *out = NULL;
    }
    return status;
}

void formula_destroy(formula *expression)
{
    if (expression)
        arena_release(&expression->memory);
    free(expression);
}

cadkl_status formula_check(const char *text, formula_kind kind, const char *role, cadkl_error *err)
{
    formula *expression = NULL;
    const cadkl_status status = formula_create(text, kind, role, &expression, err);
    formula_destroy(expression);
    return status;
}

bool formula_uses_coordinates(const formula *expression)
{
    return expression->program.uses_coordinates;
}

/* `step` is 3, or 0 for a point `a` that stays. The distance is left squared. */
INLINE void load_run(int variable, size_t count, const double *a, size_t step, const double *b,
                     double *restrict out)
{
    if (variable < 3)
        for (size_t i = 0; i < count; i++)
            out[i] = a[step * i + (size_t)variable];
    else if (variable < FORMULA_DISTANCE)
        for (size_t i = 0; i < count; i++)
            out[i] = b[3 * i + (size_t)variable - 3];
    else
        for (size_t i = 0; i < count; i++) {
            const double d[3] = {a[step * i] - b[3 * i], a[step * i + 1] - b[3 * i + 1],
                                 a[step * i + 2] - b[3 * i + 2]};
            out[i] = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
        }
}

INLINE void load(const arguments *at, int variable, size_t first, size_t count, const double *held,
                 double *restrict out)
{
    if (!at->a)
        memcpy(out, held, count * sizeof *out);
    if (at->a && !at->columns)
        load_run(variable, count, at->a + 3 * first, 3, at->b + 3 * first, out);
    for (size_t done = 0, run = 0; at->columns && done < count; done += run) {
        const size_t column = (first + done) % at->columns;
        run = size_min(count - done, at->columns - column);
        load_run(variable, run, at->a + 3 * ((first + done) / at->columns), 0, at->b + 3 * column,
                 out + done);
    }
    for (size_t i = 0; variable == FORMULA_DISTANCE && i < count; i++)
        out[i] = sqrt(out[i]);
}

INLINE void exponentiate(const radial_loops *loops, size_t count, double *restrict values)
{
    double decayed[BATCH];
    int64_t beyond = !loops;
    for (size_t i = 0; i < count; i++) {
        decayed[i] = -values[i];
        beyond |= !(fabs(values[i]) < RADIAL_EXP_CUTOFF);
    }
    if (loops)
        loops->decay(count, decayed);
    for (size_t i = 0; beyond && i < count; i++)
        if (!loops || !(fabs(values[i]) < RADIAL_EXP_CUTOFF))
            decayed[i] = exp(values[i]);
    memcpy(values, decayed, count * sizeof *values);
}

#define EACH(value)                                                                                          \
    for (size_t i = 0; i < count; i++)                                                                       \
        x[i] = (value);                                                                                      \
    break

/* `x` holds the first operand and takes the result; the others follow it. */
INLINE void perform(const formula *expression, const formula_step *step, size_t count, double *restrict x,
                    const double *restrict y)
{
    switch (step->code) {
    case STEP_NUMBER:
        EACH(step->number);
    case STEP_NEGATE:
        EACH(-x[i]);
    case STEP_SQUARE:
        EACH(x[i] * x[i]);
    case STEP_ABS:
        EACH(fabs(x[i]));
    case STEP_SQRT:
        EACH(sqrt(x[i]));
    case STEP_OF_ONE:
        EACH(step->of_one(x[i]));
    case STEP_ADD:
        EACH(x[i] + y[i]);
    case STEP_SUBTRACT:
        EACH(x[i] - y[i]);
    case STEP_MULTIPLY:
        EACH(x[i] * y[i]);
    case STEP_DIVIDE:
        EACH(x[i] / y[i]);
    case STEP_OF_TWO:
        EACH(step->of_two(x[i], y[i]));
    case STEP_CHOOSE:
        EACH(x[i] != 0.0 ? y[i] : y[count + i]);
    default:
        exponentiate(expression->loops, count, x);
    }
}

INLINE void run_batches(const formula *expression, const arguments *at, size_t total, double *values)
{
    const formula_program *program = &expression->program;
    _Alignas(64) double stack[STACK_VALUES];
    for (size_t first = 0, count = 0; first < total; first += count) {
        count = size_min(total - first, size_min(BATCH, STACK_VALUES / program->depth));
        double *end = stack;
        for (const formula_step *step = program->steps; step < program->steps + program->count; step++) {
            end += count * (step->code <= STEP_VARIABLE);
            end -= count * ((step->code >= STEP_ADD) + (step->code == STEP_CHOOSE));
            if (step->code == STEP_VARIABLE)
                load(at, step->variable, first, count, values + first, end - count);
            else
                perform(expression, step, count, end - count, end);
        }
        memcpy(values + first, stack, count * sizeof *values);
    }
}

#if defined(__x86_64__)
/* Without fused products, so it rounds as its plain twin does. */
__attribute__((target("avx2"))) static void run_avx2(const formula *expression, const arguments *at,
                                                     size_t total, double *values)
{
    run_batches(expression, at, total, values);
}
#endif

static void run(const formula *expression, arguments at, size_t total, double *values)
{
#if defined(__x86_64__)
    if (machine_simd() != SIMD_PLAIN) {
        run_avx2(expression, &at, total, values);
        return;
    }
#endif
    run_batches(expression, &at, total, values);
}

void formula_at_points(const formula *expression, size_t count, const double *points, double *values)
{
    run(expression, (arguments){points, points, 0}, count, values);
}

void formula_at_pairs(const formula *expression, size_t count, const double *a, const double *b,
                      double *values)
{
    run(expression, (arguments){a, b, 0}, count, values);
}

void formula_block(const formula *expression, size_t a_count, const double *a, size_t b_count,
                   const double *b, double *values)
{
    run(expression, (arguments){a, b, b_count}, a_count * b_count, values);
}

void formula_at_squares(const formula *expression, size_t count, double *squares)
{
    run(expression, (arguments){0}, count, squares);
}
