/* [x, info] = vlcp(N, q, lower, upper, x0, options) for Octave and MATLAB; see vlcp.m.
 *
 * An error leaves a MEX function at once, and frees only what came from the mx functions. So the
 * arguments are read and the results allocated first, and `run` holds the solver without raising any.
 */

#include <math.h>
#include <stdio.h>
#include <string.h>

#include <mex.h>
#include <vlcp.h>

#define REFUSE(...) mexErrMsgIdAndTxt("vlcp:input", __VA_ARGS__)

enum { MATRIX, Q, LOWER, UPPER, START, OPTIONS, ARGUMENTS };

/* An option that the library knows. It is a number unless it has a text. */
typedef struct {
    const char *name;
    const char *text;
    double number;
} Option;

/* The arguments. An array that was left out is NULL. */
typedef struct {
    size_t rows, columns;
    const int64_t *offsets, *indices, *blocks;
    const double *values, *q, *lower, *upper, *start;
    Option *options;
    int option_count;
    int display;
} Input;

typedef struct {
    double *x, *slacks, *certificate;
    int64_t *active;
    double iterations, residual, seconds;
    vlcp_status status;
    /* The outcome in words, or the cause of an error. */
    char message[2048];
} Output;

/* Room that is freed when the call ends, however it ends. */
static void *allocate(size_t count, size_t size) {
    return mxCalloc(count + 1, size);
}

static const mxArray *apply(const char *function, const mxArray *array) {
    mxArray *result;
    mexCallMATLAB(1, &result, 1, (mxArray **)&array, function);
    return result;
}

/* A matrix of real doubles, converted from any other class of real numbers. */
static const mxArray *real_matrix(const char *name, const mxArray *array) {
    if (!(mxIsNumeric(array) || mxIsLogical(array)) || mxIsComplex(array)) {
        REFUSE("%s must hold real numbers", name);
    }
    if (mxGetNumberOfDimensions(array) > 2) {
        REFUSE("%s must have at most two dimensions", name);
    }
    return mxIsDouble(array) ? array : apply("double", array);
}

/* A row or a column of `length` values. A scalar is repeated if `may_repeat`. */
static const double *vector(const char *name, const mxArray *array, size_t length, int may_repeat) {
    array = real_matrix(name, array);
    const size_t count = mxGetM(array) * mxGetN(array);
    const int is_repeated = may_repeat && count == 1;
    if ((count != length && !is_repeated) || (mxGetM(array) > 1 && mxGetN(array) > 1)) {
        REFUSE("%s is %.0f x %.0f, but must be a vector of %.0f values", name, (double)mxGetM(array),
               (double)mxGetN(array), (double)length);
    }
    const double *values = mxGetPr(mxIsSparse(array) ? apply("full", array) : array);
    if (!is_repeated) {
        return values;
    }
    double *repeated = allocate(length, sizeof(double));
    for (size_t i = 0; i < length; i++) {
        repeated[i] = values[0];
    }
    return repeated;
}

/* One value for each variable, or NULL if the argument is absent or empty. */
static const double *per_variable(const char *name, const mxArray *array, const Input *input) {
    return array && !mxIsEmpty(array) ? vector(name, array, input->columns, 1) : NULL;
}

static const int64_t *widen(const mwIndex *indices, size_t count) {
    if (sizeof(mwIndex) == sizeof(int64_t)) {
        return (const int64_t *)indices;
    }
    int64_t *wide = allocate(count, sizeof(int64_t));
    for (size_t k = 0; k < count; k++) {
        wide[k] = (int64_t)indices[k];
    }
    return wide;
}

static void read_matrix(const mxArray *array, Input *input) {
    array = real_matrix("N", array);
    if (!mxIsSparse(array)) {
        array = apply("sparse", array);
    }
    input->rows = mxGetM(array);
    input->columns = mxGetN(array);
    input->offsets = widen(mxGetJc(array), input->columns + 1);
    input->indices = widen(mxGetIr(array), (size_t)input->offsets[input->columns]);
    input->values = mxGetPr(array);
}

