/* A scan's deviations in figures, as JSON. docs/deviation.md lists the keys. */
#include "base/guest.h"
#include "export/report/json_tree.h"
#include "infer/scan/deviation_data.h"

static void add_vector(json_tree *tree, cJSON *parent, const char *key, const double values[3])
{
    (void)json_add_item(tree, parent, key, cJSON_CreateDoubleArray(values, 3));
}

/* The angle, and the axis. That is R - R^T for small angles, and a row of R + R^T - 2 cos I for large ones.
 */
static double split_rotation(const double r[3][3], double axis[3])
{
    const double skew[3] = {r[2][1] - r[1][2], r[0][2] - r[2][0], r[1][0] - r[0][1]};
    const double twice_cosine = r[0][0] + r[1][1] + r[2][2] - 1;
    int row = r[1][1] > r[0][0];
    row = r[2][2] > r[row][row] ? 2 : row;
    for (int c = 0; c < 3; c++)
        axis[c] = twice_cosine > 0
                      ? skew[c]
                      : copysign(1, skew[row]) * (r[row][c] + r[c][row] - (c == row ? twice_cosine : 0));
    axis[2] += vec3_norm(axis) == 0;
    direction_normalise(axis);
    return atan2(vec3_norm(skew), twice_cosine);
}

static void add_alignment(json_tree *tree, const cadkl_deviation *result)
{
    const alignment *found = &result->found;
    cJSON *motion = json_add_item(tree, tree->root, "motion", cJSON_CreateObject());
    cJSON *rows = json_add_item(tree, motion, "matrix", cJSON_CreateArray());
    for (int i = 0; i < 4; i++)
        (void)json_add_item(tree, rows, NULL, cJSON_CreateDoubleArray(result->motion[i], 4));
    double axis[3];
    json_add_number(tree, motion, "angle", split_rotation(found->fit.pose.linear, axis) * 180 / M_PI);
    add_vector(tree, motion, "axis", axis);
    add_vector(tree, motion, "shift", found->fit.pose.shift);
    json_add_number(tree, motion, "movement", found->moved);
    (void)json_add_item(tree, tree->root, "ambiguous", cJSON_CreateBool(found->ambiguous));
    cJSON *list = json_add_item(tree, tree->root, "undetermined", cJSON_CreateArray());
    for (const freedom *loose = found->freedoms; loose < found->freedoms + found->freedom_count; loose++) {
        cJSON *item = json_add_item(tree, list, NULL, cJSON_CreateObject());
        json_add_text(tree, item, "kind", loose->turns ? "rotation" : "translation");
        add_vector(tree, item, "direction", loose->direction);
        if (loose->turns) {
            add_vector(tree, item, "point", loose->point);
            json_add_number(tree, item, "lead", loose->lead);
        }
    }
}

cadkl_status cadkl_deviation_describe(const cadkl_deviation *deviation, char **json, cadkl_error *err)
{
    GUEST_SCOPE;
    json_tree tree = {.root = cJSON_CreateObject()};
    json_add_text(&tree, tree.root, "unit", deviation->feet.unit ? deviation->feet.unit : "");
    json_add_number(&tree, tree.root, "points", (double)deviation->point_count);
    json_add_number(&tree, tree.root, "outliers", (double)deviation->outlier_count);
    json_add_number(&tree, tree.root, "outlier_distance", deviation->outlier_distance);
    json_add_number(&tree, tree.root, "on_edges", (double)deviation->edge_count);
    json_add_number(&tree, tree.root, "mean", deviation->mean);
    json_add_number(&tree, tree.root, "rms", deviation->rms);
    json_add_number(&tree, tree.root, "min", deviation->least);
    json_add_number(&tree, tree.root, "max", deviation->most);
    if (deviation->aligned)
        add_alignment(&tree, deviation);
    return json_finish(&tree, json, err);
}
