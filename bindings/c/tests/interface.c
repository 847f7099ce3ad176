/* The interface as a C program sees it. */

#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <vlcp.h>

#define OK(call) assert((call) == VLCP_OK)
#define REFUSED(call, cause) assert((call) == VLCP_BAD_INPUT && strstr(vlcp_last_error(), cause))

/* Block 0 has the rows x0 - 1 and 2 x0 - x1 - 4; block 1 has the row x1 - 2. */
static const double Q[] = {-1, -4, -2};
static const int32_t BLOCKS[] = {2, 1}, OFFSETS[] = {0, 1, 3, 4}, INDICES[] = {0, 0, 1, 1};
static const double VALUES[] = {1, 2, -1, 1};

static vlcp_solver *small(void) {
    vlcp_solver *solver;
    OK(vlcp_create_csr32(3, 2, OFFSETS, INDICES, VALUES, Q, BLOCKS, &solver));
    return solver;
}

static vlcp_status solve(vlcp_solver *solver) {
    vlcp_status status;
    OK(vlcp_solve(solver, &status));
    return status;
}

static void expect(vlcp_solver *solver, double first, double second) {
    double x[2];
    assert(solve(solver) == VLCP_SOLVED);
    OK(vlcp_get_x(solver, x, 2));
    assert(fabs(x[0] - first) < 1e-11 && fabs(x[1] - second) < 1e-11);
}

static void every_layout_gives_the_same_answer(void) {
    vlcp_solver *solvers[4] = {small()};
    const int64_t blocks[] = {2, 1};
    OK(vlcp_create_csr64(3, 2, (int64_t[]){0, 1, 3, 4}, (int64_t[]){0, 0, 1, 1}, VALUES, Q, blocks, &solvers[1]));
    OK(vlcp_create_csc32(3, 2, (int32_t[]){0, 2, 4}, (int32_t[]){0, 1, 1, 2}, VALUES, Q, BLOCKS, &solvers[2]));
    OK(vlcp_create_csc64(3, 2, (int64_t[]){0, 2, 4}, (int64_t[]){0, 1, 1, 2}, VALUES, Q, blocks, &solvers[3]));
    for (int k = 0; k < 4; k++) {
        double slacks[3], residual;
        int64_t active[2];
        expect(solvers[k], 3, 2);
        OK(vlcp_get_slacks(solvers[k], slacks, 3));
        OK(vlcp_get_active(solvers[k], active, 2));
        OK(vlcp_get_number(solvers[k], "residual", &residual));
        assert(fabs(slacks[0] - 2) < 1e-11 && active[0] == 2 && active[1] == 1 && residual <= 1e-12);
        vlcp_free(solvers[k]);
    }
}

static void updates_keep_the_order_of_unsorted_and_repeated_entries(void) {
    vlcp_solver *solver;
    const int32_t offsets[] = {0, 3, 5}, rows[] = {1, 0, 1, 2, 1};
    OK(vlcp_create_csc32(3, 2, offsets, rows, (double[]){1.5, 1, 0.5, 1, 0}, Q, BLOCKS, &solver));
    expect(solver, 2, 2);
    OK(vlcp_set_values(solver, (double[]){0.5, 1, 0.5, 2, -1}, 5));
    expect(solver, 5, 1);
    OK(vlcp_set_q(solver, (double[]){-1, -4, 2}, 3));
    expect(solver, 4, 0);
    OK(vlcp_set_bounds(solver, (double[]){0, -INFINITY}, NULL, 2));
    OK(vlcp_set_option(solver, "backend", "dense"));
    OK(vlcp_set_start(solver, (double[]){9, 9}, 2));
    expect(solver, 3, -1);
    vlcp_free(solver);
}

static void not_solving_is_a_status(void) {
    double y[3];
    vlcp_solver *solver = small();
    OK(vlcp_set_number(solver, "max_iterations", 0));
    assert(strcmp(vlcp_status_name(solve(solver)), "iteration_limit") == 0);
    assert(strstr(vlcp_message(solver), "Raise the iteration limit"));
    REFUSED(vlcp_get_certificate(solver, y, 3), "only an infeasible");
    OK(vlcp_set_option(solver, "max_iterations", "500"));
    OK(vlcp_set_values(solver, (double[]){1, 2, -1, -1}, 4));
    assert(solve(solver) == VLCP_INFEASIBLE);
    OK(vlcp_get_certificate(solver, y, 3));
    assert(y[2] > 0);
    vlcp_free(solver);
}

