/* The FMI 2.0 runtime: getting and setting variables. */

/* Hosts mostly ask for whole arrays, so this many consecutive references are tested and copied at once. */
enum { FMU_RUN = 8 };

static inline bool fmu_between(size_t reference, size_t first, size_t end)
{
    return reference - first < end - first;
}

static inline bool fmu_is_run(const fmi2ValueReference references[], size_t left, size_t first, size_t end)
{
    static const fmi2ValueReference offsets[FMU_RUN] = {0, 1, 2, 3, 4, 5, 6, 7};
    fmi2ValueReference differs = 0;
    if (end - first < FMU_RUN || left < FMU_RUN) return false;
    for (size_t k = 0; k < FMU_RUN; k++) differs |= (references[k] - offsets[k]) ^ references[0];
    return differs == 0 && fmu_between(references[0], first, end - (FMU_RUN - 1));
}

static inline bool fmu_is_real(size_t reference)
{
    return fmu_between(reference, FMU_REAL_OUTPUTS, FMU_INTEGER_OUTPUTS) ||
           fmu_between(reference, FMU_REAL_INPUTS, FMU_INTEGER_INPUTS) ||
           fmu_between(reference, FMU_REAL_TUNABLE_INPUTS, FMU_INTEGER_TUNABLE_INPUTS) ||
           fmu_between(reference, FMU_REAL_PARAMETERS, FMU_INTEGER_PARAMETERS);
}

static fmi2Status fmu_unknown(const fmu_instance *fmu, const char *type, fmi2ValueReference reference)
{
    return fmu_refuse(fmu, "There is no %s variable with the value reference %u.", type, reference);
}

static inline fmi2Status fmu_check_arrays(const fmu_instance *fmu, const void *references, size_t count,
                                          const void *values)
{
    if (fmu != NULL && (count == 0 || (references != NULL && values != NULL))) return fmi2OK;
    return fmu_refuse(fmu, "An array of value references or values is null.");
}

/* The first outputs follow from the parameters, so reading one starts the block if they allow it. */
static void fmu_prepare_outputs(fmu_instance *fmu, const fmi2ValueReference references[], size_t count)
{
    for (size_t k = 0; k < count; k++) {
        if (fmu_between(references[k], FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS)) {
            (void)fmu_start(fmu, true);
            return;
        }
    }
}

/* Anything but a plain input. A parameter may change until the first tick, and be set to the same value at any time. */
static fmi2Status fmu_set_other(fmu_instance *fmu, size_t reference, fmu_value value)
{
    fmu_state *state = &fmu->state;
    const bool is_output = fmu_between(reference, FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS);
    const bool is_same = !is_output && state->ports[reference].integer == value.integer;
    char name[128];
    if (reference >= FMU_REAL_PARAMETERS && state->ticks == 0) {
        state->ports[reference] = value;
        state->started = state->started && is_same;
        return fmi2OK;
    }
#if FMU_TUNABLES
    if (is_same && !state->refusing && !state->tuned) return fmi2OK;
    if (fmu_field_of(reference)->is_tunable) {
        fmu_set_tunable(fmu, fmu_field_of(reference), reference, value);
        return fmi2OK;
    }
#endif
    if (is_same) return fmi2OK;
    fmu_describe(reference, name, sizeof name);
    if (is_output) return fmu_refuse(fmu, "%s is an output and cannot be set.", name);
    return fmu_refuse(fmu, "%s cannot change after the first tick. Set it earlier, or call fmi2Reset.", name);
}

static fmi2Status fmu_set_integer(fmu_instance *fmu, size_t reference, fmi2Integer number)
{
    fmu_value value;
    value.integer = number;
    if (!fmu_between(reference, FMU_INTEGER_INPUTS, FMU_REAL_TUNABLE_INPUTS)) return fmu_set_other(fmu, reference, value);
    fmu->state.ports[reference] = value;
    return fmi2OK;
}

/* Some hosts know no other type than Real, so an Integer may be set as one. */
static fmi2Status fmu_set_by_real(fmu_instance *fmu, fmi2ValueReference reference, double number)
{
    fmu_value value;
    char name[128];
    value.real = number;
    if (reference >= FMU_END) return fmu_unknown(fmu, "Real", reference);
    if (fmu_is_real(reference)) return fmu_set_other(fmu, reference, value);
    if (fabs(number) <= INT32_MAX && number == floor(number)) return fmu_set_integer(fmu, reference, (fmi2Integer)number);
    fmu_describe(reference, name, sizeof name);
    return fmu_refuse(fmu, "%s is an Integer, so it cannot be %.15g.", name, number);
}

