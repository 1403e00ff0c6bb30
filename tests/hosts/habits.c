/* Included after the probe's source, with its FMI functions renamed to sound_..., this gives it one bad habit, which
   the environment variable HABIT picks. */

static int habit(const char *name)
{
    return getenv("HABIT") != NULL && strcmp(getenv("HABIT"), name) == 0;
}

static const fmi2CallbackFunctions *kept;
static int steps_of_all;

/* Of the instance that was made last. */
static int in_event_mode, passes;

#undef fmi2Instantiate
FMI2_Export fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                                          const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean on)
{
    fmu_instance *fmu;
    kept = callbacks;
    in_event_mode = 1, passes = 0;
    if (habit("trusts its callbacks")) callbacks->freeMemory(callbacks->allocateMemory(1, 1));
    if (habit("has no category") && callbacks->logger) callbacks->logger(callbacks->componentEnvironment, name, fmi2Warning, NULL, "Hi");
    if (habit("chats with no category") && callbacks->logger) callbacks->logger(callbacks->componentEnvironment, name, fmi2OK, NULL, "Hi");
    if (habit("logs text as format") && callbacks->logger) callbacks->logger(callbacks->componentEnvironment, name, fmi2OK, "all", name);
    fmu = sound_Instantiate(name, type, habit("takes any GUID") ? FMU_GUID : guid, resources, callbacks, visible, on);
    if (fmu != NULL && habit("has other defaults")) fmu->state.ports[VR_gain].real = 3;
    return fmu;
}

#undef fmi2DoStep
FMI2_Export fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean final)
{
    fmu_instance *fmu = c;
    if (habit("crashes")) *(volatile int *)8 = 0;
    if (habit("exits")) exit(0);
    for (volatile int forever = habit("hangs"); forever;) pause();
    if (habit("prints")) puts("step \033[2J");
    if (habit("refuses")) return fmu_refuse(fmu, "No licence");
    if (habit("keeps the callbacks") && kept->logger) kept->logger(kept->componentEnvironment, "", fmi2OK, "all", "Step");
    if (habit("wants exact steps") && step < 2e-4 && step != 1e-4) return fmi2Error;
    if (habit("discards long steps") && step > 2e-4) return fmi2Discard;
    if (habit("has globals")) fmu->state.ports[VR_u].real += ++steps_of_all;
    return sound_DoStep(c, time, step, final) | habit("warns");
}

#undef fmi2Reset
FMI2_Export fmi2Status fmi2Reset(fmi2Component c)
{
    const fmu_block before = ((fmu_instance *)c)->state.block;
    sound_Reset(c);
    if (habit("has other defaults")) ((fmu_instance *)c)->state.ports[VR_gain].real = 3;
    if (habit("resets only in part")) ((fmu_instance *)c)->state.ports[VR_first].integer = before.hidden;
    return fmi2OK;
}

#undef fmi2SetReal
FMI2_Export fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference at[], size_t count, const fmi2Real values[])
{
    if (at[0] >= FMU_REAL_PARAMETERS && ((fmu_instance *)c)->state.mode == FMU_RUNNING) {
        if (habit("refuses late parameters")) return fmi2Error;
        if (habit("ignores late parameters")) return fmi2OK;
    }
    return sound_SetReal(c, at, count, values);
}

#undef fmi2GetReal
FMI2_Export fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference at[], size_t count, fmi2Real values[])
{
    const fmu_state *state = &((fmu_instance *)c)->state;
    const fmi2Status status = sound_GetReal(c, at, count, values);
    if (at[0] == VR_seen && habit("feeds through") && ((fmu_instance *)c)->type == fmi2CoSimulation) values[0] = state->ports[VR_u].real;
    if (at[0] == VR_seen && habit("starts with NaN") && state->ticks == 0) values[0] = NAN;
    if (at[0] == VR_u && habit("has single precision")) values[0] = (float)values[0];
    if (at[0] == VR_gain && habit("keeps to the modes") && state->mode != FMU_RUNNING) return fmi2Error;
    return habit("takes any reference") ? fmi2OK : status;
}

#undef fmi2CompletedIntegratorStep
FMI2_Export fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean final, fmi2Boolean *event, fmi2Boolean *end)
{
    if (habit("keeps to the modes") && in_event_mode) return fmi2Error;
    ((fmu_instance *)c)->state.block.hidden += habit("counts trial steps");
    return sound_CompletedIntegratorStep(c, final, event, end);
}

#undef fmi2NewDiscreteStates
FMI2_Export fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *event)
{
    const fmi2Status status = sound_NewDiscreteStates(c, event);
    if (habit("names a past event")) event->nextEventTime -= 1e-4;
    event->terminateSimulation = habit("ends in good order") && event->nextEventTime > 5e-4;
    event->newDiscreteStatesNeeded = (habit("wants two passes") || habit("needs two passes")) && ++passes == 1;
    ((fmu_instance *)c)->state.block.hidden += habit("needs two passes") && passes == 2;
    return status;
}

#undef fmi2EnterContinuousTimeMode
FMI2_Export fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c)
{
    in_event_mode = passes = 0;
    return sound_EnterContinuousTimeMode(c);
}

#undef fmi2SetFMUstate
FMI2_Export fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state)
{
    const int64_t hidden = ((fmu_instance *)c)->state.block.hidden;
    const fmi2Status status = sound_SetFMUstate(c, state);
    if (habit("saves only in part")) ((fmu_instance *)c)->state.block.hidden = hidden;
    return status;
}

#undef fmi2DeSerializeFMUstate
FMI2_Export fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *place)
{
    const fmi2Status status = sound_DeSerializeFMUstate(c, bytes, size, place);
    return status != fmi2OK && habit("takes any state") ? fmi2GetFMUstate(c, place) : status;
}
