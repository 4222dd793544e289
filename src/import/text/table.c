#include "import/text/table.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/units.h"
#include "import/text/source_text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { NUMBER_SIZE = 400, PROBED_ROWS = 200, PROBED_BYTES = 1 << 20, SHOWN = 40 };

static const char NO_BREAK_SPACE[] = "\xC2\xA0";

static bool is_padding(char c, char delimiter)
{
    return c == ' ' || (c == '\t' && delimiter != '\t');
}

static bool ends_cell(char c, char delimiter)
{
    return c == '\0' || c == '\n' || c == delimiter || (delimiter == ' ' && c == '\t');
}

static table_cell trimmed(const char *first, const char *end)
{
    while (first < end && (isspace((unsigned char)*first) || strncmp(first, NO_BREAK_SPACE, 2) == 0))
        first += *first == NO_BREAK_SPACE[0] ? 2 : 1;
    while (first < end &&
           (isspace((unsigned char)end[-1]) || (end - first > 1 && memcmp(end - 2, NO_BREAK_SPACE, 2) == 0)))
        end -= end[-1] == NO_BREAK_SPACE[1] ? 2 : 1;
    return (table_cell){first, first < end ? (size_t)(end - first) : 0};
}

/* The quote that closes the cell which starts at `at`; NULL where the cell is not wholly in quotes. */
static const char *closing_quote(const char *at, char delimiter)
{
    if (*at != '"')
        return NULL;
    const char *quote = strchr(at + 1, '"');
    while (quote && quote[1] == '"')
        quote = strchr(quote + 2, '"');
    const char *after = quote ? quote + 1 : NULL;
    while (after && !ends_cell(*after, delimiter) && is_padding(*after, delimiter))
        after++;
    return after && ends_cell(*after, delimiter) ? quote : NULL;
}

/* Leaves *cursor on the character that ends the cell. */
static table_cell scan_cell(const char **cursor, char delimiter)
{
    const char *first = *cursor;
    while (is_padding(*first, delimiter))
        first++;
    const char *quote = closing_quote(first, delimiter);
    const char *end = quote ? quote : first;
    while (!ends_cell(*end, delimiter))
        end++;
    *cursor = end;
    return quote ? trimmed(first + 1, quote) : trimmed(first, end);
}

static cadkl_status scan_row(table *rows, const char *at, cadkl_error *err)
{
    rows->cell_count = 0;
    for (size_t count = 0;; at++) {
        if (count == TABLE_MAX_COLUMNS)
            return FAIL(err, CADKL_ERR_FORMAT, "%s: line %zu is past the limit of %d columns", rows->path,
                        table_line(rows), TABLE_MAX_COLUMNS);
        if (!ARRAY_RESERVE(rows->cells, rows->cell_capacity, count + 1))
            return FAIL_MEMORY(err);
        rows->cells[count] = scan_cell(&at, rows->delimiter);
        if (rows->cells[count++].length)
            rows->cell_count = count;
        if (*at == '\0' || *at == '\n')
            break;
    }
    rows->next = at + (*at == '\n');
    return CADKL_OK;
}

/* The length of the mark that starts a comment, or 0. A # may also head a column of numbers, or start a
 * spreadsheet's error such as #DIV/0! in a row of data. */
