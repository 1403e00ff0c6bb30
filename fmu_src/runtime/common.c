/* The FMI 2.0 runtime: life cycle and variables. */

const char *fmi2GetTypesPlatform(void)
{
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void)
{
    return fmi2Version;
}

/* Only errors are logged, and those always. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[])
{
    (void)on, (void)count, (void)categories;
    return c == NULL ? fmi2Error : fmi2OK;
}

static void fmu_free(fmu_instance *fmu)
{
    fmu_close_block(fmu);
    fmu->release(fmu);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging)
{
    const bool host_allocates = callbacks != NULL && callbacks->allocateMemory != NULL && callbacks->freeMemory != NULL;
    const fmi2CallbackAllocateMemory allocate = host_allocates ? callbacks->allocateMemory : calloc;
    const fmi2CallbackLogger logger = callbacks != NULL ? callbacks->logger : NULL;
    const fmi2ComponentEnvironment environment = callbacks != NULL ? callbacks->componentEnvironment : NULL;
    fmu_instance *fmu;
    (void)visible, (void)logging;
    if (name == NULL) name = "";
    if (guid == NULL || strcmp(guid, FMU_GUID) != 0) {
        fmu_log(logger, environment, name, "The GUID is not this binary's " FMU_GUID ". Import the FMU again.");
        return NULL;
    }
    if (type != fmi2ModelExchange && type != fmi2CoSimulation) {
        fmu_log(logger, environment, name, "The FMU type must be model exchange or co-simulation.");
        return NULL;
    }
    fmu = (fmu_instance *)allocate(1, sizeof *fmu + strlen(name) + 1);
    if (fmu == NULL) {
        fmu_log(logger, environment, name, "There is not enough memory for an instance.");
        return NULL;
    }
    fmu->type = type;
    fmu->logger = logger;
    fmu->allocate = allocate;
    fmu->release = host_allocates ? callbacks->freeMemory : free;
    fmu->environment = environment;
    fmu->name = (char *)(fmu + 1);
    memcpy(fmu->name, name, strlen(name) + 1);
    fmu->link = NULL;
    fmu_reset(&fmu->state);
    if (fmu_open_block(fmu, resources) == fmi2OK) return fmu;
    fmu_free(fmu);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c)
{
    if (c != NULL) fmu_free((fmu_instance *)c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start_time,
                               fmi2Boolean has_stop_time, fmi2Real stop_time)
{
    fmu_instance *fmu = (fmu_instance *)c;
    (void)has_tolerance, (void)tolerance, (void)has_stop_time, (void)stop_time;
    if (fmu == NULL || fmu->state.ticks > 0) return fmu_refuse(fmu, "Call fmi2Reset before a new experiment.");
    if (!(fabs(start_time) < HUGE_VAL)) return fmu_refuse(fmu, "The start time %g is not finite.", start_time);
    fmu->state.start_time = fmu->state.time = start_time;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c)
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu == NULL || fmu->state.mode != FMU_INSTANTIATED) {
        return fmu_refuse(fmu, "The instance has been initialised before. Call fmi2Reset first.");
    }
    fmu->state.mode = FMU_INITIALIZING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu == NULL || fmu->state.mode != FMU_INITIALIZING) {
        return fmu_refuse(fmu, "Call fmi2EnterInitializationMode before fmi2ExitInitializationMode.");
    }
    fmu->state.mode = FMU_RUNNING;
    return fmu_start(fmu, false);
}

fmi2Status fmi2Terminate(fmi2Component c)
{
    if (c == NULL) return fmi2Error;
    ((fmu_instance *)c)->state.mode = FMU_TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c)
{
    if (c == NULL) return fmi2Error;
    fmu_reset(&((fmu_instance *)c)->state);
    return fmi2OK;
}

static inline bool fmu_between(size_t reference, size_t first, size_t end)
{
    return reference - first < end - first;
}

static inline bool fmu_is_real(size_t reference)
{
    return fmu_between(reference, FMU_REAL_OUTPUTS, FMU_INTEGER_OUTPUTS) ||
           fmu_between(reference, FMU_REAL_INPUTS, FMU_INTEGER_INPUTS) ||
           fmu_between(reference, FMU_REAL_PARAMETERS, FMU_INTEGER_PARAMETERS);
}

static fmi2Status fmu_unknown(const fmu_instance *fmu, const char *type, fmi2ValueReference reference)
{
    return fmu_refuse(fmu, "There is no %s variable with the value reference %u.", type, reference);
}

static fmi2Status fmu_check_arrays(const fmu_instance *fmu, const void *references, size_t count, const void *values)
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

/* Anything but an input: a parameter may change until the first tick, and be set to the same value at any time. */
static fmi2Status fmu_set_parameter(fmu_instance *fmu, size_t reference, fmu_value value)
{
    fmu_state *state = &fmu->state;
    char name[128];
    if (reference >= FMU_REAL_PARAMETERS && memcmp(&state->ports[reference], &value, sizeof value) == 0) return fmi2OK;
    if (reference >= FMU_REAL_PARAMETERS && state->ticks == 0) {
        state->ports[reference] = value;
        state->started = false;
        return fmi2OK;
    }
    fmu_describe(reference, name, sizeof name);
    if (reference < FMU_REAL_PARAMETERS) return fmu_refuse(fmu, "%s is an output and cannot be set.", name);
    return fmu_refuse(fmu, "%s cannot change after the first tick. Set it earlier, or call fmi2Reset.", name);
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu_check_arrays(fmu, references, count, values) != fmi2OK) return fmi2Error;
    if (!fmu->state.started) fmu_prepare_outputs(fmu, references, count);
    for (size_t k = 0; k < count; k++) {
        if (!fmu_is_real(references[k])) return fmu_unknown(fmu, "Real", references[k]);
        values[k] = fmu->state.ports[references[k]].real;
    }
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[])
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu_check_arrays(fmu, references, count, values) != fmi2OK) return fmi2Error;
    if (!fmu->state.started) fmu_prepare_outputs(fmu, references, count);
    for (size_t k = 0; k < count; k++) {
        int64_t value;
        if (references[k] >= FMU_END || fmu_is_real(references[k])) return fmu_unknown(fmu, "Integer", references[k]);
        value = fmu->state.ports[references[k]].integer;
        values[k] = (fmi2Integer)(value > INT32_MAX ? INT32_MAX : value < INT32_MIN ? INT32_MIN : value);
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu_check_arrays(fmu, references, count, values) != fmi2OK) return fmi2Error;
    for (size_t k = 0; k < count; k++) {
        fmu_value value;
        value.real = values[k];
        if (fmu_between(references[k], FMU_REAL_INPUTS, FMU_INTEGER_INPUTS)) {
            fmu->state.ports[references[k]] = value;
        } else if (!fmu_is_real(references[k])) {
            return fmu_unknown(fmu, "Real", references[k]);
        } else if (fmu_set_parameter(fmu, references[k], value) != fmi2OK) {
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
    for (size_t k = 0; k < count; k++) {
        fmu_value value;
        value.integer = values[k];
        if (references[k] >= FMU_END || fmu_is_real(references[k])) return fmu_unknown(fmu, "Integer", references[k]);
        if (fmu_between(references[k], FMU_INTEGER_INPUTS, FMU_REAL_OUTPUTS)) {
            fmu->state.ports[references[k]] = value;
        } else if (fmu_set_parameter(fmu, references[k], value) != fmi2OK) {
            return fmi2Error;
        }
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
