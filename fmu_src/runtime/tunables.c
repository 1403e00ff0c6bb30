/* The FMI 2.0 runtime: tunable parameters, and the inputs that a build has made of some.

   A refusal is a warning in the log and a bit of `status`, and the call returns fmi2OK: after fmi2Error the standard
   forbids another step, and OMSimulator takes fmi2Warning as a failure too. */

static bool fmu_try_values(void *owner)
{
    fmu_instance *fmu = (fmu_instance *)owner;
    return fmu_retune_block(fmu, fmu->objection);
}

/* Once only, since hosts send a value again at every step, and a signal can stay wrong for long. */
static void fmu_value_refused(void *owner, const fmu_field *field, size_t k, fmu_value wanted)
{
    fmu_instance *fmu = (fmu_instance *)owner;
    const bool allowed = fmu_allows(field, wanted);
    char name[128], message[FMU_MESSAGE_SIZE];
    if (fmu->state.complained[field->slot + k]) return;
    fmu->state.complained[field->slot + k] = true;
    fmu_describe(field->first + k, name, sizeof name);
    snprintf(message, sizeof message, "%.100s = %.15g is refused, and %.15g stands: %s%.320s%s", name,
             fmu_number(field, wanted), fmu_number(field, fmu_load_value(&fmu->state.block, field->first + k)),
             allowed ? "" : "it must be ", allowed ? fmu->objection : field->out_of_range, allowed ? "" : ".");
    fmu_log(fmu->logger, fmu->environment, fmu->name, fmi2Warning, message);
}

/* The block sees the value before its next tick, together with all others that are set until then. */
static void fmu_set_tunable(fmu_instance *fmu, const fmu_field *field, size_t reference, fmu_value value)
{
    fmu_state *state = &fmu->state;
    const size_t k = reference - field->first;
    const bool is_parameter = reference >= FMU_REAL_PARAMETERS;
    if (is_parameter && !fmu_same(value, state->given[field->slot + k])) state->complained[field->slot + k] = false;
    state->given[field->slot + k] = value;
    state->tuned = true;
    if (is_parameter && !fmu_allows(field, value)) {
        fmu_value_refused(fmu, field, k, value);
    } else {
        state->ports[reference] = value;
    }
}

/* The block has been started with its parameters as they stand, and with the defaults of its tunable inputs. */
static void fmu_begin_tuning(fmu_state *state)
{
    fmu_keep_values(&state->block, state->in_force);
    fmu_keep_values(state->ports, state->given);
    state->tuned = true;
}

/* A refused parameter reads back as the value that stands. An input reads back as the host set it. */
static bool fmu_take_new_values(fmu_instance *fmu)
{
    fmu_state *state = &fmu->state;
    for (const fmu_field *field = fmu_fields; fmu_is_field(field); field++) {
        if (field->is_tunable) fmu_copy_to_block(state, field->first, field->first + field->count);
    }
    if (!fmu_tune(fmu, &state->block, state->in_force)) return false;
    for (const fmu_field *field = fmu_fields; fmu_is_field(field); field++) {
        if (field->is_tunable && field->first >= FMU_REAL_PARAMETERS) {
            fmu_copy_from_block(state, field->first, field->first + field->count);
        }
    }
    state->tuned = state->refusing = false;
    for (size_t slot = 0; slot < FMU_TUNABLES; slot++) {
        if (fmu_same(state->given[slot], state->in_force[slot])) {
            state->complained[slot] = false;
        } else {
            state->refusing = true;
        }
    }
    return true;
}
