/* A small host that steps co-simulation FMUs together. Python loads and initialises them; this spares long runs the
   cost of a Python call for each tick. The structs are mirrored in stepper.py. */

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

typedef struct {
    int64_t capacity;
    char *text;
    int64_t status; /* a complaint is not overwritten by later chatter */
} Log;

/* Real inputs that take consecutive columns as they are, and so need no copy. */
typedef struct {
    const fmi2ValueReference *references;
    int64_t count;
    int64_t column;
    int64_t is_constant;
} Span;

/* The other inputs: number k is scale[k] * row[column[k]] + row[added[k]]. Real, then Integer, then Boolean. */
typedef struct {
    int64_t reals;
    int64_t integers;
    int64_t booleans;
    const fmi2ValueReference *references;
    const int64_t *column;
    const double *scale;
    const int64_t *added;
} Inputs;

/* Outputs fill consecutive columns. `scale` is NULL if none of them has one. */
typedef struct {
    int64_t count;
    const fmi2ValueReference *references;
    int64_t column;
    const double *scale;
} Outputs;

/* No unit reads another's outputs of the same tick, so a second thread may step one of them, from when it is ready.
   Each side then waits only for the tick before its own, which hides most of the time that data takes between cores.
   Each count has a cache line to itself. */
enum { WITHDRAWN = -1, PATIENCE = 20000, LINE = 16 };
typedef struct {
    int64_t ready, stalled; /* the second thread has kept the loop waiting, so it has no core of its own */
    int64_t first, failed;  /* the first tick that it does, and the one that failed, counted from 1 */
    struct Run *run;
    int64_t gap[LINE], fed;      /* ticks whose inputs are there */
    int64_t gap_too[LINE], done; /* ticks */
    int64_t last_gap[LINE];
} Offer;

typedef struct {
    fmi2Component component;
    fmi2SetRealTYPE *set_real;
    fmi2SetIntegerTYPE *set_integer;
    fmi2SetBooleanTYPE *set_boolean;
    fmi2GetRealTYPE *get_real;
    fmi2GetIntegerTYPE *get_integer;
    fmi2GetBooleanTYPE *get_boolean;
    fmi2DoStepTYPE *do_step;
    Inputs inputs;
    Outputs reals;
    Outputs integers;
    Outputs booleans;
    Outputs details;
    int64_t immediate; /* the units after it see its outputs within the same tick */
    double *real_buffer;
    fmi2Integer *integer_buffer;
    const Span *spans;
    int64_t span_count;
    volatile int64_t *steps_begun; /* NULL, or a count by which another process can place a crash or a hang */
    Offer *offer;                  /* NULL, except for one unit at most */
} Unit;

typedef struct Run {
    const Unit *offered;
    double *table;
    int64_t width, with_details, first, ticks;
    double step;
} Run;

/* Its `errors` are three runs of `count` columns: the gains, what is added, and a state: above 0 the last reading
   stands, and below 0 a fault's value is shown unrounded. */
typedef struct {
    int64_t count;
    int64_t truth;
    int64_t errors;
    int64_t measured;
    const double *resolution;
    const int64_t *lag; /* in ticks */
    double *history;    /* the last `depth` rows of true values, as a ring */
    int64_t depth;      /* 0 without a delay */
    int64_t newest;
} Sensor;

/* An FMI logger that keeps the last message, since ctypes cannot take a variable argument list. */
EXPORT void keep_message(void *environment, const char *name, int status, const char *category, const char *format, ...)
{
    Log *log = environment;
    va_list arguments;
    (void)name, (void)category;
    if (log == NULL || format == NULL || (status == fmi2OK && log->status != fmi2OK)) return;
    log->status = status;
    va_start(arguments, format);
    vsnprintf(log->text, (size_t)log->capacity, format, arguments);
    va_end(arguments);
}

