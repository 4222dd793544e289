/* Points as a table with the columns x, y, z, and perhaps ids and values. */
#include "import/mesh/mesh_formats.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"
#include "import/text/table.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { KEY_SIZE = 64, LIST_SIZE = 300, PROBED_IDS = 5000 };
enum { ROLE_X, ROLE_Y, ROLE_Z, ROLE_ID, ROLE_VALUE, ROLE_COUNT };

static const size_t ABSENT = SIZE_MAX;

typedef struct point_layout {
    size_t width;
    size_t columns[ROLE_COUNT];
    const char *unit;
} point_layout;

/* Lower is better; -1 where the name does not suit the role. In a pattern, @ stands for x, y or z, # for the
 * axis counted from 0, and % from 1. */
static int rank_of(const char *key, int role)
{
    static const char *const axis_names[] = {"@",      "points#",    "points@", "@coordinate", "@coord",
                                             "coord@", "@location",  "@pos",    "pos@",        "position@",
                                             "coor%",  "coordcoor%", NULL};
    static const char *const id_names[] = {
        "id",      "nodeid",        "node",         "nodenumber", "nodelabel",
        "nid",     "pointid",       "point",        "label",      "nodeno",
        "no",      "nodenum",       "nodenr",       "gridid",     "elementid",
        "element", "elementnumber", "elementlabel", "elementno",  "elemid",
        "elem",    "eid",           "cellid",       "cell",       NULL};
    const char *const *patterns = role == ROLE_ID ? id_names : axis_names;
    for (int rank = 0; patterns[rank]; rank++) {
        char name[KEY_SIZE];
        (void)snprintf(name, sizeof name, "%s", patterns[rank]);
        char *mark = strpbrk(name, "@#%");
        if (mark)
            *mark = (char)(role + "x01"[strcspn("@#%", (char[]){*mark, '\0'})]);
        const size_t length = strlen(name);
        if (strncmp(key, name, length) == 0 && (!key[length] || (mark && unit_canonical(key + length))))
            return rank;
    }
    return -1;
}

static cadkl_status find_role(const table *rows, int role, point_layout *layout, cadkl_error *err)
{
    int best = -1;
    bool twice = false;
    layout->columns[role] = ABSENT;
    for (size_t column = 0; column < rows->cell_count; column++) {
        char key[KEY_SIZE];
        table_key(rows->cells[column], key, sizeof key);
        const int rank = rank_of(key, role);
        if (rank < 0 || (best >= 0 && rank > best))
            continue;
        twice = rank == best;
        best = rank;
        layout->columns[role] = column;
    }
    if (twice && role != ROLE_ID)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: line %zu names two columns %c; remove or rename one",
                    rows->path, table_line(rows), 'x' + role);
    return CADKL_OK;
}

static cadkl_status find_values(const table *rows, const char *name, point_layout *layout, cadkl_error *err)
{
    char wanted[KEY_SIZE];
    char list[LIST_SIZE] = "";
    size_t alike = 0;
    table_key((table_cell){name, strlen(name)}, wanted, sizeof wanted);
    for (size_t column = 0; column < rows->cell_count; column++) {
        const table_cell cell = rows->cells[column];
        char key[KEY_SIZE];
        table_key(cell, key, sizeof key);
        const bool exact = cell.length == strlen(name) && memcmp(cell.text, name, cell.length) == 0;
        if (exact || strcmp(key, wanted) == 0) {
            layout->columns[ROLE_VALUE] = column;
            alike++;
        }
        if (exact)
            return CADKL_OK;
        const size_t used = strlen(list);
        (void)snprintf(list + used, sizeof list - used, "%s%.*s", used ? ", " : "", (int)cell.length,
                       cell.text);
    }
    if (alike == 1)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_FORMAT, "%s: it has no column '%s'; its columns are %s%s", rows->path, name,
                list, strlen(list) + 1 == sizeof list ? "..." : "");
}

static cadkl_status read_header(const mesh_request *request, table *rows, point_layout *layout,
                                cadkl_error *err)
{
    layout->width = rows->cell_count;
    for (int role = ROLE_Y; role <= ROLE_ID; role++)
        PROPAGATE(find_role(rows, role, layout, err));
    if (request->array)
        PROPAGATE(find_values(rows, request->array, layout, err));
    const size_t x = layout->columns[ROLE_X];
    layout->unit = table_unit(rows->cells[x]);
    return table_skip_units(rows, x, &layout->unit, err);
}

