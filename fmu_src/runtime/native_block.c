/* The FMI 2.0 runtime: a block that is translated to C and lies wholly within the instance. */

static fmi2Status fmu_open_block(fmu_instance *fmu, const char *resources)
{
    (void)fmu, (void)resources;
    return fmi2OK;
}

static void fmu_close_block(fmu_instance *fmu)
{
    (void)fmu;
}

/* Starting, ticking and retuning return false on a fault, and then fill in the message. */
static inline bool fmu_call_block(fmu_instance *fmu, void (*method)(fmu_block *, py_fault *), char *message)
{
    py_fault fault;
    memset(&fault, 0, sizeof fault);
    method(&fmu->state.block, &fault);
    if (fault.message != NULL) fmu_word_fault(&fault, message);
    return fault.message == NULL;
}

static bool fmu_start_block(fmu_instance *fmu, char *message)
{
    return fmu_call_block(fmu, block_start, message);
}

static bool fmu_tick_block(fmu_instance *fmu, char *message)
{
    return fmu_call_block(fmu, block_tick, message);
}

#if FMU_TUNABLES
static bool fmu_retune_block(fmu_instance *fmu, char *message)
{
    return fmu_call_block(fmu, block_retune, message);
}
#endif

/* The part of the state that lies outside the instance, as text: here there is none. */
static fmi2Status fmu_save_block(fmu_instance *fmu, const char **text)
{
    (void)fmu;
    *text = "";
    return fmi2OK;
}

static fmi2Status fmu_restore_block(fmu_instance *fmu, const char *text)
{
    (void)fmu, (void)text;
    return fmi2OK;
}
