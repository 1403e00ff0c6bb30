/* The FMI 2.0 runtime: model exchange, with no continuous states and one time event for each tick. Hosts probe trial
   times and call in any mode, so nothing but a tick that is due changes the block. */

/* An event shows the outputs at once, but its tick waits until the time moves on. So it reads the inputs as they stand
   when all FMUs have had the event, in whatever order, and a chain of them has the delay of co-simulation. */
fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time)
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu == NULL) return fmi2Error;
    fmu->state.time = time;
    if (!fmu->state.tick_owed || time == fmu->state.event_time || fmu->state.mode != FMU_RUNNING) return fmi2OK;
    fmu->state.tick_owed = false;
    return fmu_tick(fmu);
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *event)
{
    fmu_instance *fmu = (fmu_instance *)c;
    fmu_state *state;
    double sample_time, ticks;
    if (fmu_ready(fmu, fmi2ModelExchange, "fmi2NewDiscreteStates") != fmi2OK) return fmi2Error;
    if (event == NULL) return fmu_refuse(fmu, "The place for the event information is null.");
    state = &fmu->state;
    sample_time = state->ports[FMU_SAMPLE_TIME].real;
    /* Solvers try times beyond the end, so only an event there is refused. */
    if (state->time > state->stop_time + sample_time * (1.0 + FMU_TOLERANCE)) return fmu_past_stop(fmu, state->time);
    ticks = floor((state->time - state->start_time) / sample_time + FMU_TOLERANCE) + 1.0 - (double)state->ticks;
    if (fmu_run(fmu, ticks, 1.0) != fmi2OK) return fmi2Error;
    if (ticks > 0.0) {
        state->tick_owed = true;
        state->event_time = state->time;
    }
    event->newDiscreteStatesNeeded = fmi2False;
    event->terminateSimulation = fmi2False;
    event->nominalsOfContinuousStatesChanged = fmi2False;
    event->valuesOfContinuousStatesChanged = fmi2False;
    event->nextEventTimeDefined = fmi2True;
    event->nextEventTime = state->start_time + (double)state->ticks * sample_time;
    return fmi2OK;
}

fmi2Status fmi2EnterEventMode(fmi2Component c)
{
    return c == NULL ? fmi2Error : fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c)
{
    return c == NULL ? fmi2Error : fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_earlier_state, fmi2Boolean *enter_event_mode,
                                       fmi2Boolean *terminate)
{
    (void)no_earlier_state;
    if (enter_event_mode != NULL) *enter_event_mode = fmi2False;
    if (terminate != NULL) *terminate = fmi2False;
    return c == NULL ? fmi2Error : fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real states[], size_t count)
{
    (void)states;
    return fmu_has_none(c, count, "continuous states");
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real states[], size_t count)
{
    (void)states;
    return fmu_has_none(c, count, "continuous states");
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count)
{
    (void)nominals;
    return fmu_has_none(c, count, "continuous states");
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t count)
{
    (void)derivatives;
    return fmu_has_none(c, count, "continuous states");
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count)
{
    (void)indicators;
    return fmu_has_none(c, count, "event indicators");
}
