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

/* Gives the parameters and the tunable inputs the values of the build. */
static void fmu_write_defaults(void *ports)
{
    const double *next = fmu_built->defaults;
    for (const fmu_field *field = fmu_fields; fmu_is_field(field); field++) {
        for (size_t k = 0; field->is_checked && k < field->count; k++) {
            fmu_value value;
            value.real = *next++;
            if (field->is_integer) value.integer = (int64_t)value.real;
            memcpy((char *)ports + (field->first + k) * sizeof value, &value, sizeof value);
        }
    }
}

static void fmu_reset(fmu_state *state)
{
    memset(state, 0, sizeof *state);
    state->stop_time = HUGE_VAL;
    fmu_write_defaults(state->ports);
}

static fmi2Status fmu_check_parameters(const fmu_instance *fmu, bool quiet)
{
    const fmu_value *ports = fmu->state.ports;
    for (const fmu_field *field = fmu_field_of(FMU_REAL_PARAMETERS); fmu_is_field(field); field++) {
        for (size_t reference = field->first; reference < field->first + field->count; reference++) {
            char name[128];
            if (fmu_allows(field, ports[reference])) continue;
            if (quiet) return fmi2Error;
            fmu_describe(reference, name, sizeof name);
            return fmu_refuse(fmu, "%s = %.15g is out of range: it must be %s.", name,
                              fmu_number(field, ports[reference]), field->out_of_range);
        }
    }
    if (ports[FMU_SAMPLE_TIME].real > 0.0) return fmi2OK;
    return quiet ? fmi2Error : fmu_refuse(fmu, "sample_time = %g must be above 0 s.", ports[FMU_SAMPLE_TIME].real);
}

static bool fmu_is_unfit(const fmu_block *block, size_t reference, bool is_real)
{
    const fmu_value value = fmu_load_value(block, reference);
    return is_real ? value.real != value.real : value.integer < INT32_MIN || value.integer > INT32_MAX;
}

static void fmu_word_unfit_output(const fmu_block *block, char *message)
{
    size_t reference = FMU_REAL_OUTPUTS;
    char name[128];
    while (!fmu_is_unfit(block, reference, reference + 1 <= FMU_INTEGER_OUTPUTS)) reference++;
    fmu_describe(reference, name, sizeof name);
    if (fmu_field_of(reference)->is_integer) {
        snprintf(message, FMU_MESSAGE_SIZE, "The output %s = %.16g is too large for FMI's Integer. Make it a float.",
                 name, (double)fmu_load_value(block, reference).integer);
    } else {
        snprintf(message, FMU_MESSAGE_SIZE,
                 "The output %s is not a number (NaN). Look for a NaN input, 0 * inf or inf - inf.", name);
    }
}

/* Whether the host can be given the block's outputs. The loops have no exit, so that they become vector code. */
static inline bool fmu_outputs_fit(const fmu_block *block, char *message)
{
    int64_t unfit = 0;
    for (size_t k = FMU_REAL_OUTPUTS; k != FMU_INTEGER_OUTPUTS; k++) unfit |= -(int64_t)fmu_is_unfit(block, k, true);
    for (size_t k = FMU_INTEGER_OUTPUTS; k != FMU_REAL_PARAMETERS; k++) unfit |= fmu_is_unfit(block, k, false);
    if (unfit) fmu_word_unfit_output(block, message);
    return !unfit;
}

/* Starts the block with the parameters and inputs as they stand. A quiet attempt, made while the host may still be
   setting them one by one, leaves no trace if it fails. */
static fmi2Status fmu_start(fmu_instance *fmu, bool quiet)
{
    fmu_state *state = &fmu->state;
    char message[FMU_MESSAGE_SIZE];
    if (fmu_check_parameters(fmu, quiet) != fmi2OK) {
        if (!quiet) state->mode = FMU_FAILED;
        return fmi2Error;
    }
    memset(&state->block, 0, sizeof state->block);
    block_defaults(&state->block);
    fmu_write_defaults(&state->block);
    fmu_copy_to_block(state, FMU_REAL_INPUTS, FMU_REAL_TUNABLE_INPUTS);
    fmu_copy_to_block(state, FMU_REAL_PARAMETERS, FMU_END);
    if (!fmu_start_block(fmu, message) || !fmu_outputs_fit(&state->block, message)) {
        return quiet ? fmi2Error : fmu_fail(fmu, message);
    }
    fmu_copy_from_block(state, FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS);
#if FMU_TUNABLES
    fmu_begin_tuning(state);
#endif
    state->started = true;
    return fmi2OK;
}

static void fmu_publish(fmu_state *state)
{
    if (!state->pending) return;
    fmu_copy_from_block(state, FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS);
#if FMU_HAS_STATUS
    if (state->inputs_held) state->ports[FMU_STATUS].integer |= FMU_INPUTS_HELD;
#if FMU_TUNABLES
    if (state->refusing) state->ports[FMU_STATUS].integer |= FMU_VALUE_REFUSED;
#endif
#endif
    state->pending = false;
}

/* Runs one tick on the inputs as they stand. */
static fmi2Status fmu_tick(fmu_instance *fmu)
{
    fmu_state *state = &fmu->state;
    char message[FMU_MESSAGE_SIZE];
    fmu_copy_to_block(state, FMU_REAL_INPUTS, FMU_REAL_TUNABLE_INPUTS);
#if FMU_TUNABLES
    if (state->tuned && !fmu_take_new_values(fmu)) return fmu_fail(fmu, fmu->objection);
#endif
    if (!fmu_tick_block(fmu, message) || !fmu_outputs_fit(&state->block, message)) return fmu_fail(fmu, message);
    state->pending = true;
    return fmi2OK;
}

/* Counts this many ticks, each of which first shows the outputs of the one before, and runs all but the `owed` last. */
static inline fmi2Status fmu_run(fmu_instance *fmu, double ticks, double owed)
{
    fmu_state *state = &fmu->state;
    if (!(ticks <= FMU_MAX_TICKS_AT_ONCE)) {
        return fmu_refuse(fmu, "One step spans %g ticks. Make the step as long as sample_time.", ticks);
    }
    for (double left = ticks; left > 0.0; left--) {
        fmu_publish(state);
        state->ticks++;
        state->inputs_held = ticks > 1.0;
        if (left > owed && fmu_tick(fmu) != fmi2OK) return fmi2Error;
    }
    return fmi2OK;
}

static fmi2Status fmu_past_stop(const fmu_instance *fmu, double time)
{
    return fmu_refuse(fmu, "The time %.10g s is past the stop time of %.10g s. Give fmi2SetupExperiment a later one.",
                      time, fmu->state.stop_time);
}

/* Whether the instance may advance. OpenModelica sets parameters after initialisation, hence the late start. */
static inline fmi2Status fmu_ready(fmu_instance *fmu, fmi2Type type, const char *call)
{
    if (fmu == NULL) return fmi2Error;
    if (fmu->type != type) return fmu_refuse(fmu, "%s belongs to the other FMI interface than this instance.", call);
    if (fmu->state.mode != FMU_RUNNING) {
        return fmu_refuse(fmu, "%s needs an instance that is initialised and has neither failed nor terminated.", call);
    }
    return fmu->state.started ? fmi2OK : fmu_start(fmu, false);
}
