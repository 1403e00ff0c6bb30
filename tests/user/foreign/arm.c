/* An averaged arm of four modules as a bare FMU, for the test to give one kind of trouble at 0.05 s.
   References: m 0-3, soc 4-7, v_dc 8-11, v_grid 12, i_arm 13, trouble 14, capacity 15. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { NONE, CRASHES, ABORTS, EXITS, HANGS, CRASHES_AT_START, HANGS_AT_START, CRASHES_AT_END, PRINTS, DRIFTS, HAS_PV };
static double x[16] = {[4] = 0.484, 0.495, 0.505, 0.516, 500, 500, 500, 500, [15] = 0.7};
double MISSING(double);

static void at(int crash, int hang)
{
    if (x[14] == crash) *(volatile int *)8 = 0;
    while (x[14] == hang) pause();
}

void *fmi2Instantiate(void) { return REFUSES ? NULL : x; }
int fmi2ExitInitializationMode(void) { return at(CRASHES_AT_START, HANGS_AT_START), 0; }
int fmi2Terminate(void) { return at(CRASHES_AT_END, -1), 0; }

int fmi2SetReal(void *self, const unsigned *places, size_t count, const double *values)
{
    while (count--) x[places[count]] = values[count];
    return 0;
}

int fmi2GetReal(void *self, const unsigned *places, size_t count, double *values)
{
    while (count--) values[count] = x[places[count]];
    return 0;
}

int fmi2DoStep(void *self, double time, double step)
{
    const double peak = 1100 * sqrt(2), omega = 100 * M_PI;
    const double change = (peak * MISSING(omega * (time + step / 2)) - 500 * (x[0] + x[1] + x[2] + x[3])) * step / 5e-3;
    if (time > 0.05 - step / 2) {
        at(CRASHES, HANGS);
        if (x[14] == ABORTS) abort();
        if (x[14] == EXITS) exit(0);
        if (x[14] == PRINTS && time < 0.051) printf("Read %d\n", getchar());
    }
    for (int k = 0; k < 4; k++) {
        const double other = x[14] == DRIFTS ? 1e4 : x[14] == HAS_PV ? 500 : 0;
        x[4 + k] += (x[k] * (x[13] + change / 2) + other) * step / (3600 * x[15]);
    }
    x[13] += change;
    x[12] = peak * sin(omega * (time + step));
    return 0;
}