/* Until initialisation ends, the block starts anew with what is set. */
static inline void fmu_note_setting(fmu_state *state)
{
    if (state->mode < FMU_RUNNING) state->started = false;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    fmu_instance *fmu = (fmu_instance *)c;
    size_t k = 0;
    if (fmu_check_arrays(fmu, references, count, values) != fmi2OK) return fmi2Error;
    if (!fmu->state.started) fmu_prepare_outputs(fmu, references, count);
    for (; fmu_is_run(references + k, count - k, FMU_REAL_OUTPUTS, FMU_INTEGER_OUTPUTS); k += FMU_RUN) {
        memcpy(values + k, fmu->state.ports + references[k], FMU_RUN * sizeof *values);
    }
    for (; k < count; k++) {
        if (fmu_is_real(references[k])) {
            values[k] = fmu->state.ports[references[k]].real;
        } else if (references[k] < FMU_END) {
            /* PathSim and CoFmuPy read every output as a Real. */
            values[k] = (double)fmu->state.ports[references[k]].integer;
        } else {
            return fmu_unknown(fmu, "Real", references[k]);
        }
    }
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[])
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu_check_arrays(fmu, references, count, values) != fmi2OK) return fmi2Error;
    if (!fmu->state.started) fmu_prepare_outputs(fmu, references, count);
    for (size_t k = 0; k < count; k++) {
        if (references[k] >= FMU_END || fmu_is_real(references[k])) return fmu_unknown(fmu, "Integer", references[k]);
        values[k] = (fmi2Integer)fmu->state.ports[references[k]].integer;
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    fmu_instance *fmu = (fmu_instance *)c;
    size_t k = 0;
    if (fmu_check_arrays(fmu, references, count, values) != fmi2OK) return fmi2Error;
    fmu_note_setting(&fmu->state);
    for (; fmu_is_run(references + k, count - k, FMU_REAL_INPUTS, FMU_INTEGER_INPUTS); k += FMU_RUN) {
        memcpy(fmu->state.ports + references[k], values + k, FMU_RUN * sizeof *values);
    }
    for (; k < count; k++) {
        if (fmu_between(references[k], FMU_REAL_INPUTS, FMU_INTEGER_INPUTS)) {
            fmu->state.ports[references[k]].real = values[k];
        } else if (fmu_set_by_real(fmu, references[k], values[k]) != fmi2OK) {
            return fmi2Error;
        }
    }
    return fmi2OK;
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Integer values[])
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu_check_arrays(fmu, references, count, values) != fmi2OK) return fmi2Error;
    fmu_note_setting(&fmu->state);
    for (size_t k = 0; k < count; k++) {
        if (references[k] >= FMU_END || fmu_is_real(references[k])) return fmu_unknown(fmu, "Integer", references[k]);
        if (fmu_set_integer(fmu, references[k], values[k]) != fmi2OK) return fmi2Error;
    }
    return fmi2OK;
}

/* For the kinds of variable that no block has: only an empty request succeeds. */
static fmi2Status fmu_has_none(fmi2Component c, size_t count, const char *what)
{
    return c != NULL && count == 0 ? fmi2OK : fmu_refuse((fmu_instance *)c, "This FMU has no %s.", what);
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Boolean values[])
{
    (void)references, (void)values;
    return fmu_has_none(c, count, "Boolean variables");
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Boolean values[])
{
    (void)references, (void)values;
    return fmu_has_none(c, count, "Boolean variables");
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2String values[])
{
    (void)references, (void)values;
    return fmu_has_none(c, count, "String variables");
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                         const fmi2String values[])
{
    (void)references, (void)values;
    return fmu_has_none(c, count, "String variables");
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
                                        const fmi2ValueReference knowns[], size_t known_count, const fmi2Real seed[],
                                        fmi2Real sensitivity[])
{
    (void)unknowns, (void)knowns, (void)known_count, (void)seed, (void)sensitivity;
    return fmu_has_none(c, unknown_count, "directional derivatives");
}