static void bad_matrices_are_refused(void) {
    vlcp_solver *solver = (vlcp_solver *)&solver;
    REFUSED(vlcp_create_csr32(3, 2, OFFSETS, INDICES, VALUES, Q, NULL, &solver), "not square");
    assert(solver == NULL);
    REFUSED(vlcp_create_csr32(3, 2, NULL, INDICES, VALUES, Q, BLOCKS, &solver), "offsets is NULL");
    REFUSED(vlcp_create_csr32(3, 2, OFFSETS, INDICES, VALUES, Q, BLOCKS, NULL), "solver is NULL");
    REFUSED(vlcp_create_csr32(-1, 2, OFFSETS, INDICES, VALUES, Q, BLOCKS, &solver), "too large");
    REFUSED(vlcp_create_csr32(3, 2, (int32_t[]){1, 2, 4, 5}, INDICES, VALUES, Q, BLOCKS, &solver), "offsets[0]");
    REFUSED(vlcp_create_csr32(3, 2, (int32_t[]){0, 3, 1, 4}, INDICES, VALUES, Q, BLOCKS, &solver), "offsets[2]");
    REFUSED(vlcp_create_csr32(3, 2, OFFSETS, (int32_t[]){0, 0, 2, 1}, VALUES, Q, BLOCKS, &solver), "indices[2] is 2");
    REFUSED(vlcp_create_csr32(3, 2, OFFSETS, INDICES, (double[]){1, NAN, 1, 1}, Q, BLOCKS, &solver), "NaN");
    REFUSED(vlcp_create_csr32(3, 2, OFFSETS, INDICES, VALUES, Q, (int32_t[]){4, -1}, &solver), "blocks[1] is -1");
    vlcp_free(solver);
}

static void bad_calls_change_nothing(void) {
    double x[2];
    vlcp_solver *solver = small();
    REFUSED(vlcp_get_x(solver, x, 2), "vlcp_solve first");
    REFUSED(vlcp_set_q(NULL, Q, 3), "solver is NULL");
    REFUSED(vlcp_set_q(solver, Q, 2), "3 are needed");
    REFUSED(vlcp_set_values(solver, VALUES, 3), "created with 4");
    REFUSED(vlcp_set_bounds(solver, NULL, (double[]){1, -1}, 2), "above its upper");
    REFUSED(vlcp_set_option(solver, "speed", "high"), "no setting `speed`");
    REFUSED(vlcp_set_number(solver, "threads", 1.5), "whole number");
    REFUSED(vlcp_solve(solver, NULL), "status is NULL");
    expect(solver, 3, 2);
    REFUSED(vlcp_get_x(solver, x, 1), "room for 1");
    assert(strcmp(vlcp_status_name(-1), "unknown") == 0);
    vlcp_free(solver);
}

/* Solves 3 x[i] - x[i + 1] - x[i + 100] = load on a ring, which is large enough to use threads. */
static void *solve_ring(void *argument) {
    enum { N = 10000 };
    const double load = *(double *)argument;
    struct {
        int32_t offsets[N + 1], indices[3 * N];
        double values[3 * N], q[N], x[N];
    } *ring = calloc(1, sizeof *ring);
    for (int k = 0; k < 3 * N; k++) {
        ring->offsets[k / 3 + 1] = k + 1;
        ring->indices[k] = (k / 3 + (int[]){0, 1, 100}[k % 3]) % N;
        ring->values[k] = k % 3 ? -1 : 3;
        ring->q[k / 3] = -load;
    }
    vlcp_solver *solver;
    assert(strcmp(vlcp_last_error(), "") == 0);
    OK(vlcp_create_csr32(N, N, ring->offsets, ring->indices, ring->values, ring->q, NULL, &solver));
    assert(solve(solver) == VLCP_SOLVED);
    OK(vlcp_get_x(solver, ring->x, N));
    assert(fabs(ring->x[N / 2] - load) < 1e-9);
    REFUSED(vlcp_set_q(solver, NULL, N), "q is NULL");
    vlcp_free(solver);
    free(ring);
    return NULL;
}

static void separate_handles_work_on_separate_threads(void) {
    double loads[] = {1, 2, 3, 4};
    pthread_t threads[4];
    for (int k = 0; k < 4; k++) {
        assert(pthread_create(&threads[k], NULL, solve_ring, &loads[k]) == 0);
    }
    for (int k = 0; k < 4; k++) {
        assert(pthread_join(threads[k], NULL) == 0);
    }
}

