/* Every function and operator of the formulas, against C's own. */
#include "base/vec3.h"
#include "covariance/formula.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { TEXT_SIZE = 2000 };

static const double VALUES[] = {0,
                                0.5,
                                -0.5,
                                1,
                                -1,
                                2.5,
                                -2.5,
                                3,
                                49,
                                0x1p29,
                                1e-9,
                                0.3,
                                -1e7,
                                -2e9,
                                1e200,
                                1e-300,
                                -1e-17,
                                1 + 1e-12,
                                0.49999999999999994};
enum { VALUE_COUNT = sizeof VALUES / sizeof *VALUES };

static void expect(const double point[3], double expected, double within, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    formula *expression = NULL;
    cadkl_error err;
    if (formula_create(text, FORMULA_OF_POINT, "mean", &expression, &err) != CADKL_OK)
        fail_msg("%s", err.message);
    double value = 0;
    formula_at_points(expression, 1, point, &value);
    formula_destroy(expression);
    if (!(value == expected || fabs(value - expected) <= within || (isnan(value) && isnan(expected))))
        fail_msg("%s at %g, %g gives %.17g, not %.17g", text, point[0], point[1], value, expected);
}

/* As released: a half goes up, where C takes it to the even number. */
static double nearest(double x)
{
    return floor(x + 0.5);
}

static double sign(double x)
{
    return (x > 0) - (x < 0);
}

static void functions_are_those_of_c(void **state)
{
    (void)state;
    const struct {
        const char *name;
        double (*function)(double);
    } functions[] = {{"abs", fabs},  {"sign", sign},   {"sqrt", sqrt},   {"exp", exp},     {"log", log},
                     {"ln", log},    {"log2", log2},   {"log10", log10}, {"sin", sin},     {"cos", cos},
                     {"tan", tan},   {"asin", asin},   {"acos", acos},   {"atan", atan},   {"sinh", sinh},
                     {"cosh", cosh}, {"tanh", tanh},   {"asinh", asinh}, {"acosh", acosh}, {"atanh", atanh},
                     {"erf", erf},   {"floor", floor}, {"ceil", ceil},   {"rint", nearest}};
    for (size_t f = 0; f < sizeof functions / sizeof *functions; f++)
        for (const double *x = VALUES; x < VALUES + VALUE_COUNT; x++) {
            const double point[3] = {*x};
            expect(point, functions[f].function(*x), 0, "%s(x)", functions[f].name);
            expect(point, functions[f].function(*x), 0, "%s(%.17g)", functions[f].name, *x);
        }
}

static const char *const OF_TWO[] = {"%s||%s",     "%s&&%s",     "%s<%s",  "%s<=%s",     "%s>%s",
                                     "%s>=%s",     "%s==%s",     "%s!=%s", "%s+%s",      "%s-%s",
                                     "%s*%s",      "%s/%s",      "%s^%s",  "pow(%s,%s)", "atan2(%s,%s)",
                                     "min(%s,%s)", "max(%s,%s)", "%s?%s:7"};
enum { OF_TWO_COUNT = sizeof OF_TWO / sizeof *OF_TWO, PLUS = 8, POWER = 12 };

static double of_two(size_t index, double a, double b)
{
    return (double[OF_TWO_COUNT]){a != 0 || b != 0,
                                  a != 0 && b != 0,
                                  a<b, a <= b, a>
                                      b,
                                  a >= b,
                                  a == b,
                                  a != b,
                                  a + b,
                                  a - b,
                                  a * b,
                                  a / b,
                                  pow(a, b),
                                  pow(a, b),
                                  atan2(a, b),
                                  fmin(a, b),
                                  fmax(a, b),
                                  a != 0 ? b : 7}[index];
}

static void operators_are_those_of_c(void **state)
{
    (void)state;
    enum { TRIED = 9 };
    for (size_t op = 0; op < OF_TWO_COUNT; op++)
        for (size_t pair = 0; pair < (size_t)TRIED * TRIED; pair++) {
            const double point[3] = {VALUES[pair / TRIED], VALUES[pair % TRIED]};
            const double expected = of_two(op, point[0], point[1]);
            char a[40];
            char b[40];
            (void)snprintf(a, sizeof a, "(%.17g)", point[0]);
            (void)snprintf(b, sizeof b, "(%.17g)", point[1]);
            for (int constants = 0; constants < 4; constants++)
                expect(point, expected, isfinite(expected) ? 3e-16 * fabs(expected) : 0, OF_TWO[op],
                       constants & 1 ? a : "x", constants & 2 ? b : "y");
        }
}

