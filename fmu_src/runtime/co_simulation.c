/* The FMI 2.0 runtime: co-simulation. */

/* A host's summed time drifts, so a step must pass the stop time by our count too. And a host with a fixed step ends
   up to a sample late, if the stop time lies between two steps or its sum falls just short. */
static bool fmu_passes_stop(const fmu_state *state, double time, double step)
{
    const double sample_time = state->ports[FMU_SAMPLE_TIME].real;
    const double counted = state->start_time + ((double)state->ticks - state->until_tick) * sample_time;
    const double latest = state->stop_time + sample_time * (FMU_TOLERANCE + (time < state->stop_time ? 1.0 : 0.0));
    return time + step > latest && counted + step > latest;
}

/* Ticks are counted from step lengths, because the time that a host sums up drifts. A tick runs in the step that
   holds its instant, and its outputs appear once the next instant is reached. */
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_earlier_state)
{
    fmu_instance *fmu = (fmu_instance *)c;
    fmu_state *state;
    double samples, tolerance, beyond, ticks;
    (void)no_earlier_state;
    if (fmu_ready(fmu, fmi2CoSimulation, "fmi2DoStep") != fmi2OK) return fmi2Error;
    if (!(step >= 0.0)) return fmu_refuse(fmu, "The step size %g must not be negative or NaN.", step);
    state = &fmu->state;
    if (time + step > state->stop_time && fmu_passes_stop(state, time, step)) return fmu_past_stop(fmu, time + step);
    samples = step / state->ports[FMU_SAMPLE_TIME].real;
    /* A fixed tolerance would swallow very short steps and make the clock run fast. */
    tolerance = FMU_TOLERANCE * (samples < 1.0 ? samples : 1.0);
    beyond = samples - tolerance - state->until_tick;
    ticks = beyond <= 0.0 ? 0.0 : beyond <= 1.0 ? 1.0 : ceil(beyond);
    if (fmu_run(fmu, ticks, 0.0) != fmi2OK) return fmi2Error;
    state->until_tick += ticks - samples;
    if (state->until_tick <= tolerance) {
        state->until_tick = 0.0;
        fmu_publish(state);
    }
    state->time = time + step;
    return fmi2OK;
}

fmi2Status fmi2CancelStep(fmi2Component c)
{
    return fmu_has_none(c, 1, "asynchronous steps");
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[])
{
    (void)references, (void)orders, (void)values;
    return fmu_has_none(c, count, "input derivatives");
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[])
{
    (void)references, (void)orders, (void)values;
    return fmu_has_none(c, count, "output derivatives");
}

/* The standard's answer for a status that is not available is fmi2Discard. */

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value)
{
    (void)kind, (void)value;
    return c == NULL ? fmi2Error : fmi2Discard;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    if (c == NULL || value == NULL) return fmi2Error;
    if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((fmu_instance *)c)->state.time;
    return fmi2OK;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value)
{
    (void)kind, (void)value;
    return c == NULL ? fmi2Error : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value)
{
    if (c == NULL || value == NULL) return fmi2Error;
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value)
{
    (void)kind, (void)value;
    return c == NULL ? fmi2Error : fmi2Discard;
}
