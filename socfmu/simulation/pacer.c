/* Paces stepper.c's loop to the wall clock. It runs in a thread of its own, so that Python can prepare the next
   batches of ticks and analyse the last ones without delaying a tick. The structs are mirrored in pacer.py. */

#define _POSIX_C_SOURCE 199309L
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#include <time.h>
#endif

enum { FREE, READY, DONE };

typedef struct {
    int64_t state;
    int64_t ticks;
    int64_t done;
    int64_t width;
    int64_t with_details;
    double *table;
    double *latency;
} Batch;

typedef struct {
    int64_t (*run_ticks)(const void *units, int64_t unit_count, double *table, int64_t width, int with_details,
                         int64_t first, int64_t ticks, double step, int64_t *failed_unit, const void *sensors,
                         int64_t sensor_count);
    const void *units;
    const void *sensors;
    int (*counter)(int64_t *); /* Windows' QueryPerformanceCounter, passed in so that nothing more need be linked */
    Batch *batches;
    double *row; /* the signals as they stand between two batches */
    int64_t unit_count, sensor_count, batch_count, row_width, details_column, failed_unit, stop;
    double step, counts_per_second;
} Pacer;

EXPORT void store(int64_t *place, int64_t value)
{
    __atomic_store_n(place, value, __ATOMIC_RELEASE);
}

EXPORT int64_t load(const int64_t *place)
{
    return __atomic_load_n(place, __ATOMIC_ACQUIRE);
}

static double now(const Pacer *pacer)
{
#ifdef _WIN32
    int64_t count;
    pacer->counter(&count);
    return (double)count / pacer->counts_per_second;
#else
    struct timespec time;
    (void)pacer;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
#endif
}

/* Waits by spinning, since no desktop system sleeps for as little as a sample. A late tick is run, never skipped. */
EXPORT void run_paced(Pacer *pacer)
{
    const double start = now(pacer);
    int64_t tick = 0;
    for (int64_t turn = 0; !load(&pacer->stop); turn++) {
        Batch *batch = &pacer->batches[turn % pacer->batch_count];
        while (load(&batch->state) != READY) {
            if (load(&pacer->stop)) return;
        }
        memcpy(batch->table, pacer->row, (size_t)pacer->row_width * sizeof(double));
        batch->table[pacer->details_column] = (double)batch->with_details;
        for (batch->done = 0; batch->done < batch->ticks; batch->done++, tick++) {
            const double due = start + (double)tick * pacer->step;
            while (now(pacer) < due) continue;
            if (!pacer->run_ticks(pacer->units, pacer->unit_count, batch->table + batch->done * batch->width, batch->width,
                                  (int)batch->with_details, tick, 1, pacer->step, &pacer->failed_unit, pacer->sensors,
                                  pacer->sensor_count)) {
                store(&pacer->stop, 1);
                break;
            }
            batch->latency[batch->done] = now(pacer) - due;
        }
        memcpy(pacer->row, batch->table + batch->done * batch->width, (size_t)pacer->row_width * sizeof(double));
        store(&batch->state, DONE);
    }
}