static int set_inputs(const Unit *unit, const double *row, int with_constants)
{
    const Inputs *in = &unit->inputs;
    const fmi2ValueReference *whole = in->references + in->reals;
    fmi2Integer *buffer = unit->integer_buffer;
    for (const Span *span = unit->spans; span < unit->spans + unit->span_count; span++) {
        if (span->is_constant && !with_constants) continue;
        if (unit->set_real(unit->component, span->references, span->count, row + span->column) > fmi2Warning) return 0;
    }
    for (int64_t k = 0; k < in->reals + in->integers + in->booleans; k++) {
        unit->real_buffer[k] = in->scale[k] * row[in->column[k]] + row[in->added[k]];
    }
    for (int64_t k = 0; k < in->integers + in->booleans; k++) {
        const double value = unit->real_buffer[in->reals + k];
        buffer[k] = value > -2e9 && value < 2e9 ? (fmi2Integer)(value + (value < 0 ? -0.5 : 0.5)) : 0;
        if (k >= in->integers) buffer[k] = buffer[k] != 0;
    }
    return (!in->reals || unit->set_real(unit->component, in->references, in->reals, unit->real_buffer) <= fmi2Warning) &&
           (!in->integers || unit->set_integer(unit->component, whole, in->integers, buffer) <= fmi2Warning) &&
           (!in->booleans ||
            unit->set_boolean(unit->component, whole + in->integers, in->booleans, buffer + in->integers) <= fmi2Warning);
}

static int rescaled(const Outputs *out, double *row)
{
    for (int64_t k = 0; out->scale && k < out->count; k++) row[out->column + k] /= out->scale[k];
    return 1;
}

static int get_reals(const Unit *unit, const Outputs *out, double *row)
{
    if (out->count && unit->get_real(unit->component, out->references, out->count, row + out->column) > fmi2Warning) {
        return 0;
    }
    return rescaled(out, row);
}

/* fmi2Integer and fmi2Boolean are both int. */
static int get_whole(const Unit *unit, fmi2GetIntegerTYPE *get, const Outputs *out, double *row)
{
    if (out->count && get(unit->component, out->references, out->count, unit->integer_buffer) > fmi2Warning) return 0;
    for (int64_t k = 0; k < out->count; k++) row[out->column + k] = unit->integer_buffer[k];
    return rescaled(out, row);
}

/* Returns 0 on failure. */
EXPORT int get_outputs(const Unit *unit, double *row, int with_details)
{
    return get_whole(unit, unit->get_integer, &unit->integers, row) &&
           get_whole(unit, unit->get_boolean, &unit->booleans, row) && get_reals(unit, &unit->reals, row) &&
           (!with_details || get_reals(unit, &unit->details, row));
}

static void remember(Sensor *sensor, const double *truth, int is_first)
{
    for (int64_t rows = is_first ? sensor->depth : 1; rows > 0; rows--) {
        sensor->newest = sensor->newest + 1 < sensor->depth ? sensor->newest + 1 : 0;
        memcpy(sensor->history + sensor->newest * sensor->count, truth, (size_t)sensor->count * sizeof *truth);
    }
}

static double delayed(const Sensor *sensor, int64_t k)
{
    const int64_t age = sensor->newest - sensor->lag[k];
    return sensor->history[(age < 0 ? age + sensor->depth : age) * sensor->count + k];
}

/* Fills the measured columns of a row. `before` is the row before it, or NULL at the start. */
EXPORT void measure(Sensor *sensors, int64_t sensor_count, const double *before, double *row)
{
    for (Sensor *sensor = sensors; sensor < sensors + sensor_count; sensor++) {
        const double *gain = row + sensor->errors, *added = gain + sensor->count, *state = added + sensor->count;
        if (sensor->depth) remember(sensor, row + sensor->truth, before == NULL);
        for (int64_t k = 0; k < sensor->count; k++) {
            const int64_t column = sensor->measured + k;
            if (before && state[k] > 0) {
                row[column] = before[column];
                continue;
            }
            const double step = sensor->resolution && state[k] >= 0 ? sensor->resolution[k] : 0;
            const double value = gain[k] * (sensor->depth ? delayed(sensor, k) : row[sensor->truth + k]) + added[k];
            row[column] = step > 0 ? step * floor(value / step + 0.5) : value;
        }
    }
}

/* All at once, since each would otherwise wait for the other core in its turn. */
static void fetch_inputs(const Unit *unit, const double *row)
{
    for (const Span *span = unit->spans; span < unit->spans + unit->span_count; span++) {
        for (int64_t k = 0; !span->is_constant && k < span->count + 7; k += 8) __builtin_prefetch(row + span->column + k);
    }
}