static void steps_lie_where_they_are_written(void **state)
{
    (void)state;
    const double point[3] = {49, 3, -1};
    expect(point, 1, 0, "floor(x/49)");
    expect(point, 1, 0, "y/10 <= 0.3");
    expect(point, 1, 0, "1e-1 && pi/4 && sin (.5)");
    expect(point, 1, 0, "1 || 0 && 0");
    expect(point, -9 + 512 + 0.125 * 2, 0, "(1 + 1 < y) * (-y^2 + 2^3^2 + 2^-y*2)");
    expect(point, -9, 0, "z < 0 ? -3^2 : 0");
    expect(point, 6, 0, "min(sqrt(z), y) + min(y, sqrt(z))");
}

/* Writes a random formula of the operators from `first` to before `end`, and returns its value. */
static double draw(unsigned *seed, int depth, size_t first, size_t end, const double point[3], char *text)
{
    if (depth == 0 || rand_r(seed) % 5 == 0) {
        const int leaf = rand_r(seed) % 6;
        (void)snprintf(text, TEXT_SIZE, "%s", (const char *[]){"x", "x", "y", "0.25", "2", "4"}[leaf]);
        return (double[]){point[0], point[0], point[1], 0.25, 2, 4}[leaf];
    }
    char a[TEXT_SIZE];
    char b[TEXT_SIZE];
    char both[TEXT_SIZE];
    const size_t op = first + (size_t)rand_r(seed) % (end - first);
    const double left = draw(seed, depth - 1, first, end, point, a);
    const double right = draw(seed, op == POWER - 1 ? 0 : depth - 1, first, end, point, b);
    (void)snprintf(both, sizeof both, OF_TWO[op], a, b);
    (void)snprintf(text, TEXT_SIZE, "(%.1900s)", both);
    return of_two(op, left, right);
}

/* With these numbers, and only leaves as divisors, sums and products are exact in any order. */
static void random_formulas_have_their_values(void **state)
{
    (void)state;
    const double point[3] = {0.5, -8};
    unsigned seed = 1;
    for (int i = 0; i < 2000; i++) {
        char text[TEXT_SIZE];
        const double value = draw(&seed, 3, i % 2 ? PLUS : 0, POWER, point, text);
        expect(point, value, 0, "%s", text);
    }
}

/* Rows are cut by the batches, and the vector exp() hands large and undefined arguments to C's. */
static void a_block_holds_every_pair(void **state)
{
    (void)state;
    enum { ROWS = 9, COLUMNS = 71 };
    static double points[COLUMNS][3], values[ROWS][COLUMNS];
    for (size_t i = 0; i < (size_t)3 * COLUMNS; i++)
        points[i / 3][i % 3] = 60.0 * sin((double)(i * i));
    formula *expression = NULL;
    assert_int_equal(formula_create("exp(2*r - z1^2/9 + sqrt(y2))*x1/z2 + 0*x2*y1", FORMULA_OF_PAIR,
                                    "covariance", &expression, NULL),
                     CADKL_OK);
    formula_block(expression, ROWS, points[1], COLUMNS, points[0], values[0]);
    formula_destroy(expression);
    for (size_t i = 0; i < (size_t)ROWS * COLUMNS; i++) {
        const double *a = points[1 + i / COLUMNS];
        const double *b = points[i % COLUMNS];
        const double expected = exp(2 * vec3_distance(a, b) - a[2] * a[2] / 9 + sqrt(b[1])) * a[0] / b[2];
        const double value = values[i / COLUMNS][i % COLUMNS];
        assert_true(b[1] < 0 ? isnan(value) : fabs(value - expected) <= 1e-15 * fabs(expected));
    }
}

static void the_longest_chain_fits_the_stack(void **state)
{
    (void)state;
    char text[TEXT_SIZE] = "x";
    for (size_t end = 1; end + 3 < sizeof text; end += 2)
        memcpy(text + end, "^y", 3);
    expect((double[3]){7, 1}, 7, 0, "%s", text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(functions_are_those_of_c),
        cmocka_unit_test(operators_are_those_of_c),
        cmocka_unit_test(a_block_holds_every_pair),
        cmocka_unit_test(the_longest_chain_fits_the_stack),
        cmocka_unit_test(steps_lie_where_they_are_written),
        cmocka_unit_test(random_formulas_have_their_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
