/* Replays recorded inputs to an FMU and times each tick. The struct is mirrored in replay.py. */

#define _POSIX_C_SOURCE 199309L
#include <stdint.h>
#include <string.h>
#include <time.h>

#include "fmi2FunctionTypes.h"

#define EXPORT __attribute__((visibility("default")))

typedef struct {
    fmi2Component component;
    fmi2SetRealTYPE *set_real;
    fmi2GetRealTYPE *get_real;
    fmi2GetIntegerTYPE *get_integer;
    fmi2DoStepTYPE *do_step;
    fmi2ValueReference *inputs, *outputs;
    const double *rows;
    double *row, *results;
    int64_t input_count, output_count, row_count, status;
    double sample_time;
} Replay;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static int tick(const Replay *replay, const double *row, double time, double step, int with_step)
{
    const fmi2ValueReference status_reference = (fmi2ValueReference)replay->status;
    fmi2Integer status;
    int failed = replay->set_real(replay->component, replay->inputs, replay->input_count, row);
    if (with_step) failed |= replay->do_step(replay->component, time, step, fmi2True);
    failed |= replay->get_real(replay->component, replay->outputs, replay->output_count, replay->results);
    return failed | replay->get_integer(replay->component, &status_reference, 1, &status);
}

/* One pass. Each row is fetched before its tick is timed, as a host has its inputs at hand. Returns 0 if all is well. */
EXPORT int time_ticks(const Replay *replay, double *seconds)
{
    for (int64_t k = 0; k < replay->row_count; k++) {
        memcpy(replay->row, replay->rows + k * replay->input_count, replay->input_count * sizeof(double));
        const double start = now();
        if (tick(replay, replay->row, k * replay->sample_time, replay->sample_time, 1)) return 1;
        seconds[k] = now() - start;
    }
    return 0;
}

static void reverse(fmi2ValueReference *references, int64_t count)
{
    for (int64_t k = 0; k < count / 2; k++) {
        const fmi2ValueReference first = references[k];
        references[k] = references[count - 1 - k];
        references[count - 1 - k] = first;
    }
}

static void reverse_all(const Replay *replay)
{
    reverse(replay->inputs, replay->input_count);
    reverse(replay->outputs, replay->output_count);
}

/* The same calls without the step. They are too short to time singly. */
EXPORT double time_traffic(const Replay *replay, int64_t repeats, int backwards)
{
    if (backwards) reverse_all(replay);
    const double start = now();
    for (int64_t k = 0; k < repeats; k++) tick(replay, replay->row, 0.0, 0.0, 0);
    const double seconds = now() - start;
    if (backwards) reverse_all(replay);
    return seconds / (double)repeats;
}

/* What reading the clock adds to each timed tick. */
EXPORT double time_clock(int64_t repeats)
{
    const double start = now();
    for (int64_t k = 1; k < repeats; k++) now();
    return (now() - start) / (double)repeats;
}

/* Goes round the rows, summing the time as hosts do and taking each step as the difference of two such times. */
EXPORT int endure(const Replay *replay, int64_t ticks, double *time)
{
    for (int64_t k = 0; k < ticks; k++) {
        const double next = *time + replay->sample_time;
        if (tick(replay, replay->rows + k % replay->row_count * replay->input_count, *time, next - *time, 1)) return 1;
        *time = next;
    }
    return 0;
}