static void read_blocks(const mxArray *array, Input *input) {
    const double *sizes = vector("blocks", array, input->columns, 1);
    int64_t *blocks = allocate(input->columns, sizeof(int64_t));
    for (size_t i = 0; i < input->columns; i++) {
        if (!(sizes[i] >= 1 && sizes[i] <= (double)input->rows && sizes[i] == floor(sizes[i]))) {
            REFUSE("blocks must hold whole numbers from 1 to the rows of N, but has %g", sizes[i]);
        }
        blocks[i] = (int64_t)sizes[i];
    }
    input->blocks = blocks;
}

static double scalar(const char *name, const mxArray *array) {
    return *vector(name, array, 1, 0);
}

static void read_options(const mxArray *options, Input *input) {
    if (mxGetNumberOfElements(options) != 1 || !(mxIsStruct(options) || mxIsNumeric(options) || mxIsLogical(options))) {
        REFUSE("options must be one struct");
    }
    if (!mxIsStruct(options)) {
        input->display = scalar("display", options) != 0;
        return;
    }
    input->options = allocate((size_t)mxGetNumberOfFields(options), sizeof(Option));
    for (int k = 0; k < mxGetNumberOfFields(options); k++) {
        const char *name = mxGetFieldNameByNumber(options, k);
        const mxArray *value = mxGetFieldByNumber(options, 0, k);
        /* MATLAB's "text" is an object, which only its own functions can read. */
        if (value && mxIsClass(value, "string")) {
            value = apply("char", value);
        }
        if (!value || mxIsEmpty(value)) {
            continue;
        }
        if (strcmp(name, "blocks") == 0) {
            read_blocks(value, input);
        } else if (strcmp(name, "display") == 0) {
            input->display = scalar(name, value) != 0;
        } else if (mxIsChar(value)) {
            if (mxGetM(value) != 1) {
                REFUSE("%s must be one text", name);
            }
            const size_t room = mxGetNumberOfElements(value) + 1;
            char *text = allocate(room, 1);
            mxGetString(value, text, (mwSize)room);
            input->options[input->option_count++] = (Option){name, text, 0};
        } else {
            input->options[input->option_count++] = (Option){name, NULL, scalar(name, value)};
        }
    }
}

static Input read_input(const mxArray *const arguments[ARGUMENTS]) {
    Input input = {0};
    read_matrix(arguments[MATRIX], &input);
    input.q = vector("q", arguments[Q], input.rows, 0);
    input.lower = per_variable("lower", arguments[LOWER], &input);
    input.upper = per_variable("upper", arguments[UPPER], &input);
    input.start = per_variable("x0", arguments[START], &input);
    if (arguments[OPTIONS] && !mxIsEmpty(arguments[OPTIONS])) {
        read_options(arguments[OPTIONS], &input);
    }
    if (input.rows != input.columns && !input.blocks) {
        REFUSE("N is not square, so options.blocks is needed");
    }
    return input;
}

/* This and `fetch` return whether every call succeeded. */
static int configure(vlcp_solver *solver, const Input *input) {
    for (int k = 0; k < input->option_count; k++) {
        const Option *option = &input->options[k];
        const vlcp_code code = option->text ? vlcp_set_option(solver, option->name, option->text)
                                            : vlcp_set_number(solver, option->name, option->number);
        if (code != VLCP_OK) {
            return 0;
        }
    }
    return vlcp_set_bounds(solver, input->lower, input->upper, input->columns) == VLCP_OK &&
           vlcp_set_start(solver, input->start, input->columns) == VLCP_OK;
}

static int fetch(const vlcp_solver *solver, const Input *input, Output *output) {
    if (output->status == VLCP_INFEASIBLE &&
        vlcp_get_certificate(solver, output->certificate, input->rows) != VLCP_OK) {
        return 0;
    }
    return vlcp_get_x(solver, output->x, input->columns) == VLCP_OK &&
           vlcp_get_slacks(solver, output->slacks, input->rows) == VLCP_OK &&
           vlcp_get_active(solver, output->active, input->columns) == VLCP_OK &&
           vlcp_get_number(solver, "iterations", &output->iterations) == VLCP_OK &&
           vlcp_get_number(solver, "residual", &output->residual) == VLCP_OK &&
           vlcp_get_number(solver, "seconds", &output->seconds) == VLCP_OK;
}