/* The pattern of small(), with the rows x0 - 1, x0^2 - x1 - 7 and x1^3 - 8. `data` counts calls down to a failure. */
static int function(const double *x, double *slacks, void *data) {
    slacks[0] = x[0] - 1;
    slacks[1] = x[0] * x[0] - x[1] - 7;
    slacks[2] = x[1] * x[1] * x[1] - 8;
    return data && --*(int *)data == 0 ? 42 : 0;
}

static int jacobian(const double *x, double *values, void *data) {
    (void)data;
    memcpy(values, (double[]){1, 2 * x[0], -1, 3 * x[1] * x[1]}, 4 * sizeof *values);
    return 0;
}

static void callbacks_make_the_problem_nonlinear(void) {
    vlcp_solver *solver = small();
    const vlcp_callback jacobians[] = {jacobian, NULL};
    double count;
    for (int k = 0; k < 2; k++) {
        OK(vlcp_set_function(solver, function, jacobians[k], NULL));
        OK(vlcp_set_start(solver, (double[]){1, 1}, 2));
        expect(solver, 3, 2);
        OK(vlcp_get_number(solver, "jacobians", &count));
        assert(count > 1 && count <= 10);
    }
    int calls_left = 2;
    vlcp_status status;
    OK(vlcp_set_function(solver, function, jacobian, &calls_left));
    OK(vlcp_set_start(solver, NULL, 2));
    REFUSED(vlcp_solve(solver, &status), "`function` returned 42");
    REFUSED(vlcp_set_function(solver, NULL, jacobian, NULL), "function is NULL");
    OK(vlcp_set_function(solver, NULL, NULL, NULL));
    expect(solver, 3, 2);
    vlcp_free(solver);
}

static int stop_after(size_t done, size_t total, void *most) {
    assert(done <= total);
    return done >= *(size_t *)most;
}

/* Each implicit step with N = 2 halves x, down to its floor. */
static void time_steps_take_many_problems(void) {
    vlcp_solver *solver;
    OK(vlcp_create_csr32(1, 1, (int32_t[]){0, 1}, (int32_t[]){0}, (double[]){2}, (double[]){0}, NULL, &solver));
    double x[] = {16, 16}, kept[4];
    size_t passed[2], most = 2;
    vlcp_status statuses[2];
    vlcp_steps steps = {.problems = 2, .steps = 3, .lower = (double[]){0, 3}, .passed = passed};
    steps.keep = (size_t[]){1, 0};
    steps.keep_count = 2;
    REFUSED(vlcp_solve_steps(solver, &steps, x, statuses), "kept is NULL");
    steps.kept = kept;
    OK(vlcp_solve_steps(solver, &steps, x, statuses));
    assert(statuses[0] == VLCP_SOLVED && statuses[1] == VLCP_SOLVED && passed[1] == 3);
    assert(x[0] == 2 && x[1] == 3 && kept[2] == 8 && kept[3] == 16);

    steps.b_offsets = (int32_t[]){0, 1};
    steps.b_indices = (int32_t[]){0};
    steps.b_values = (double[]){6};
    steps.progress = stop_after;
    steps.data = &most;
    OK(vlcp_solve_steps(solver, &steps, x, statuses));
    assert(strcmp(vlcp_status_name(statuses[0]), "interrupted") == 0 && passed[0] == 1 && x[0] == 6 && x[1] == 9);
    assert(strstr(vlcp_message(solver), "Step 2"));

    steps.b_indices = (int32_t[]){1};
    REFUSED(vlcp_solve_steps(solver, &steps, x, statuses), "b_indices[0] is 1");
    REFUSED(vlcp_solve_steps(solver, &steps, NULL, statuses), "x is NULL");
    REFUSED(vlcp_solve_steps(solver, NULL, x, statuses), "steps is NULL");
    assert(x[0] == 6);
    vlcp_free(solver);
}

int main(void) {
    every_layout_gives_the_same_answer();
    updates_keep_the_order_of_unsorted_and_repeated_entries();
    not_solving_is_a_status();
    bad_matrices_are_refused();
    bad_calls_change_nothing();
    separate_handles_work_on_separate_threads();
    callbacks_make_the_problem_nonlinear();
    time_steps_take_many_problems();
    puts("the C interface passes its tests");
    return 0;
}
