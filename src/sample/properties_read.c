/* Properties from a table: a row for each, with its law and its correlations. Columns go by their names. */
#include "base/context.h"
#include "base/error.h"
#include "import/text/source_text.h"
#include "import/text/table.h"
#include "sample/properties.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { NAME, MARGINAL, MEAN, DEVIATION, LAW_COLUMNS };
enum { KEY_SIZE = 32, MOST_SPELLINGS = 6 };

/* As table_key() gives them; the first is the proper one. */
static const char *const HEADINGS[LAW_COLUMNS][MOST_SPELLINGS] = {
    {"name", "property"},
    {"marginal", "distribution", "law"},
    {"mean"},
    {"std", "stdev", "stddev", "deviation", "standarddeviation"},
};

typedef struct property_table {
    const cadkl_context *context;
    cadkl_properties *properties;
    table rows;
    const char *header, *body; /* where they start */
    size_t width;
    bool heads_shares; /* as "std [%]" or "std/mean" does */
    size_t law_columns[LAW_COLUMNS], correlation_columns[MAX_PROPERTIES]; /* SIZE_MAX where there is none */
} property_table;

static size_t find_column(const table *rows, const char *const spellings[MOST_SPELLINGS])
{
    for (; *spellings; spellings++)
        for (size_t column = 0; column < rows->cell_count; column++) {
            char key[KEY_SIZE];
            table_key(rows->cells[column], key, sizeof key);
            if (strcmp(key, *spellings) == 0)
                return column;
        }
    return SIZE_MAX;
}

static table_cell cell_at(const table *rows, size_t column)
{
    return column < rows->cell_count ? rows->cells[column] : (table_cell){"", 0};
}

static bool names_share(table_cell cell)
{
    return memchr(cell.text, '%', cell.length) || memmem(cell.text, cell.length, "mean", strlen("mean"));
}

static cadkl_status leave_header(property_table *file, cadkl_error *err)
{
    table *rows = &file->rows;
    const char *after = rows->next;
    file->header = rows->row;
    file->width = rows->cell_count;
    file->heads_shares = names_share(cell_at(rows, file->law_columns[DEVIATION]));
    PROPAGATE(table_skip_units(rows, file->law_columns[MEAN], &(const char *){NULL}, err));
    file->heads_shares |= rows->next != after && names_share(cell_at(rows, file->law_columns[DEVIATION]));
    return CADKL_OK;
}

static cadkl_status find_header(property_table *file, cadkl_error *err)
{
    table *rows = &file->rows;
    int most = 0;
    const char *lacking = NULL;
    for (int row = 0; row < TABLE_MAX_TITLE_ROWS && *rows->next; row++) {
        PROPAGATE(table_next_heading(rows, err));
        int found = 0;
        const char *absent = NULL;
        for (int kind = LAW_COLUMNS; kind-- > 0;) {
            file->law_columns[kind] = find_column(rows, HEADINGS[kind]);
            if (file->law_columns[kind] == SIZE_MAX)
                absent = HEADINGS[kind][0];
            else
                found++;
        }
        if (!absent)
            return leave_header(file, err);
        lacking = found > most ? absent : lacking;
        most = found > most ? found : most;
    }
    return FAIL(err, CADKL_ERR_FORMAT,
                "%s: it has no %s%s; head the columns name,marginal,mean,std, and then one with each "
                "property's name for the correlations",
                rows->path, lacking ? "column " : "header", lacking ? lacking : "");
}

/* NULL if memory runs out. */
static const char *cell_text(table_cell cell, arena *pool)
{
    char *text = ARENA_NEW(pool, char, cell.length + 1);
    return text ? memcpy(text, cell.text, cell.length) : NULL;
}

/* A number, or a percentage as a share of 1. */
static cadkl_status read_share(table *rows, size_t column, double *value, bool *percent, cadkl_error *err)
{
    const table_cell cell = cell_at(rows, column);
    *percent = cell.length > 1 && cell.text[cell.length - 1] == '%';
    if (!*percent)
        return table_number(rows, column, value, err);
    /* Spreadsheets may put a blank before the sign, also one outside ASCII. */
    size_t length = cell.length - 1;
    while (length > 1 && (cell.text[length - 1] == ' ' || (unsigned char)cell.text[length - 1] > 127))
        length--;
    rows->cells[column].length = length;
    /* Percentages had no say in the table's decimal mark, and hold no thousands. */
    table alone = *rows;
    alone.decimal = memchr(cell.text, ',', length) ? ',' : '.';
    PROPAGATE(table_number(&alone, column, value, err));
    *value /= 100;
    return CADKL_OK;
}

static cadkl_status read_law(property_table *file, cadkl_error *err)
{
    table *rows = &file->rows;
    const size_t *columns = file->law_columns;
    arena *pool = &file->properties->memory;
    PROPAGATE(table_check_width(rows, file->width, err));
    const char *name = cell_text(cell_at(rows, columns[NAME]), pool);
    const char *mean_text = cell_text(cell_at(rows, columns[MEAN]), pool);
    const char *marginal = cell_text(cell_at(rows, columns[MARGINAL]), pool);
    if (!name || !mean_text || !marginal)
        return FAIL_MEMORY(err);
    if (strcasecmp(marginal, "log-normal") == 0)
        marginal = "lognormal";
    const bool is_formula = strpbrk(mean_text, "xyzXYZ*") != NULL;
    double mean = 0;
    double deviation = 0;
    bool relative = false;
    if (!is_formula)
        PROPAGATE(table_number(rows, columns[MEAN], &mean, err));
    PROPAGATE(read_share(rows, columns[DEVIATION], &deviation, &relative, err));
    if (file->heads_shares && !relative)
        return FAIL(
            err, CADKL_ERR_FORMAT,
            "%s: line %zu: the header calls std a share, but %g has no %%; write a share as in 5%%, or "
            "head the column std alone",
            rows->path, table_line(rows), deviation);
    cadkl_error cause;
    const cadkl_status status = properties_add(file->properties, name, *marginal ? marginal : "normal", mean,
                                               is_formula ? mean_text : NULL, deviation, relative, &cause);
    if (status != CADKL_OK)
        return FAIL(err, status == CADKL_ERR_ARGUMENT ? CADKL_ERR_FORMAT : status, "%s: line %zu: %s",
                    rows->path, table_line(rows), cause.message);
    return CADKL_OK;
}

