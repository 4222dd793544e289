#include "covariance/formula_parse.h"

#include "base/error.h"
#include "base/guest.h"
#include "base/size.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SHOWN = 40, MAX_BRACKETS = 100 };

static const char BLANKS[] = " \t\r\n";
static const char DIGITS[] = "0123456789";
static const char NAME_LETTERS[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";
static const char MISSING_OPERATOR[] = "an operator is missing; write products with *";
static const char MISPLACED[] = "this cannot stand here; look for a missing number or operator";

static const char *const VARIABLES[][FORMULA_DISTANCE + 2] = {{"x", "y", "z"},
                                                              {"x1", "y1", "z1", "x2", "y2", "z2", "r"}};

static double sign(double x)
{
    return (x > 0.0) - (x < 0.0);
}

static double half_up(double x)
{
    return floor(x + 0.5);
}

static double either(double a, double b)
{
    return a != 0.0 || b != 0.0;
}

static double both(double a, double b)
{
    return a != 0.0 && b != 0.0;
}

static double is_less(double a, double b)
{
    return a < b;
}

static double is_at_most(double a, double b)
{
    return a <= b;
}

static double is_more(double a, double b)
{
    return a > b;
}

static double is_at_least(double a, double b)
{
    return a >= b;
}

static double is_equal(double a, double b)
{
    return a == b;
}

static double differs(double a, double b)
{
    return a != b;
}

typedef struct named_step {
    const char *name;
    int rank; /* of a function, its arguments, or 0 for any number; of an operator, how tightly it binds */
    formula_step step;
} named_step;

#define OF_ONE(function)                                                                                     \
    {                                                                                                        \
        STEP_OF_ONE, .of_one = (function)                                                                    \
    }
#define OF_TWO(function)                                                                                     \
    {                                                                                                        \
        STEP_OF_TWO, .of_two = (function)                                                                    \
    }

static const named_step FUNCTIONS[] = {{"abs", 1, {.code = STEP_ABS}},
                                       {"sign", 1, OF_ONE(sign)},
                                       {"sqrt", 1, {.code = STEP_SQRT}},
                                       {"pow", 2, OF_TWO(pow)},
                                       {"exp", 1, {.code = STEP_EXP}},
                                       {"log", 1, OF_ONE(log)},
                                       {"ln", 1, OF_ONE(log)},
                                       {"log2", 1, OF_ONE(log2)},
                                       {"log10", 1, OF_ONE(log10)},
                                       {"sin", 1, OF_ONE(sin)},
                                       {"cos", 1, OF_ONE(cos)},
                                       {"tan", 1, OF_ONE(tan)},
                                       {"asin", 1, OF_ONE(asin)},
                                       {"acos", 1, OF_ONE(acos)},
                                       {"atan", 1, OF_ONE(atan)},
                                       {"atan2", 2, OF_TWO(atan2)},
                                       {"sinh", 1, OF_ONE(sinh)},
                                       {"cosh", 1, OF_ONE(cosh)},
                                       {"tanh", 1, OF_ONE(tanh)},
                                       {"asinh", 1, OF_ONE(asinh)},
                                       {"acosh", 1, OF_ONE(acosh)},
                                       {"atanh", 1, OF_ONE(atanh)},
                                       {"erf", 1, OF_ONE(erf)},
                                       {"floor", 1, OF_ONE(floor)},
                                       {"ceil", 1, OF_ONE(ceil)},
                                       {"rint", 1, OF_ONE(half_up)},
                                       {"min", 0, OF_TWO(fmin)},
                                       {"max", 0, OF_TWO(fmax)},
                                       {0}};

enum { CHOICE, OR, AND, COMPARISON, SUM, PRODUCT, POWER };

/* The longer of two that start alike comes first. */
static const named_step OPERATORS[] = {{"?", CHOICE, {.code = STEP_CHOOSE}},
                                       {"||", OR, OF_TWO(either)},
                                       {"&&", AND, OF_TWO(both)},
                                       {"<=", COMPARISON, OF_TWO(is_at_most)},
                                       {">=", COMPARISON, OF_TWO(is_at_least)},
                                       {"==", COMPARISON, OF_TWO(is_equal)},
                                       {"!=", COMPARISON, OF_TWO(differs)},
                                       {"<", COMPARISON, OF_TWO(is_less)},
                                       {">", COMPARISON, OF_TWO(is_more)},
                                       {"+", SUM, {.code = STEP_ADD}},
                                       {"-", SUM, {.code = STEP_SUBTRACT}},
                                       {"*", PRODUCT, {.code = STEP_MULTIPLY}},
                                       {"/", PRODUCT, {.code = STEP_DIVIDE}},
                                       {"^", POWER, OF_TWO(pow)},
                                       {0}};

typedef struct parser {
    const char *text, *role;
    formula_kind kind;
    size_t at, brackets,
        held; /* the place in the text, the brackets open there, and the values on the stack */
    formula_program *program;
    cadkl_error *err;
} parser;

/* Quotes the text around `at`, and marks that place. */
static cadkl_status refuse(const parser *reader, size_t at, const char *cause)
{
    const char *text = reader->text;
    const size_t start = at > SHOWN ? at - SHOWN : 0;
    char before[SHOWN + 1];
    char after[SHOWN + 1];
    (void)snprintf(before, sizeof before, "%.*s", (int)(at - start), text + start);
    size_t length = strnlen(text + at, SHOWN);
    while (length && ((unsigned char)text[at + length] & 0xC0U) == 0x80U) /* whole UTF-8 characters only */
        length--;
    (void)snprintf(after, sizeof after, "%.*s", (int)length, text + at);
    for (char *letter = after; *letter; letter++)
        if ((unsigned char)*letter < ' ')
            *letter = ' ';
    return FAIL(reader->err, CADKL_ERR_ARGUMENT, "the %s formula, at character %zu (%s%s>>>%s%s): %s",
                reader->role, at + 1, start ? "..." : "", before, after, text[at + length] ? "..." : "",
                cause);
}

/* The next character that is no blank. */
static char peek(parser *reader)
{
    reader->at += strspn(reader->text + reader->at, BLANKS);
    return reader->text[reader->at];
}

/* Says what is wrong with the symbol at the parser's place; `otherwise`, if it would be right elsewhere. */
static cadkl_status refuse_symbol(const parser *reader, const char *otherwise)
{
    const char *symbol = reader->text + reader->at;
    const char *cause = otherwise;
    if (*symbol == '=' && symbol[1] != '=')
        cause = "a formula cannot assign; give the right-hand side alone, or compare with ==";
    else if (*symbol == ',' && !reader->brackets)
        cause = "a comma only parts a function's arguments; write decimals with a point";
    else if (*symbol == '*' && symbol > reader->text && symbol[-1] == '*')
        cause = "write powers with ^";
    else if (*symbol == ')' && !reader->brackets)
        cause = "this bracket was never opened";
    else if (*symbol == '|' && symbol[1] != '|')
        cause = "write absolute values with abs(), and 'or' with ||";
    else if (*symbol && (strchr(NAME_LETTERS, *symbol) || strchr("(.", *symbol)))
        cause = MISSING_OPERATOR;
    else if (!strchr("+-*/^<>?:,)=|", *symbol) && strncmp(symbol, "&&", 2) != 0 &&
             strncmp(symbol, "!=", 2) != 0)
        cause = "this character has no meaning; the operators are + - * / ^, comparisons, && || and ? :";
    return refuse(reader, reader->at, cause);
}

static void emit(parser *reader, formula_step step)
{
    formula_program *program = reader->program;
    const formula_step *last = program->steps + program->count - (program->count > 0);
    reader->held += step.code <= STEP_VARIABLE;
    reader->held -= (step.code >= STEP_ADD) + (step.code == STEP_CHOOSE);
    program->depth = size_max(program->depth, reader->held);
    if (step.of_two == pow && last->code == STEP_NUMBER && last->number == 2.0)
        program->steps[program->count - 1] = (formula_step){.code = STEP_SQUARE};
    else
        program->steps[program->count++] = step;
}

static cadkl_status read_expression(parser *reader, int rank);

static cadkl_status read_number(parser *reader)
{
    const char *start = reader->text + reader->at;
    char *end = NULL;
    const double number = strtod(start, &end);
    const bool hexadecimal = start[strspn(start, DIGITS)] == 'x' || start[strspn(start, DIGITS)] == 'X';
    if (end == start || !isfinite(number))
        return refuse(reader, reader->at, end == start ? MISPLACED : "this number is too large");
    reader->at += hexadecimal ? strspn(start, DIGITS) : (size_t)(end - start);
    emit(reader, (formula_step){STEP_NUMBER, .number = number});
    return CADKL_OK;
}

/* From an opening bracket to its partner. Without a `function` they hold one expression. */
static cadkl_status read_brackets(parser *reader, const named_step *function)
{
    const size_t opening = reader->at;
    if (++reader->brackets > MAX_BRACKETS)
        return refuse(reader, opening, "brackets are nested more than 100 deep");
    int count = 0;
    do {
        reader->at++;
        if (function && !count && peek(reader) == ')')
            break;
        PROPAGATE(read_expression(reader, CHOICE));
        if (count++ && !function->rank)
            emit(reader, function->step);
    } while (function && peek(reader) == ',');
    if (peek(reader) != ')')
        return peek(reader) ? refuse_symbol(reader, MISPLACED)
                            : refuse(reader, opening, "this bracket is never closed");
    if (function && function->rank && count > function->rank)
        return refuse(reader, reader->at,
                      "the function that ends here has too many arguments; write decimals with a point");
    if (function && (!count || count < function->rank))
        return refuse(reader, reader->at, "the function that ends here has too few arguments");
    if (function && function->rank)
        emit(reader, function->step);
    reader->brackets--;
    reader->at++;
    return CADKL_OK;
}

static bool is_named(const char *name, const char *word, size_t length)
{
    return strlen(name) == length && strncmp(name, word, length) == 0;
}

static cadkl_status refuse_name(const parser *reader, size_t start, size_t length, bool called)
{
    char cause[400];
    int used = snprintf(cause, sizeof cause, "'%.*s' is unknown; %s", (int)size_min(length, SHOWN),
                        reader->text + start, called ? "the functions are " : "use numbers, pi and ");
    for (size_t i = 0; called ? FUNCTIONS[i].name : VARIABLES[reader->kind][i]; i++)
        used += snprintf(cause + used, sizeof cause - (size_t)used, "%s%s", i ? ", " : "",
                         called ? FUNCTIONS[i].name : VARIABLES[reader->kind][i]);
    return refuse(reader, start, cause);
}

static cadkl_status read_name(parser *reader)
{
    const size_t start = reader->at;
    const char *word = reader->text + start;
    const size_t length = strspn(word, NAME_LETTERS);
    reader->at += length;
    const bool called = peek(reader) == '(';
    for (const named_step *function = FUNCTIONS; function->name; function++)
        if (is_named(function->name, word, length))
            return called ? read_brackets(reader, function)
                          : refuse(reader, start, "a function needs its argument in brackets");
    for (int v = 0; VARIABLES[reader->kind][v]; v++)
        if (is_named(VARIABLES[reader->kind][v], word, length)) {
            reader->program->uses_coordinates |= v != FORMULA_DISTANCE;
            emit(reader, (formula_step){STEP_VARIABLE, .variable = v});
            return CADKL_OK;
        }
    if (!is_named("pi", word, length))
        return refuse_name(reader, start, length, called);
    emit(reader, (formula_step){STEP_NUMBER, .number = M_PI});
    return CADKL_OK;
}

static cadkl_status read_operand(parser *reader)
{
    const char next = peek(reader);
    if (next == '-' || next == '+') {
        reader->at++;
        PROPAGATE(read_expression(reader, POWER));
        if (next == '-')
            emit(reader, (formula_step){.code = STEP_NEGATE});
        return CADKL_OK;
    }
    if (next == '(')
        return read_brackets(reader, NULL);
    if (!next)
        return refuse(reader, reader->at, "the formula ends too early");
    if (next == '.' || strchr(DIGITS, next))
        return read_number(reader);
    return strchr(NAME_LETTERS, next) ? read_name(reader) : refuse_symbol(reader, MISPLACED);
}

/* Goes on while the operators bind at least as tightly as `rank`. Powers and choices group from the right. */
static cadkl_status read_expression(parser *reader, int rank)
{
    PROPAGATE(read_operand(reader));
    for (;;) {
        (void)peek(reader);
        const named_step *next = OPERATORS;
        while (next->name && strncmp(next->name, reader->text + reader->at, strlen(next->name)) != 0)
            next++;
        if (!next->name || next->rank < rank)
            return CADKL_OK;
        reader->at += strlen(next->name);
        if (next->rank == CHOICE) {
            PROPAGATE(read_expression(reader, CHOICE));
            if (peek(reader) != ':')
                return refuse_symbol(reader, "a ? needs its : part");
            reader->at++;
        }
        PROPAGATE(read_expression(reader, next->rank + (next->rank != CHOICE && next->rank != POWER)));
        emit(reader, next->step);
    }
}

cadkl_status formula_parse(const char *text, formula_kind kind, const char *role, arena *pool,
                           formula_program *out, cadkl_error *err)
{
    GUEST_SCOPE;
    if (!text || !text[strspn(text, BLANKS)])
        return FAIL(err, CADKL_ERR_ARGUMENT, "the %s formula is empty", role);
    if (strlen(text) > FORMULA_MAX_LENGTH)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the %s formula has %zu characters; at most %d are allowed",
                    role, strlen(text), FORMULA_MAX_LENGTH);
    *out = (formula_program){.steps = ARENA_NEW(pool, formula_step, strlen(text))};
    if (!out->steps)
        return FAIL_MEMORY(err);
    parser reader = {text, role, kind, .program = out, .err = err};
    PROPAGATE(read_expression(&reader, CHOICE));
    return peek(&reader) ? refuse_symbol(&reader, MISPLACED) : CADKL_OK;
}