/* Returns false for an id that is no whole number. */
static bool read_id(const table *rows, size_t column, int64_t *id)
{
    if (column >= rows->cell_count)
        return false;
    const table_cell cell = rows->cells[column];
    char *end = NULL;
    *id = strtoll(cell.text, &end, 10);
    if (cell.length && cell.length < 19 && end == cell.text + cell.length)
        return true;
    double number = 0;
    if (table_number(rows, column, &number, NULL) != CADKL_OK || number != floor(number) ||
        fabs(number) > 9e15)
        return false;
    *id = (int64_t)number;
    return true;
}

/* Whether the first column of a scan holds ids: whole numbers without a decimal mark, no two the same. */
static cadkl_status starts_with_ids(table *rows, bool *found, cadkl_error *err)
{
    const char *start = rows->row;
    int64_t ids[PROBED_IDS];
    *found = true;
    for (size_t count = 0; *found && count < PROBED_IDS && rows->cell_count; count++) {
        const table_cell cell = rows->cells[0];
        *found = strspn(cell.text, "0123456789") >= cell.length && read_id(rows, 0, &ids[count]);
        for (size_t k = 0; *found && k < count; k++)
            *found = ids[k] != ids[count];
        PROPAGATE(table_next(rows, err));
    }
    rows->row = start;
    return CADKL_OK;
}

/* A scan's row may be all gaps. */
static bool starts_data(const mesh_request *request, const table *rows)
{
    return table_count_numbers(rows) >= 2 ||
           (request->scan && rows->cell_count >= 3 && table_is_missing(rows, 1) && table_is_missing(rows, 2));
}

/* Without a header, the columns are x, y; or x, y, z; or id, x, y, z. A scan may have more, such as
 * colours and normals. */
static cadkl_status read_bare_layout(const mesh_request *request, table *rows, point_layout *layout,
                                     cadkl_error *err)
{
    table_rewind(rows, rows->text);
    rows->cell_count = 0;
    for (int row = 0; row < TABLE_MAX_TITLE_ROWS && !request->array; row++) {
        /* A row as wide as the data is no title, but a header with other names, or broken data. */
        const size_t width_before =
            rows->delimiter != ' ' || table_count_numbers(rows) ? rows->cell_count : 0;
        PROPAGATE(table_next(rows, err));
        const size_t width = rows->cell_count;
        if (!starts_data(request, rows))
            continue;
        if (width == width_before || (width > 4 && !request->scan))
            break;
        bool with_ids = width >= 4;
        if (with_ids && request->scan)
            PROPAGATE(starts_with_ids(rows, &with_ids, err));
        const size_t first = with_ids;
        *layout = (point_layout){
            width, {first, first + 1, width > 2 ? first + 2 : ABSENT, first ? 0 : ABSENT, ABSENT}, NULL};
        table_rewind(rows, rows->row);
        return CADKL_OK;
    }
    return FAIL(
        err, CADKL_ERR_FORMAT,
        "%s: it is no mesh or deck of a known kind, and no table with a header that names the columns x, y, "
        "z%s%s",
        rows->path, request->array ? " and " : "", request->array ? request->array : "");
}

/* How many of x, y and z the row names; 0 without x. */
static int count_axes(const table *rows)
{
    point_layout named;
    int count = 0;
    for (int role = ROLE_Z; role >= ROLE_X; role--) {
        (void)find_role(rows, role, &named, NULL);
        count += named.columns[role] != ABSENT;
    }
    return named.columns[ROLE_X] == ABSENT ? 0 : count;
}

/* A title such as "Displacement, X component" names an axis too, so a later row above the data may overrule
 * it. */
static cadkl_status read_layout(const mesh_request *request, table *rows, point_layout *layout,
                                cadkl_error *err)
{
    const char *header = NULL;
    int most = 0;
    for (int row = 0; row < TABLE_MAX_TITLE_ROWS && most < 2; row++) {
        PROPAGATE(table_next_heading(rows, err));
        const size_t numbers = table_count_numbers(rows);
        if (header && numbers && !table_is_comment(rows))
            break;
        const int axes = numbers * 2 < rows->cell_count ? count_axes(rows) : 0;
        header = axes ? rows->row : header;
        most = axes ? axes : most;
    }
    if (!header)
        return read_bare_layout(request, rows, layout, err);
    table_rewind(rows, header);
    PROPAGATE(table_next_heading(rows, err));
    PROPAGATE(find_role(rows, ROLE_X, layout, err));
    return read_header(request, rows, layout, err);
}

typedef struct point_row {
    double x[3], value;
    int64_t id;
} point_row;

static cadkl_status read_coordinate(const mesh_request *request, const table *rows, size_t column, double *x,
                                    cadkl_error *err)
{
    *x = NAN;
    return request->scan && table_is_missing(rows, column) ? CADKL_OK : table_number(rows, column, x, err);
}