static int step_unit(const Run *run, const Unit *unit, int64_t tick)
{
    double *row = run->table + tick * run->width, *next = row + run->width;
    /* The analyses have just read this table on another core, and fetching a row back takes as long as a small step. */
    for (int64_t k = 0; tick + 1 < run->ticks && k < unit->reals.count; k += 8) {
        __builtin_prefetch(next + run->width + unit->reals.column + k, 1);
    }
    if (unit->steps_begun) ++*unit->steps_begun;
    return set_inputs(unit, row, tick == 0) &&
           unit->do_step(unit->component, (double)(run->first + tick) * run->step, run->step, fmi2True) <= fmi2Warning &&
           get_outputs(unit, next, (int)run->with_details) && (!unit->immediate || get_outputs(unit, row, 0));
}

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
}

/* For the second thread. Returns when the offer is withdrawn. */
EXPORT void take_offer(Offer *offer)
{
    int64_t fed;
    __atomic_store_n(&offer->ready, 1, __ATOMIC_RELAXED);
    while ((fed = __atomic_load_n(&offer->fed, __ATOMIC_ACQUIRE)) == 0) relax();
    if (fed == WITHDRAWN) return;
    const Run run = *offer->run;
    for (int64_t tick = offer->first; fed != WITHDRAWN; tick++) {
        fetch_inputs(run.offered, run.table + tick * run.width);
        const int failed = !step_unit(&run, run.offered, tick);
        if (failed) __atomic_store_n(&offer->failed, tick + 1, __ATOMIC_RELAXED);
        __atomic_store_n(&offer->done, tick + 1, __ATOMIC_RELEASE);
        if (failed) return;
        while ((fed = __atomic_load_n(&offer->fed, __ATOMIC_ACQUIRE)) == tick + 1) relax();
    }
}

/* Returns whether the second thread did this tick without a failure. */
static int await(Offer *offer, int64_t tick)
{
    int64_t turns = 0;
    for (; __atomic_load_n(&offer->done, __ATOMIC_ACQUIRE) <= tick; turns++) relax();
    if (turns > PATIENCE) offer->stalled = 1;
    return __atomic_load_n(&offer->failed, __ATOMIC_RELAXED) != tick + 1;
}

/* Row k of the table holds every signal at tick first + k; each tick reads one row and fills the next. Returns the
   number of ticks done, which is short of `ticks` only if a unit failed. */
EXPORT int64_t run_ticks(const Unit *units, int64_t unit_count, double *table, int64_t width, int with_details,
                         int64_t first, int64_t ticks, double step, int64_t *failed_unit,
                         Sensor *sensors, int64_t sensor_count)
{
    Run run = {NULL, table, width, with_details, first, ticks, step};
    Offer *offer = NULL;
    int64_t fed = 0; /* the second thread does this tick if it is below that */
    for (const Unit *unit = units; unit < units + unit_count; unit++) {
        if (unit->offer) run.offered = unit, offer = unit->offer, offer->run = &run;
    }
    for (int64_t tick = 0; tick < ticks; tick++) {
        const Unit *failed = NULL;
        if (offer && fed == 0 && __atomic_load_n(&offer->ready, __ATOMIC_RELAXED)) {
            offer->first = tick;
            __atomic_store_n(&offer->fed, fed = tick + 1, __ATOMIC_RELEASE);
        }
        const Unit *elsewhere = tick < fed ? run.offered : NULL;
        for (const Unit *unit = units; !failed && unit < units + unit_count; unit++) {
            if (unit == elsewhere) continue;
            if (elsewhere) fetch_inputs(unit, table + tick * width);
            if (!step_unit(&run, unit, tick)) failed = unit;
        }
        if (elsewhere) {
            const int goes_on = !failed && !offer->stalled && tick + 1 < ticks;
            if (goes_on) __atomic_store_n(&offer->fed, ++fed, __ATOMIC_RELEASE);
            if (!await(offer, tick) && !failed) failed = elsewhere;
            if (!goes_on) __atomic_store_n(&offer->fed, WITHDRAWN, __ATOMIC_RELEASE);
        }
        if (failed) {
            *failed_unit = failed - units;
            return tick;
        }
        measure(sensors, sensor_count, table + tick * width, table + (tick + 1) * width);
    }
    return ticks;
}
