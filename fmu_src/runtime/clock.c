/* The FMI 2.0 runtime: starting the block and running its ticks. */

/* A tick counts as due within this fraction of a sample, since hosts' times are rounded. */
#define FMU_TOLERANCE 1e-3
/* More ticks than this in one call would look like a hung host. */
#define FMU_MAX_TICKS_AT_ONCE 1e9

static fmi2Status fmu_fail(fmu_instance *fmu, const char *message)
{
    fmu->state.mode = FMU_FAILED;
    return fmu_refuse(fmu, "%s", message);
}

static void fmu_copy_to_block(fmu_state *state, size_t first, size_t end)
{
    memcpy((char *)&state->block + first * sizeof(fmu_value), state->ports + first, (end - first) * sizeof(fmu_value));
}

static void fmu_copy_from_block(fmu_state *state, size_t first, size_t end)
{
    memcpy(state->ports + first, (char *)&state->block + first * sizeof(fmu_value), (end - first) * sizeof(fmu_value));
}

static void fmu_reset(fmu_state *state)
{
    memset(state, 0, sizeof *state);
    block_defaults(&state->block);
    fmu_copy_from_block(state, 0, FMU_END);
}

static fmi2Status fmu_check_parameters(const fmu_instance *fmu, bool quiet)
{
    const fmu_value *ports = fmu->state.ports;
    for (size_t k = 0; k < sizeof fmu_fields / sizeof fmu_fields[0]; k++) {
        const fmu_field *field = &fmu_fields[k];
        if (field->first < FMU_REAL_PARAMETERS) continue;
        for (size_t reference = field->first; reference < field->first + field->count; reference++) {
            const bool is_real = reference < FMU_INTEGER_PARAMETERS;
            const double value = is_real ? ports[reference].real : (double)ports[reference].integer;
            char name[128];
            if (value >= field->minimum && value <= field->maximum && fabs(value) < HUGE_VAL) continue;
            if (quiet) return fmi2Error;
            fmu_describe(reference, name, sizeof name);
            return fmu_refuse(fmu, "%s = %.15g is out of range: it must be %s.", name, value, field->range);
        }
    }
    if (ports[FMU_SAMPLE_TIME].real > 0.0) return fmi2OK;
    return quiet ? fmi2Error : fmu_refuse(fmu, "sample_time = %g must be above 0 s.", ports[FMU_SAMPLE_TIME].real);
}

/* Starts the block with the parameters as they stand. A quiet attempt, made while the host may still be setting
   them one by one, leaves no trace if it fails. */
static fmi2Status fmu_start(fmu_instance *fmu, bool quiet)
{
    fmu_state *state = &fmu->state;
    char message[FMU_MESSAGE_SIZE];
    if (state->started) return fmi2OK;
    if (fmu_check_parameters(fmu, quiet) != fmi2OK) {
        if (!quiet) state->mode = FMU_FAILED;
        return fmi2Error;
    }
    memset(&state->block, 0, sizeof state->block);
    block_defaults(&state->block);
    fmu_copy_to_block(state, FMU_REAL_PARAMETERS, FMU_END);
    if (!fmu_start_block(fmu, message)) return quiet ? fmi2Error : fmu_fail(fmu, message);
    fmu_copy_from_block(state, FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS);
    state->started = true;
    return fmi2OK;
}

static void fmu_publish(fmu_state *state)
{
    if (!state->pending) return;
    fmu_copy_from_block(state, FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS);
#if FMU_HAS_STATUS
    if (state->inputs_held) state->ports[FMU_STATUS].integer |= FMU_INPUTS_HELD;
#endif
    state->pending = false;
}

/* Runs this many ticks on the inputs as they stand. Each first shows the outputs of the one before. */
static fmi2Status fmu_run(fmu_instance *fmu, double ticks)
{
    fmu_state *state = &fmu->state;
    char message[FMU_MESSAGE_SIZE];
    if (!(ticks <= FMU_MAX_TICKS_AT_ONCE)) {
        return fmu_refuse(fmu, "One step spans %g ticks. Make the step as long as sample_time.", ticks);
    }
    for (double left = ticks; left > 0.0; left--) {
        fmu_publish(state);
        fmu_copy_to_block(state, FMU_REAL_INPUTS, FMU_REAL_OUTPUTS);
        if (!fmu_tick_block(fmu, message)) return fmu_fail(fmu, message);
        state->ticks++;
        state->pending = true;
        state->inputs_held = ticks > 1.0;
    }
    return fmi2OK;
}

/* Whether the instance may advance. OpenModelica sets parameters after initialisation, hence the late start. */
static fmi2Status fmu_ready(fmu_instance *fmu, fmi2Type type, const char *call)
{
    if (fmu == NULL) return fmi2Error;
    if (fmu->type != type) return fmu_refuse(fmu, "%s belongs to the other FMI interface than this instance.", call);
    if (fmu->state.mode != FMU_RUNNING) {
        return fmu_refuse(fmu, "%s needs an instance that is initialised and has neither failed nor terminated.", call);
    }
    return fmu_start(fmu, false);
}
