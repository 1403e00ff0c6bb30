/* The FMI 2.0 runtime: the life cycle. */

const char *fmi2GetTypesPlatform(void)
{
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void)
{
    return fmi2Version;
}

/* Only errors and refused values are logged, and those always. */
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
        char message[FMU_MESSAGE_SIZE];
        snprintf(message, sizeof message, "The GUID is not this binary's %s. Import the FMU again.", FMU_GUID);
        fmu_log(logger, environment, name, fmi2Error, message);
        return NULL;
    }
    if (type != fmi2ModelExchange && type != fmi2CoSimulation) {
        fmu_log(logger, environment, name, fmi2Error, "The FMU type must be model exchange or co-simulation.");
        return NULL;
    }
    fmu = (fmu_instance *)allocate(1, sizeof *fmu + strlen(name) + 1);
    if (fmu == NULL) {
        fmu_log(logger, environment, name, fmi2Error, "There is not enough memory for an instance.");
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
    (void)has_tolerance, (void)tolerance;
    if (fmu == NULL || fmu->state.ticks > 0) return fmu_refuse(fmu, "Call fmi2Reset before a new experiment.");
    if (!(fabs(start_time) < HUGE_VAL)) return fmu_refuse(fmu, "The start time %g is not finite.", start_time);
    fmu->state.start_time = fmu->state.time = start_time;
    fmu->state.stop_time = has_stop_time ? stop_time : HUGE_VAL;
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
    return fmu->state.started ? fmi2OK : fmu_start(fmu, false);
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