static size_t comment_mark(const char *start, char delimiter)
{
    if (start[0] == '/' && start[1] == '/')
        return 2;
    if (start[0] == '%' || start[0] == '!' || start[0] == '$')
        return start[1] != delimiter || delimiter == ' ';
    if (start[0] != '#' || start[1] == ' ')
        return start[0] == '#';
    const size_t word = strspn(start, "#ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    const bool fault =
        start[word] == '!' || start[word] == '?' || (start[word] == delimiter && delimiter != ' ');
    return !fault && strncmp(start, "#N/A", 4) != 0;
}

static cadkl_status next_row(table *rows, bool with_comments, cadkl_error *err)
{
    rows->cell_count = 0;
    while (*rows->next && rows->cell_count == 0) {
        rows->row = rows->next;
        const char *start = rows->row + strspn(rows->row, " ");
        const size_t comment = comment_mark(start, rows->delimiter);
        if (comment && !with_comments)
            rows->next = strchrnul(start, '\n');
        else
            PROPAGATE(scan_row(rows, comment ? start + comment : rows->row, err));
    }
    return CADKL_OK;
}

cadkl_status table_next(table *rows, cadkl_error *err)
{
    return next_row(rows, false, err);
}

cadkl_status table_next_heading(table *rows, cadkl_error *err)
{
    return next_row(rows, true, err);
}

bool table_is_comment(const table *rows)
{
    return comment_mark(rows->row + strspn(rows->row, " "), rows->delimiter) > 0;
}

void table_rewind(table *rows, const char *row)
{
    rows->next = row;
}

/* The length of the blank or apostrophe at `text` if it may part thousands; else 0. */
static size_t group_mark_length(const char *text)
{
    static const char *const marks[] = {" ",           "'", NO_BREAK_SPACE, "\xE2\x80\xAF", "\xE2\x80\x89",
                                        "\xE2\x80\x99"};
    for (size_t k = 0; k < sizeof marks / sizeof *marks; k++)
        if (strncmp(text, marks[k], strlen(marks[k])) == 0)
            return strlen(marks[k]);
    return 0;
}

static bool starts_group(const char *text, const char *end)
{
    return end - text >= 3 && isdigit((unsigned char)text[0]) && isdigit((unsigned char)text[1]) &&
           isdigit((unsigned char)text[2]) && (end - text == 3 || !isdigit((unsigned char)text[3]));
}

/* Spells the cell as strtod() wants it. `group` is the point or comma that may part thousands, or 0. */
static bool respell(table_cell cell, char decimal, char group, char out[NUMBER_SIZE])
{
    const char *at = cell.text;
    const char *end = at + cell.length;
    size_t length = 0;
    int digits = 0; /* since the start, or the last group mark; -1 past the whole part */
    bool leading_zero = false;
    while (at < end && length + 1 < NUMBER_SIZE) {
        const bool minus = strncmp(at, "\xE2\x88\x92", 3) == 0;
        const size_t mark = *at == group ? 1 : group_mark_length(at);
        if (mark && digits >= 1 && digits <= 3 && !leading_zero && starts_group(at + mark, end)) {
            at += mark;
            digits = 0;
            continue;
        }
        const int c = minus ? '-' : tolower((unsigned char)*at);
        if ((c != decimal && !strchr("0123456789+-ed", c)) || (c == ',' && at + 1 == end))
            return false;
        leading_zero |= c == '0' && digits == 0 && (length == 0 || !isdigit((unsigned char)out[length - 1]));
        if (c != '+' && c != '-' && digits >= 0)
            digits = isdigit(c) ? digits + 1 : -1;
        out[length++] = (char)(c == decimal ? '.' : c == 'd' ? 'e' : c);
        at += minus ? 3 : 1;
    }
    out[length] = '\0';
    return at == end && length > 0;
}

static bool parse_as(table_cell cell, char decimal, bool grouped, double *value)
{
    char text[NUMBER_SIZE];
    char *end = NULL;
    const char other = decimal == '.' ? ',' : '.';
    if (!respell(cell, decimal, (char)(grouped ? other : '\0'), text))
        return false;
    *value = strtod(text, &end);
    return *end == '\0' && isfinite(*value);
}

static bool is_number(table_cell cell)
{
    double value = 0;
    return parse_as(cell, '.', true, &value) || parse_as(cell, ',', true, &value);
}

size_t table_count_numbers(const table *rows)
{
    size_t count = 0;
    for (size_t column = 0; column < rows->cell_count; column++)
        count += is_number(rows->cells[column]);
    return count;
}

bool table_is_missing(const table *rows, size_t column)
{
    static const char *const marks[] = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"};
    if (column >= rows->cell_count)
        return true;
    const table_cell cell = rows->cells[column];
    if (cell.length && isdigit((unsigned char)cell.text[cell.length - 1]))
        return false;
    for (size_t k = 0; k < sizeof marks / sizeof *marks; k++)
        if (cell.length == strlen(marks[k]) && strncasecmp(cell.text, marks[k], cell.length) == 0)
            return true;
    return false;
}

cadkl_status table_skip_units(table *rows, size_t column, const char **unit, cadkl_error *err)
{
    const char *start = rows->next;
    PROPAGATE(table_next(rows, err));
    const bool wordy =
        column < rows->cell_count && rows->cells[column].length && table_count_numbers(rows) == 0;
    if (wordy && table_unit(rows->cells[column]))
        *unit = table_unit(rows->cells[column]);
    else if (!wordy || !strchr("-[(", rows->cells[column].text[0]))
        table_rewind(rows, start);
    return CADKL_OK;
}

cadkl_status table_number(const table *rows, size_t column, double *value, cadkl_error *err)
{
    if (column >= rows->cell_count || rows->cells[column].length == 0)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: line %zu has no value in column %zu; fill it in or remove the row", rows->path,
                    table_line(rows), column + 1);
    const table_cell cell = rows->cells[column];
    if (parse_as(cell, (char)(rows->decimal ? rows->decimal : '.'), rows->grouped, value))
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_FORMAT, "%s: line %zu, column %zu: '%.*s' %s", rows->path, table_line(rows),
                column + 1, (int)(cell.length < SHOWN ? cell.length : SHOWN), cell.text,
                is_number(cell) ? "may hold a decimal mark or a thousands separator; save the table with one "
                                  "kind of decimal mark and no separators"
                                : "is no finite number; correct it or remove the row");
}

