/* The FMI 2.0 runtime: a block that runs in Python, as a pythonfmu slave (python_slave.py).

   Hosts never call pythonfmu's library themselves. It checks no GUID, uses messages as formats, logs nothing unless
   asked to, and can fail only with fmi2Fatal. Here the slave fails a call by logging why. */

typedef struct {
    fmu_interpreter python;
    void *library;
    fmi2CallbackFunctions callbacks;
    fmi2Component slave;
    fmi2InstantiateTYPE *instantiate;
    fmi2FreeInstanceTYPE *free_instance;
    fmi2EnterInitializationModeTYPE *load;
    fmi2ExitInitializationModeTYPE *start;
    fmi2DoStepTYPE *tick;
    fmi2SetRealTYPE *set;
    fmi2GetRealTYPE *get;
    fmi2GetStringTYPE *save;
    fmi2SetStringTYPE *restore;
    void (*finalize)(void);
    char failure[FMU_MESSAGE_SIZE];
    fmi2ValueReference references[FMU_END];
    double values[FMU_END]; /* Integers travel as doubles too */
} fmu_link;

static void fmu_keep_failure(fmi2ComponentEnvironment link, fmi2String name, fmi2Status status, fmi2String category,
                             fmi2String text, ...)
{
    (void)name, (void)status, (void)category;
    snprintf(((fmu_link *)link)->failure, FMU_MESSAGE_SIZE, "%s", text);
}

/* Whether there is a slave to call. */
static bool fmu_begin(fmu_link *link)
{
    link->failure[0] = '\0';
    if (link->slave == NULL) strcpy(link->failure, "The Python block was interrupted. Make a new instance.");
    return link->slave != NULL;
}

static bool fmu_went_well(fmu_link *link, fmi2Status status)
{
    if (status == fmi2OK && link->failure[0] == '\0') return true;
    /* pythonfmu has already let go of a slave that raised; freeing it would do so again. */
    if (status == fmi2Fatal) link->slave = NULL;
    /* Ctrl-C was meant for the host's Python. Hand it on and log nothing, or a logger in Python would swallow it.
       If it strikes between the slave's guards, pythonfmu may know it only as an unknown error. */
    if (strstr(link->failure, "KeyboardInterrupt") || (status == fmi2Fatal && strstr(link->failure, "unknown error"))) {
        link->failure[0] = '\0';
        link->python.interrupt();
    }
    return false;
}

static bool fmu_bind_slave(fmu_link *link)
{
    void *library = link->library;
    return FMU_BIND(link->instantiate, library, "fmi2Instantiate") &&
           FMU_BIND(link->free_instance, library, "fmi2FreeInstance") &&
           FMU_BIND(link->load, library, "fmi2EnterInitializationMode") &&
           FMU_BIND(link->start, library, "fmi2ExitInitializationMode") &&
           FMU_BIND(link->tick, library, "fmi2DoStep") && FMU_BIND(link->set, library, "fmi2SetReal") &&
           FMU_BIND(link->get, library, "fmi2GetReal") && FMU_BIND(link->save, library, "fmi2GetString") &&
           FMU_BIND(link->restore, library, "fmi2SetString");
}

static fmi2Status fmu_open_block(fmu_instance *fmu, const char *resources)
{
    char folder[FMU_PATH_SIZE], path[FMU_PATH_SIZE];
    fmu_link *link;
    int lock;
    /* pythonfmu crashes if it misses a file, and would decode %20 a second time. */
    if (!fmu_path_of(resources, folder) || strstr(folder, "%20") != NULL ||
        !fmu_find_file(folder, "slavemodule.txt", path) || !fmu_find_file(folder, FMU_ENTRY_FILE, path) ||
        !fmu_find_file(folder, FMU_PYTHONFMU_FILE, path)) {
        return fmu_refuse(fmu, "The resources cannot be read at %.300s. Unpack the FMU in a plainly named folder.",
                          resources != NULL ? resources : "(null)");
    }
    link = (fmu_link *)(fmu->link = calloc(1, sizeof *link));
    if (link == NULL) return fmu_refuse(fmu, "There is not enough memory for an instance.");
    for (fmi2ValueReference k = 0; k < FMU_END; k++) link->references[k] = k;
    if (fmu_find_interpreter(fmu, &link->python) != fmi2OK) return fmi2Error;
    link->library = fmu_load(path);
    if (link->library == NULL || !fmu_bind_slave(link)) {
        return fmu_refuse(fmu, "pythonfmu's library cannot be loaded: %s.", fmu_load_error());
    }
    {
        const fmi2CallbackFunctions callbacks = {fmu_keep_failure, calloc, free, NULL, link};
        memcpy(&link->callbacks, &callbacks, sizeof callbacks);
    }
    /* pythonfmu's handle on Python would be freed twice when the process ends. Since Python was running before, the
       handle does nothing and can go now; the interpreter's lock keeps other threads from it meanwhile. */
    lock = link->python.lock();
    link->slave = link->instantiate("block", fmi2CoSimulation, FMU_GUID, folder, &link->callbacks, fmi2False,
                                    fmi2True);
    if (FMU_BIND(link->finalize, link->library, "finalizePythonInterpreter")) link->finalize();
    link->python.unlock(lock);
    if (link->slave != NULL && fmu_went_well(link, link->load(link->slave))) return fmi2OK;
    return fmu_refuse(fmu, "%s", link->failure);
}

