/* Takes new values of the tunable parameters, in an FMU and in bare C alike. */

/* Calls the block's retune, and tells whether it agreed. */
static bool fmu_try_values(void *owner);
/* Hears of a value that is out of range, or that the last try refused. The block has the old one back by then. */
static void fmu_value_refused(void *owner, const fmu_field *field, size_t k, fmu_value wanted);

static void fmu_store_value(void *values, size_t place, fmu_value value)
{
    memcpy((char *)values + place * sizeof value, &value, sizeof value);
}

/* Bit for bit, so that a NaN that is sent again is no news. */
static bool fmu_same(fmu_value one, fmu_value other)
{
    return one.integer == other.integer;
}

static void fmu_keep_values(const void *ports, void *kept)
{
    for (const fmu_field *field = fmu_fields; fmu_is_field(field); field++) {
        for (size_t k = 0; field->is_tunable && k < field->count; k++) {
            fmu_store_value(kept, field->slot + k, fmu_load_value(ports, field->first + k));
        }
    }
}

/* One bad value must not hold back a new limit of another battery, so each is tried alone. The second round takes
   those that had to wait for another. Meanwhile `wanted` holds the new values and the block the old ones. */
static void fmu_try_each(void *owner, void *block, void *wanted)
{
    for (int round = 0; round < 3; round++) {
        for (const fmu_field *field = fmu_fields; fmu_is_field(field); field++) {
            for (size_t k = 0; field->is_tunable && k < field->count; k++) {
                const fmu_value present = fmu_load_value(block, field->first + k);
                const fmu_value other = fmu_load_value(wanted, field->slot + k);
                if (fmu_same(present, other)) continue;
                fmu_store_value(block, field->first + k, other);
                if (round == 0) {
                    fmu_store_value(wanted, field->slot + k, present);
                } else if (!fmu_try_values(owner)) {
                    fmu_store_value(block, field->first + k, present);
                    if (round == 2) fmu_value_refused(owner, field, k, other);
                }
            }
        }
    }
}

/* The block holds the new values and `in_force` the old ones. Afterwards both hold those that stand.
   Returns false only if the block refuses even these. */
static bool fmu_tune(void *owner, void *block, void *in_force)
{
    bool changed = false, agreed = true;
    for (const fmu_field *field = fmu_fields; fmu_is_field(field); field++) {
        for (size_t k = 0; field->is_tunable && k < field->count; k++) {
            const fmu_value wanted = fmu_load_value(block, field->first + k);
            const fmu_value old = fmu_load_value(in_force, field->slot + k);
            if (fmu_same(wanted, old)) continue;
            if (fmu_allows(field, wanted)) {
                changed = true;
            } else {
                fmu_store_value(block, field->first + k, old);
                fmu_value_refused(owner, field, k, wanted);
            }
        }
    }
    if (changed && !fmu_try_values(owner)) {
        fmu_try_each(owner, block, in_force);
        agreed = fmu_try_values(owner);
    }
    fmu_keep_values(block, in_force);
    return agreed;
}
