/* A depth-buffer rasteriser. */
#include "export/report/scene.h"

#include <stdlib.h>
#include <string.h>

enum { LINE_RADIUS = 4, CUT_PART = -1 };

static const double lamp[] = {-0.35, -0.55, -0.758}; /* towards it, in the camera's axes */

typedef struct fragment {
    double depth; /* INFINITY where nothing is drawn */
    float normal[3];
    float aside[2]; /* from the pixel to the middle of a thick line */
    int32_t part;
    int winding; /* of the solid at the cutting plane */
} fragment;

/* Everything in the camera's axes. */
typedef struct canvas {
    const cadkl_mesh *mesh;
    affine camera;
    double (*points)[3], (*normals)[3];
    fragment *fragments;
    bool cut;
    double plane[4]; /* its unit normal, which points away from the viewer, and its offset */
} canvas;

static double plane_depth(const canvas *picture, int x, int y)
{
    return (picture->plane[3] - picture->plane[0] * (x + 0.5) - picture->plane[1] * (y + 0.5)) /
           picture->plane[2];
}

static void paint(fragment *pixel, double depth, const double normal[3], int32_t part)
{
    if (depth >= pixel->depth)
        return;
    const double size = fmax(vec3_norm(normal), 1e-300) * (normal[2] > 0 ? -1 : 1);
    for (int axis = 0; axis < 3; axis++)
        pixel->normal[axis] = (float)(normal[axis] / size);
    pixel->depth = depth;
    pixel->part = part;
}