static void fmu_close_block(fmu_instance *fmu)
{
    fmu_link *link = (fmu_link *)fmu->link;
    if (link == NULL) return;
    if (link->slave != NULL && link->python.is_initialized()) link->free_instance(link->slave);
    if (link->library != NULL) fmu_unload(link->library);
    free(link);
}

/* Sends the ports up to `end`. */
static bool fmu_send(fmu_instance *fmu, size_t end)
{
    fmu_link *link = (fmu_link *)fmu->link;
    for (const fmu_field *field = fmu_fields; fmu_is_field(field) && field->first < end; field++) {
        for (size_t k = field->first; k < field->first + field->count; k++) {
            link->values[k] = fmu_number(field, fmu_load_value(&fmu->state.block, k));
        }
    }
    return fmu_begin(link) && fmu_went_well(link, link->set(link->slave, link->references, end, link->values));
}

static bool fmu_receive_outputs(fmu_instance *fmu)
{
    fmu_link *link = (fmu_link *)fmu->link;
    const size_t first = FMU_REAL_OUTPUTS, integers = FMU_INTEGER_OUTPUTS, end = FMU_REAL_PARAMETERS;
    if (!fmu_went_well(link, link->get(link->slave, link->references + first, end - first, link->values + first))) {
        return false;
    }
    for (size_t k = first; k < integers; k++) fmu->state.block.ports[k].real = link->values[k];
    for (size_t k = integers; k < end; k++) fmu->state.block.ports[k].integer = (int64_t)link->values[k];
    return true;
}

static bool fmu_start_block(fmu_instance *fmu, char *message)
{
    fmu_link *link = (fmu_link *)fmu->link;
    const bool done = fmu_send(fmu, FMU_END) && fmu_went_well(link, link->start(link->slave)) && fmu_receive_outputs(fmu);
    strcpy(message, link->failure);
    return done;
}

static bool fmu_tick_block(fmu_instance *fmu, char *message)
{
    fmu_link *link = (fmu_link *)fmu->link;
    const bool done = fmu_send(fmu, FMU_REAL_OUTPUTS) &&
                      fmu_went_well(link, link->tick(link->slave, 0.0, 1.0, fmi2True)) && fmu_receive_outputs(fmu);
    strcpy(message, link->failure);
    return done;
}

#if FMU_TUNABLES
/* The slave takes a step of no length as the call of retune. */
static bool fmu_retune_block(fmu_instance *fmu, char *message)
{
    fmu_link *link = (fmu_link *)fmu->link;
    const bool done = fmu_send(fmu, FMU_END) && fmu_went_well(link, link->tick(link->slave, 0.0, 0.0, fmi2True));
    strcpy(message, link->failure);
    return done;
}
#endif

static fmi2Status fmu_save_block(fmu_instance *fmu, const char **text)
{
    fmu_link *link = (fmu_link *)fmu->link;
    if (fmu_begin(link) && fmu_went_well(link, link->save(link->slave, link->references, 1, text))) return fmi2OK;
    return fmu_refuse(fmu, "%s", link->failure);
}

static fmi2Status fmu_restore_block(fmu_instance *fmu, const char *text)
{
    fmu_link *link = (fmu_link *)fmu->link;
    if (fmu_begin(link) && fmu_went_well(link, link->restore(link->slave, link->references, 1, &text))) return fmi2OK;
    return fmu_refuse(fmu, "%s", link->failure);
}
