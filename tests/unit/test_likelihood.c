/* The likelihood of a fit: its blocks, its score, and the library's calls around it. */
#include "infer/fit/result.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { MOST = 1500 };
static const double UNIT_LENGTHS[3] = {1.0, 1.0, 1.0};

static double points[MOST][3], values[MOST];

/* Waves and noise in a cube, as specimens of these sizes. */
static measurements gather(size_t count, const size_t *sizes, arena *pool)
{
    uint64_t state = 1;
    for (size_t i = 0; i < MOST; i++) {
        for (int axis = 0; axis < 3; axis++)
            points[i][axis] = sequence_next(&state);
        values[i] =
            sin(3 * points[i][0]) * cos(2 * points[i][1] + points[i][2]) + 0.2 * sequence_next(&state);
    }
    specimen specimens[3];
    for (size_t s = 0, first = 0; s < count; first += sizes[s++])
        specimens[s] = (specimen){
            .name = "made up", .count = sizes[s], .points = points[first], .values = values + first};
    measurements data;
    assert_int_equal(
        measurements_gather(NULL, count, specimens, &(fit_request){.noise = NAN}, pool, &data, NULL),
        CADKL_OK);
    return data;
}

/* That makes the product of the blocks' densities a density. */
static void each_value_is_in_one_block_and_is_given_only_earlier_ones_of_its_specimen(void **state)
{
    (void)state;
    arena pool = {0};
    const measurements data = gather(3, (size_t[]){1, 530, 969}, &pool);
    block_list list;
    assert_int_equal(blocks_approximate(NULL, &data, UNIT_LENGTHS, false, &pool, &list, NULL), CADKL_OK);
    size_t owners[MOST] = {0}, total = 0;
    for (size_t b = 0; b < list.count; b++) {
        const likelihood_block *block = &list.blocks[b];
        const uint32_t *members = list.members + block->first;
        assert_true(block->weight == 1.0);
        for (size_t i = 0; i < block->given + block->own; i++) {
            assert_int_equal(owners[members[i]] == 0, i >= block->given);
            assert_int_not_equal(owners[members[i]], b + 1);
            assert_int_equal(members[i] >= data.starts[2], members[0] >= data.starts[2]);
            owners[members[i]] = b + 1;
        }
        total += block->own;
    }
    assert_true(list.count > 3);
    assert_int_equal(total, MOST);
    arena_release(&pool);
}

static void the_score_is_the_gradient(void **state)
{
    (void)state;
    arena pool = {0};
    const measurements data = gather(2, (size_t[]){60, 90}, &pool);
    block_list list;
    likelihood *work = NULL;
    assert_int_equal(blocks_exact(&data, &pool, &list, NULL), CADKL_OK);
    assert_int_equal(likelihood_create(NULL, &data, &list, &pool, &work, NULL), CADKL_OK);
    const bool all[PARAMETER_COUNT] = {true, true, true, true, true, true, true};
    for (int restricted = 0; restricted < 2; restricted++) {
        const fit_model model = {.kernel = KERNEL_MATERN,
                                 .anisotropic = true,
                                 .restricted = restricted,
                                 .at = {0.4, 0.2, 0.1, 0.3, -0.5, 0.1, 0.6}};
        scored_model here, sides[2];
        assert_int_equal(likelihood_evaluate(work, &model, &here, NULL), CADKL_OK);
        assert_int_equal(likelihood_differentiate(work, all, &here, NULL), CADKL_OK);
        for (int p = 0; p < PARAMETER_COUNT; p++) {
            for (int side = 0; side < 2; side++) {
                fit_model moved = model;
                moved.at[p] += side ? 1e-5 : -1e-5;
                assert_int_equal(likelihood_evaluate(work, &moved, &sides[side], NULL), CADKL_OK);
            }
            const double slope = (sides[1].log_likelihood - sides[0].log_likelihood) / 2e-5;
            assert_true(fabs(slope) > 0.1 && fabs(here.score[p] / slope - 1.0) < 1e-4);
        }
    }
    likelihood_release(work);
    arena_release(&pool);
}

static void a_failed_run_keeps_the_last_result(void **state)
{
    (void)state;
    arena pool = {0};
    (void)gather(1, (size_t[]){20}, &pool);
    arena_release(&pool);
    cadkl_fit *fit = NULL;
    cadkl_error err;
    char *before = NULL, *after = NULL;
    assert_int_equal(cadkl_fit_create(&fit, &err), CADKL_OK);
    assert_int_equal(cadkl_fit_run(NULL, fit, &err), CADKL_ERR_ARGUMENT);
    assert_int_equal(cadkl_fit_describe(fit, &before, &err), CADKL_ERR_ARGUMENT);
    assert_int_equal(cadkl_fit_hold(fit, "length", 1.0, &err), CADKL_ERR_ARGUMENT);
    assert_int_equal(cadkl_fit_add_values(fit, 300, points[0], values, &err), CADKL_OK);
    assert_int_equal(cadkl_fit_set_kernel(fit, "gaussian", &err), CADKL_OK);
    cadkl_fit_set_anisotropic(fit, 1);
    assert_int_equal(cadkl_fit_run(NULL, fit, &err), CADKL_OK);
    assert_int_equal(cadkl_fit_describe(fit, &before, &err), CADKL_OK);
    /* The noise is uniform on a width of 0.4. */
    assert_true(fit->result->noise.low < 0.4 / sqrt(12) && 0.4 / sqrt(12) < fit->result->noise.high);

    cadkl_context *context = NULL;
    assert_int_equal(cadkl_context_create(&context, &err), CADKL_OK);
    cadkl_context_cancel(context);
    assert_int_equal(cadkl_fit_run(context, fit, &err), CADKL_ERR_CANCELLED);
    cadkl_fit_set_log(fit, 1);
    assert_int_equal(cadkl_fit_run(NULL, fit, &err), CADKL_ERR_FORMAT);
    assert_int_equal(cadkl_fit_describe(fit, &after, &err), CADKL_OK);
    assert_string_equal(before, after);
    free(before);
    free(after);
    cadkl_context_destroy(context);
    cadkl_fit_destroy(fit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_value_is_in_one_block_and_is_given_only_earlier_ones_of_its_specimen),
        cmocka_unit_test(the_score_is_the_gradient),
        cmocka_unit_test(a_failed_run_keeps_the_last_result),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