/* Fills `output`, and returns whether there was no error. */
static int run(const Input *input, Output *output) {
    vlcp_solver *solver;
    const vlcp_code created = vlcp_create_csc64(input->rows, input->columns, input->offsets, input->indices,
                                                input->values, input->q, input->blocks, &solver);
    const int has_run = created == VLCP_OK && configure(solver, input) &&
                        vlcp_solve(solver, &output->status) == VLCP_OK && fetch(solver, input, output);
    snprintf(output->message, sizeof output->message, "%s", has_run ? vlcp_message(solver) : vlcp_last_error());
    vlcp_free(solver);
    return has_run;
}

static mxArray *column(const double *values, size_t length) {
    mxArray *array = mxCreateDoubleMatrix((mwSize)length, 1, mxREAL);
    if (length > 0) {
        memcpy(mxGetPr(array), values, length * sizeof(double));
    }
    return array;
}

static mxArray *info(const Input *input, const Output *output) {
    mxArray *active = mxCreateDoubleMatrix((mwSize)input->columns, 1, mxREAL);
    double *codes = mxGetPr(active);
    for (size_t i = 0; i < input->columns; i++) {
        codes[i] = (double)output->active[i];
    }
    const int has_certificate = output->status == VLCP_INFEASIBLE;
    const struct {
        const char *name;
        mxArray *value;
    } fields[] = {
        {"status", mxCreateString(vlcp_status_name(output->status))},
        {"message", mxCreateString(output->message)},
        {"s", column(output->slacks, input->rows)},
        {"active", active},
        {"certificate", has_certificate ? column(output->certificate, input->rows) : mxCreateDoubleMatrix(0, 0, mxREAL)},
        {"iterations", mxCreateDoubleScalar(output->iterations)},
        {"residual", mxCreateDoubleScalar(output->residual)},
        {"seconds", mxCreateDoubleScalar(output->seconds)},
    };
    enum { COUNT = sizeof fields / sizeof fields[0] };
    const char *names[COUNT];
    for (int k = 0; k < COUNT; k++) {
        names[k] = fields[k].name;
    }
    mxArray *array = mxCreateStructMatrix(1, 1, COUNT, names);
    for (int k = 0; k < COUNT; k++) {
        mxSetFieldByNumber(array, 0, k, fields[k].value);
    }
    return array;
}

void mexFunction(int result_count, mxArray *results[], int argument_count, const mxArray *given[]) {
    if (argument_count <= Q || argument_count > ARGUMENTS || result_count > 2) {
        REFUSE("the call is [x, info] = vlcp(N, q, lower, upper, x0, options), where all after q is optional");
    }
    /* The library's threads may still be ending after a call, so `clear` must not unload their code. */
    if (!mexIsLocked()) {
        mexLock();
    }
    const mxArray *arguments[ARGUMENTS] = {NULL};
    memcpy(arguments, given, (size_t)argument_count * sizeof given[0]);
    const Input input = read_input(arguments);
    Output output = {
        .x = allocate(input.columns, sizeof(double)),
        .slacks = allocate(input.rows, sizeof(double)),
        .certificate = allocate(input.rows, sizeof(double)),
        .active = allocate(input.columns, sizeof(int64_t)),
    };
    if (!run(&input, &output)) {
        REFUSE("%s", output.message);
    }

    const char *status = vlcp_status_name(output.status);
    if (input.display) {
        mexPrintf("%s after %.0f iterations. %s\n", status, output.iterations, output.message);
    }
    results[0] = column(output.x, input.columns);
    if (result_count == 2) {
        results[1] = info(&input, &output);
    } else if (output.status != VLCP_SOLVED) {
        mexWarnMsgIdAndTxt("vlcp:unsolved", "%s: %s", status, output.message);
    }
}