cadkl_status table_check_width(const table *rows, size_t width, cadkl_error *err)
{
    if (rows->cell_count <= width)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_FORMAT, "%s: line %zu has %zu cells, but the table has %zu columns%s",
                rows->path, table_line(rows), rows->cell_count, width,
                rows->delimiter == ',' ? "; with decimal commas, put semicolons between the cells" : "");
}

/* What the numbers in the first rows tell, if cut at the table's delimiter. */
typedef struct evidence {
    size_t numbers;
    size_t point, comma; /* numbers that make sense with this decimal mark only */
    size_t both_marks, open_commas;
} evidence;

static cadkl_status probe(table *rows, evidence *found, cadkl_error *err)
{
    *found = (evidence){0};
    table_rewind(rows, rows->text);
    for (int row = 0; row < PROBED_ROWS && *rows->next && (row < 3 || rows->next - rows->text < PROBED_BYTES);
         row++) {
        PROPAGATE(table_next(rows, err));
        for (size_t column = 0; column < rows->cell_count; column++) {
            const table_cell cell = rows->cells[column];
            double value = 0;
            const bool with_point = parse_as(cell, '.', true, &value);
            const bool with_comma = parse_as(cell, ',', true, &value);
            const bool has_comma = memchr(cell.text, ',', cell.length) != NULL;
            found->numbers += with_point || with_comma;
            found->point += with_point && !with_comma;
            found->comma += with_comma && !with_point;
            found->both_marks += with_point != with_comma && has_comma && memchr(cell.text, '.', cell.length);
            found->open_commas += with_point && with_comma && has_comma;
        }
    }
    table_rewind(rows, rows->text);
    return CADKL_OK;
}

/* The delimiter is the one that yields the most numbers. Blanks need a clear lead, since they also
 * stand in titles and between thousands. */
cadkl_status table_open(const char *path, const char *text, table *out, cadkl_error *err)
{
    *out = (table){.path = path, .text = text};
    evidence best = {0};
    char chosen = ',';
    for (const char *candidate = ";\t|, "; *candidate; candidate++) {
        evidence found;
        out->delimiter = *candidate;
        PROPAGATE(probe(out, &found, err));
        if (found.numbers > (*candidate == ' ' ? best.numbers + best.numbers / 2 : best.numbers)) {
            best = found;
            chosen = *candidate;
        }
    }
    out->delimiter = chosen;
    if (best.point || best.comma)
        out->decimal = best.comma > best.point ? ',' : '.';
    else if (best.open_commas && chosen == ';')
        out->decimal = ',';
    out->grouped = best.both_marks > 0;
    return CADKL_OK;
}

void table_release(table *rows)
{
    free(rows->cells);
    *rows = (table){0};
}

void table_key(table_cell cell, char *key, size_t size)
{
    size_t length = 0;
    for (size_t i = 0; i < cell.length && length + 1 < size && !strchr("([/", cell.text[i]); i++) {
        const unsigned char c = cell.text[i];
        if (i + 1 < cell.length && memcmp(cell.text + i, NO_BREAK_SPACE, 2) == 0)
            i++;
        else if (isalnum(c) || c > 127)
            key[length++] = (char)tolower(c);
    }
    key[length] = '\0';
}

const char *table_unit(table_cell cell)
{
    while (cell.length && strchr(")] ", cell.text[cell.length - 1]))
        cell.length--;
    size_t first = cell.length;
    while (first && !strchr("([/_ ", cell.text[first - 1]))
        first--;
    char name[SHOWN];
    (void)snprintf(name, sizeof name, "%.*s", (int)(cell.length - first), cell.text + first);
    return unit_canonical(name);
}

size_t table_line(const table *rows)
{
    return source_line(rows->text, rows->row);
}
