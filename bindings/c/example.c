/* A string under a growing load sinks onto a floor. Each solve starts from the last answer. */

#include <stdio.h>
#include <stdlib.h>

#include <vlcp.h>

#define POINTS 999

static void check(vlcp_code code) {
    if (code != VLCP_OK) {
        fprintf(stderr, "vlcp: %s\n", vlcp_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    static int32_t offsets[POINTS + 1], indices[3 * POINTS];
    static double values[3 * POINTS], q[POINTS], floor_height[POINTS], x[POINTS];
    const double stiffness = (POINTS + 1.0) * (POINTS + 1.0);

    int32_t count = 0;
    for (int i = 0; i < POINTS; i++) {
        for (int column = i - 1; column <= i + 1; column++) {
            if (column >= 0 && column < POINTS) {
                indices[count] = column;
                values[count++] = column == i ? 2 * stiffness : -stiffness;
            }
        }
        offsets[i + 1] = count;
        floor_height[i] = -0.1;
    }

    vlcp_solver *solver;
    check(vlcp_create_csr32(POINTS, POINTS, offsets, indices, values, q, NULL, &solver));
    check(vlcp_set_bounds(solver, floor_height, NULL, POINTS));
    check(vlcp_set_number(solver, "time_limit", 10));

    vlcp_status status = VLCP_SOLVED;
    for (double load = 0.5; load <= 8 && status == VLCP_SOLVED; load *= 2) {
        for (int i = 0; i < POINTS; i++) {
            q[i] = load;
        }
        check(vlcp_set_q(solver, q, POINTS));
        check(vlcp_solve(solver, &status));
        check(vlcp_get_x(solver, x, POINTS));

        int touching = 0;
        for (int i = 0; i < POINTS; i++) {
            touching += x[i] == floor_height[i];
        }
        printf("load %3g: %s, and %d points touch the floor\n", load, vlcp_status_name(status), touching);
    }
    vlcp_free(solver);
    return status == VLCP_SOLVED ? EXIT_SUCCESS : EXIT_FAILURE;
}