static cadkl_status read_laws(property_table *file, cadkl_error *err)
{
    table *rows = &file->rows;
    file->body = rows->next;
    PROPAGATE(table_next(rows, err));
    if (rows->cell_count == 0)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it has a header but no properties; add a row for each",
                    rows->path);
    while (rows->cell_count) {
        PROPAGATE(read_law(file, err));
        PROPAGATE(table_next(rows, err));
    }
    return CADKL_OK;
}

static cadkl_status find_correlation_columns(property_table *file, cadkl_error *err)
{
    table *rows = &file->rows;
    const cadkl_properties *properties = file->properties;
    table_rewind(rows, file->header);
    PROPAGATE(table_next_heading(rows, err));
    for (int kind = 0; kind < LAW_COLUMNS; kind++)
        rows->cells[file->law_columns[kind]].length = 0;
    for (size_t p = 0; p < properties->count; p++)
        file->correlation_columns[p] = SIZE_MAX;
    for (size_t column = 0; column < rows->cell_count; column++) {
        const int p = properties_find(properties, rows->cells[column].text, rows->cells[column].length);
        if (p >= 0 && file->correlation_columns[p] != SIZE_MAX)
            return FAIL(err, CADKL_ERR_FORMAT, "%s: line %zu has two columns %s; remove one", rows->path,
                        table_line(rows), properties->names[p]);
        if (p >= 0)
            file->correlation_columns[p] = column;
    }
    for (size_t p = 0; p < properties->count && properties->count > 1; p++)
        if (file->correlation_columns[p] == SIZE_MAX)
            return FAIL(err, CADKL_ERR_FORMAT,
                        "%s: line %zu has no column %s; add it, with that property's correlations (0 for "
                        "independent ones)",
                        rows->path, table_line(rows), properties->names[p]);
    for (size_t column = 0; column < rows->cell_count; column++) {
        const table_cell cell = rows->cells[column];
        if (cell.length && properties_find(properties, cell.text, cell.length) < 0)
            context_warn(file->context, "%s: the column '%.*s' names no property, and is passed over",
                         rows->path, (int)(cell.length < MAX_PROPERTY_NAME ? cell.length : MAX_PROPERTY_NAME),
                         cell.text);
    }
    return CADKL_OK;
}

/* An empty cell stands for 1 on the diagonal, and elsewhere for its mirror image. */
static cadkl_status read_correlations(property_table *file, cadkl_error *err)
{
    table *rows = &file->rows;
    cadkl_properties *properties = file->properties;
    table_rewind(rows, file->body);
    for (size_t p = 0; p < properties->count; p++) {
        PROPAGATE(table_next(rows, err));
        for (size_t q = 0; q < properties->count; q++) {
            double *entry = &properties->correlation[p][q];
            *entry = p == q ? 1 : NAN;
            if (!table_is_missing(rows, file->correlation_columns[q]))
                PROPAGATE(read_share(rows, file->correlation_columns[q], entry, &(bool){false}, err));
        }
        for (size_t q = 0; q < p; q++) {
            double *lower = &properties->correlation[p][q];
            double *upper = &properties->correlation[q][p];
            *lower = isnan(*lower) ? *upper : *lower;
            *upper = isnan(*upper) ? *lower : *upper;
            if (isnan(*lower))
                return FAIL(
                    err, CADKL_ERR_FORMAT,
                    "%s: line %zu gives no correlation of %s with %s; write 0 if they are independent",
                    rows->path, table_line(rows), properties->names[p], properties->names[q]);
        }
    }
    cadkl_error cause;
    if (properties_factor(properties, &cause) != CADKL_OK)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: %s", rows->path, cause.message);
    return CADKL_OK;
}

static cadkl_status read_table(property_table *file, const char *path, source *text, cadkl_error *err)
{
    file->properties->path = arena_copy_text(&file->properties->memory, path);
    if (!file->properties->path)
        return FAIL_MEMORY(err);
    PROPAGATE(source_read_text(file->context, path, text, err));
    PROPAGATE(table_open(path, text->data, &file->rows, err));
    PROPAGATE(find_header(file, err));
    PROPAGATE(read_laws(file, err));
    PROPAGATE(find_correlation_columns(file, err));
    return read_correlations(file, err);
}

cadkl_status cadkl_properties_read(cadkl_context *context, const char *path, cadkl_properties **out,
                                   cadkl_error *err)
{
    *out = NULL;
    property_table file = {.context = context, .properties = calloc(1, sizeof *file.properties)};
    if (!file.properties)
        return FAIL_MEMORY(err);
    const context_scope scope = context_enter(context);
    source text = {0};
    const cadkl_status status = read_table(&file, path, &text, err);
    table_release(&file.rows);
    source_release(&text);
    context_leave(scope);
    if (status == CADKL_OK)
        *out = file.properties;
    else
        cadkl_properties_destroy(file.properties);
    return status;
}