static cadkl_status read_row(const mesh_request *request, const table *rows, point_layout *layout,
                             point_row *row, bool first, cadkl_error *err)
{
    const size_t *columns = layout->columns;
    *row = (point_row){.value = NAN};
    PROPAGATE(table_check_width(rows, layout->width, err));
    for (int axis = 0; axis < 3; axis++)
        if (columns[axis] != ABSENT)
            PROPAGATE(read_coordinate(request, rows, columns[axis], &row->x[axis], err));
    if (!table_is_missing(rows, columns[ROLE_VALUE]))
        PROPAGATE(table_number(rows, columns[ROLE_VALUE], &row->value, err));
    if (columns[ROLE_ID] == ABSENT || read_id(rows, columns[ROLE_ID], &row->id))
        return CADKL_OK;
    if (!first)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: line %zu has no whole number as its id; correct it or remove the row", rows->path,
                    table_line(rows));
    context_warn(request->context,
                 "%s: its ids are no whole numbers, so the points are numbered 1, 2, ... in their order",
                 rows->path);
    layout->columns[ROLE_ID] = ABSENT;
    return CADKL_OK;
}

static cadkl_status store_rows(const point_row *list, size_t count, const point_layout *layout,
                               cadkl_mesh *out, cadkl_error *err)
{
    out->point_count = count;
    out->unit = layout->unit;
    out->points = ARENA_NEW(&out->memory, double, 3 * count);
    if (layout->columns[ROLE_ID] != ABSENT)
        out->point_ids = ARENA_NEW(&out->memory, int64_t, count);
    if (layout->columns[ROLE_VALUE] != ABSENT)
        out->values = ARENA_NEW(&out->memory, double, count);
    if (out->memory.failed)
        return FAIL_MEMORY(err);
    for (int axis = ROLE_Y; out->values && axis <= ROLE_Z; axis++)
        out->value_axes[axis] = layout->columns[axis] == layout->columns[ROLE_VALUE];
    for (size_t i = 0; i < count; i++) {
        memcpy(out->points + 3 * i, list[i].x, sizeof list[i].x);
        if (out->point_ids)
            out->point_ids[i] = list[i].id;
        if (out->values)
            out->values[i] = list[i].value;
    }
    return CADKL_OK;
}

static bool first_column_unused(const point_layout *layout)
{
    for (int role = 0; role < ROLE_COUNT; role++)
        if (layout->columns[role] == 0)
            return false;
    return layout->columns[ROLE_ID] == ABSENT;
}

static cadkl_status read_points(const mesh_request *request, table *rows, point_row **list, cadkl_mesh *out,
                                cadkl_error *err)
{
    point_layout layout = {.columns[ROLE_VALUE] = ABSENT};
    PROPAGATE(read_layout(request, rows, &layout, err));
    bool like_ids = first_column_unused(&layout); /* whole numbers... */
    bool renumbered = false;                      /* ...other than those that the points get */
    for (size_t count = 0, capacity = 0;; count++) {
        PROPAGATE(context_check(request->context, err));
        PROPAGATE(table_next(rows, err));
        /* Scanners put the number of points before each block of them. */
        while (request->scan && rows->cell_count == 1 && layout.columns[ROLE_ID] != 0 &&
               table_count_numbers(rows) && strspn(rows->row, " 0123456789") == strcspn(rows->row, "\n"))
            PROPAGATE(table_next(rows, err));
        if (rows->cell_count == 0 && like_ids && renumbered)
            context_warn(
                request->context,
                "%s: the points are numbered 1, 2, ...; if its first column holds their ids, name it id",
                rows->path);
        if (rows->cell_count == 0)
            return store_rows(*list, count, &layout, out, err);
        if (!ARRAY_RESERVE(*list, capacity, count + 1))
            return FAIL_MEMORY(err);
        PROPAGATE(read_row(request, rows, &layout, *list + count, count == 0, err));
        int64_t number = 0;
        like_ids =
            like_ids && read_id(rows, 0, &number) && !memchr(rows->cells[0].text, '.', rows->cells[0].length);
        renumbered |= number != (int64_t)count + 1;
    }
}

cadkl_status point_table_parse(const mesh_request *request, const source *file, cadkl_mesh *out,
                               cadkl_error *err)
{
    table rows;
    point_row *list = NULL;
    cadkl_status status = table_open(request->path, file->data, &rows, err);
    if (status == CADKL_OK)
        status = read_points(request, &rows, &list, out, err);
    table_release(&rows);
    free(list);
    return status;
}