static double twice_area(const double a[3], const double b[3], double x, double y)
{
    return (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
}

static int within(double value, int end)
{
    return (int)fmin(fmax(value, 0), end - 1);
}

static void draw_triangle(const canvas *picture, const int64_t *corners, int32_t part)
{
    const double *p[] = {picture->points[corners[0]], picture->points[corners[1]],
                         picture->points[corners[2]]};
    const double area = twice_area(p[0], p[1], p[2][0], p[2][1]);
    box span = box_empty();
    for (int i = 0; i < 3; i++)
        box_include(&span, p[i]);
    const int right = within(span.high[0], SCENE_WIDTH), bottom = within(span.high[1], SCENE_HEIGHT);
    for (int y = within(span.low[1], SCENE_HEIGHT); y <= bottom && area != 0; y++) {
        for (int x = within(span.low[0], SCENE_WIDTH); x <= right; x++) {
            double weights[3], depth = 0, normal[3] = {0};
            for (int i = 0; i < 3; i++)
                weights[i] = twice_area(p[(i + 1) % 3], p[(i + 2) % 3], x + 0.5, y + 0.5) / area;
            if (weights[0] < 0 || weights[1] < 0 || weights[2] < 0)
                continue;
            for (int i = 0; i < 9; i++)
                normal[i % 3] += weights[i / 3] * picture->normals[corners[i / 3]][i % 3];
            for (int i = 0; i < 3; i++)
                depth += weights[i] * p[i][2];
            if (picture->cut && depth < plane_depth(picture, x, y))
                continue;
            fragment *pixel = &picture->fragments[y * SCENE_WIDTH + x];
            pixel->winding += area > 0 ? 1 : -1;
            paint(pixel, depth, normal, part);
        }
    }
}

static void draw_line(const canvas *picture, const int64_t *ends)
{
    const double *a = picture->points[ends[0]], *b = picture->points[ends[1]];
    const int steps = within(vec3_distance(a, b), 4 * SCENE_WIDTH) + 1;
    for (int step = 0; step <= steps; step++) {
        double at[3];
        for (int axis = 0; axis < 3; axis++)
            at[axis] = a[axis] + (b[axis] - a[axis]) * step / steps;
        for (int dy = -LINE_RADIUS; dy <= LINE_RADIUS; dy++) {
            for (int dx = -LINE_RADIUS; dx <= LINE_RADIUS; dx++) {
                const int x = within(at[0] + dx, SCENE_WIDTH), y = within(at[1] + dy, SCENE_HEIGHT);
                fragment *pixel = &picture->fragments[y * SCENE_WIDTH + x];
                const float across = (float)(at[0] - x - 0.5), down = (float)(at[1] - y - 0.5);
                if (hypotf(across, down) > LINE_RADIUS || at[2] >= pixel->depth)
                    continue;
                paint(pixel, at[2], lamp, 0);
                pixel->aside[0] = across;
                pixel->aside[1] = down;
            }
        }
    }
}

static void add_normal(const canvas *picture, const int64_t *corners)
{
    double a[3], b[3], normal[3];
    vec3_subtract(picture->points[corners[1]], picture->points[corners[0]], a);
    vec3_subtract(picture->points[corners[2]], picture->points[corners[0]], b);
    vec3_cross(a, b, normal);
    for (int i = 0; i < 9; i++)
        picture->normals[corners[i / 3]][i % 3] += normal[i % 3];
}

static void project(canvas *picture, const stance *pose, int side)
{
    const cadkl_mesh *mesh = picture->mesh;
    picture->camera = camera_for(mesh, pose, side, SCENE_WIDTH, SCENE_HEIGHT);
    for (size_t i = 0; i < mesh->point_count; i++)
        affine_apply(&picture->camera, mesh->points + 3 * i, picture->points[i]);
    memset(picture->normals, 0, mesh->point_count * sizeof *picture->normals);
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        if (mesh->offsets[cell + 1] - mesh->offsets[cell] == 3)
            add_normal(picture, mesh->connectivity + mesh->offsets[cell]);
    for (size_t i = 0; i < mesh->point_count; i++) {
        const double size = fmax(vec3_norm(picture->normals[i]), 1e-300);
        for (int axis = 0; axis < 3; axis++)
            picture->normals[i][axis] /= size;
    }
}

static void draw(const canvas *picture)
{
    const cadkl_mesh *mesh = picture->mesh;
    for (int i = 0; i < SCENE_PIXELS; i++)
        picture->fragments[i] = (fragment){.depth = INFINITY};
    for (size_t cell = 0; cell < mesh->cell_count; cell++) {
        const int64_t *corners = mesh->connectivity + mesh->offsets[cell];
        if (mesh->offsets[cell + 1] - mesh->offsets[cell] == 3)
            draw_triangle(picture, corners, mesh->cell_parts ? mesh->cell_parts[cell] : 0);
        else if (mesh->offsets[cell + 1] - mesh->offsets[cell] == 2)
            draw_line(picture, corners);
    }
    for (int i = 0; i < SCENE_PIXELS && picture->cut; i++)
        if (picture->fragments[i].winding > 0)
            paint(&picture->fragments[i], plane_depth(picture, i % SCENE_WIDTH, i / SCENE_WIDTH),
                  picture->plane, CUT_PART);
}

/* Halves the shape across its middle axis, a little off centre, where faces tend to lie. */
static void place_plane(canvas *picture, const stance *pose)
{
    const double scale = vec3_norm(picture->camera.linear[0]);
    const double sense = vec3_dot(picture->camera.linear[2], pose->axes[1]) > 0 ? 1 : -1;
    for (int axis = 0; axis < 3; axis++)
        picture->plane[axis] = sense * vec3_dot(picture->camera.linear[axis], pose->axes[1]) / scale;
    picture->plane[3] = sense * scale * (0.503 * pose->low[1] + 0.497 * pose->high[1]) +
                        vec3_dot(picture->plane, picture->camera.shift);
}

/* A silhouette, a step in depth or a crease between two neighbouring pixels. */
static bool is_outline(const fragment *a, const fragment *b)
{
    if (isinf(a->depth) || isinf(b->depth))
        return isinf(a->depth) != isinf(b->depth);
    const double cosine =
        a->normal[0] * b->normal[0] + a->normal[1] * b->normal[1] + a->normal[2] * b->normal[2];
    const double facing = fmax(fminf(fabsf(a->normal[2]), fabsf(b->normal[2])), 0.02);
    return (a->part != b->part && cosine < 0.9) || fabs(a->depth - b->depth) * facing > 3;
}

static bool on_outline(const canvas *picture, int index)
{
    if (index < SCENE_WIDTH || index >= SCENE_PIXELS - SCENE_WIDTH)
        return false;
    const fragment *pixel = &picture->fragments[index];
    return is_outline(pixel, pixel + 1) || is_outline(pixel, pixel + SCENE_WIDTH) || isinf(pixel[-1].depth) ||
           isinf(pixel[-SCENE_WIDTH].depth);
}

static int busiest_side(canvas *picture, const stance *pose)
{
    int best = 0, most = 0;
    for (int side = 0; side < CAMERA_SIDES && pose->dimension == 3; side++) {
        project(picture, pose, side);
        draw(picture);
        int borders = 0;
        for (const fragment *pixel = picture->fragments + SCENE_WIDTH;
             pixel < picture->fragments + SCENE_PIXELS; pixel++)
            borders += (pixel->part != pixel[-1].part) + (pixel->part != pixel[-SCENE_WIDTH].part);
        if (borders > most + most / 10) {
            most = borders;
            best = side;
        }
    }
    return best;
}

static void collect(const canvas *picture, bool flat, scene *out)
{
    const affine *camera = &picture->camera;
    const double square = vec3_dot(camera->linear[0], camera->linear[0]);
    for (int i = 0; i < SCENE_PIXELS; i++) {
        const fragment *pixel = &picture->fragments[i];
        if (isinf(pixel->depth))
            continue;
        const div_t place = div(i, SCENE_WIDTH);
        const double seen[] = {place.rem + 0.5 + pixel->aside[0], place.quot + 0.5 + pixel->aside[1],
                               pixel->depth};
        for (int j = 0; j < 9; j++)
            out->points[3 * out->count + j % 3] +=
                (seen[j / 3] - camera->shift[j / 3]) * camera->linear[j / 3][j % 3] / square;
        const double facing =
            vec3_dot(lamp, (double[]){pixel->normal[0], pixel->normal[1], pixel->normal[2]});
        out->light[out->count] =
            (flat ? 1 : 0.64 + 0.36 * fmin(fmax(facing, 0), 1)) * (on_outline(picture, i) ? 0.5 : 1);
        out->pixels[out->count++] = i;
    }
}

bool scene_draw(const cadkl_mesh *mesh, const stance *pose, bool cut, arena *pool, scene *out)
{
    *out = (scene){0, ARENA_NEW(pool, int32_t, SCENE_PIXELS), ARENA_NEW(pool, double, 3 * SCENE_PIXELS),
                   ARENA_NEW(pool, double, SCENE_PIXELS)};
    arena scratch = {0};
    canvas picture = {.mesh = mesh, .fragments = ARENA_NEW(&scratch, fragment, SCENE_PIXELS)};
    picture.points = arena_allocate(&scratch, mesh->point_count, sizeof *picture.points);
    picture.normals = arena_allocate(&scratch, mesh->point_count, sizeof *picture.normals);
    const bool room = !scratch.failed && !pool->failed;
    if (room) {
        project(&picture, pose, busiest_side(&picture, pose));
        picture.cut = cut;
        place_plane(&picture, pose);
        draw(&picture);
        collect(&picture, pose->dimension < 3, out);
    }
    arena_release(&scratch);
    return room;
}
