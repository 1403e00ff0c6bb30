/* A controller's bare C and averaged bridges, as a C block of Pulsim. in_pulsim.py defines the names in capitals.
   in:  the grid's voltages, the arms' currents, and each module's SoC.
   out: the arms' voltages, and each battery's current. */

#include <string.h>

#include SOURCE

#define JOINED(a, b) a##b
#define OF(a, b) JOINED(a, b)

static OF(BLOCK, _block) block;
static double m[ARMS * CELLS];
static long calls;

void *pulsim_cblock_init(int n_in, int n_out)
{
    OF(BLOCK, _init)(&block);
    block.p_ref = P_REF;
    return OF(BLOCK, _start)(&block, NULL) ? &block : NULL;
}

void pulsim_cblock_step(const double *in, int n_in, double *out, int n_out, double t, double dt, void **state)
{
    const double *current = in + ARMS, *soc = in + 2 * ARMS;
    double v_dc[ARMS * CELLS];
    for (int k = 0; k < ARMS * CELLS; k++) v_dc[k] = V_BATTERY + R_BATTERY * (m[k] < 0 ? -1 : 1) * current[k / CELLS];
    /* Each call is shown the circuit of one step before, so the second call is the one for time 0. */
    if (calls++ % CALLS_PER_TICK == 1) {
        memcpy(m, block.m, sizeof m); /* The last tick's outputs act only now: one sample of delay. */
        memcpy(&block.v_grid, in, sizeof block.v_grid);
        memcpy(&block.CURRENT, current, sizeof block.CURRENT);
        memcpy(block.soc, soc, sizeof block.soc);
        memcpy(block.v_dc, v_dc, sizeof v_dc);
        OF(BLOCK, _tick)(&block, NULL);
    }
    memset(out, 0, ARMS * sizeof *out);
    for (int k = 0; k < ARMS * CELLS; k++) {
        out[k / CELLS] += m[k] * v_dc[k];
        out[ARMS + k] = m[k] * current[k / CELLS];
    }
}
