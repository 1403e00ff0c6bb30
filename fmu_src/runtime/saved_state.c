/* The FMI 2.0 runtime: saved and serialised states. */

/* The text from fmu_save_block follows it in memory. Serialised, both are followed by their checksum. */
typedef struct {
    char guid[FMU_GUID_SIZE];
    size_t size; /* with the text */
    fmu_state state;
} fmu_saved;

/* FNV-1a. */
static uint64_t fmu_checksum(const fmi2Byte *bytes, size_t size)
{
    uint64_t hash = UINT64_C(14695981039346656037);
    for (size_t k = 0; k < size; k++) hash = (hash ^ (unsigned char)bytes[k]) * UINT64_C(1099511628211);
    return hash;
}

static fmi2Status fmu_check_saved(const fmu_instance *fmu, const void *saved)
{
    if (fmu != NULL && saved != NULL && memcmp(saved, FMU_GUID, FMU_GUID_SIZE) == 0) return fmi2OK;
    return fmu_refuse(fmu, "The state is null or comes from another model. Save it again with this FMU.");
}

static fmu_saved *fmu_allocate_saved(const fmu_instance *fmu, size_t size)
{
    fmu_saved *saved = (fmu_saved *)fmu->allocate(1, size);
    if (saved == NULL) {
        (void)fmu_refuse(fmu, "There is not enough memory to save the state.");
    } else {
        memcpy(saved->guid, FMU_GUID, FMU_GUID_SIZE);
        saved->size = size;
    }
    return saved;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *place)
{
    fmu_instance *fmu = (fmu_instance *)c;
    fmu_saved *saved;
    const char *text = "";
    size_t size;
    if (fmu == NULL || place == NULL) return fmu_refuse(fmu, "The place for the state is null.");
    if (*place != NULL && fmu_check_saved(fmu, *place) != fmi2OK) return fmi2Error;
    if (fmu->state.started && fmu_save_block(fmu, &text) != fmi2OK) return fmi2Error;
    size = sizeof *saved + strlen(text) + 1;
    saved = (fmu_saved *)*place;
    if (saved == NULL || saved->size != size) {
        saved = fmu_allocate_saved(fmu, size);
        if (saved == NULL) return fmi2Error;
        if (*place != NULL) fmu->release(*place);
        *place = saved;
    }
    memcpy(&saved->state, &fmu->state, sizeof fmu->state);
    memcpy(saved + 1, text, size - sizeof *saved);
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state)
{
    fmu_instance *fmu = (fmu_instance *)c;
    const fmu_saved *saved = (const fmu_saved *)state;
    if (fmu_check_saved(fmu, saved) != fmi2OK) return fmi2Error;
    if (saved->state.started && fmu_restore_block(fmu, (const char *)(saved + 1)) != fmi2OK) return fmi2Error;
    memcpy(&fmu->state, &saved->state, sizeof fmu->state);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *place)
{
    if (c == NULL) return fmi2Error;
    if (place != NULL && *place != NULL) {
        ((fmu_instance *)c)->release(*place);
        *place = NULL;
    }
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size)
{
    if (fmu_check_saved((fmu_instance *)c, state) != fmi2OK) return fmi2Error;
    if (size == NULL) return fmu_refuse((fmu_instance *)c, "The place for the size is null.");
    *size = ((const fmu_saved *)state)->size + sizeof(uint64_t);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
{
    fmu_instance *fmu = (fmu_instance *)c;
    const fmu_saved *saved = (const fmu_saved *)state;
    uint64_t checksum;
    if (fmu_check_saved(fmu, saved) != fmi2OK) return fmi2Error;
    if (bytes == NULL || size < saved->size + sizeof checksum) {
        return fmu_refuse(fmu, "The serialised state needs %lu bytes.", (unsigned long)(saved->size + sizeof checksum));
    }
    memcpy(bytes, saved, saved->size);
    checksum = fmu_checksum(bytes, saved->size);
    memcpy(bytes + saved->size, &checksum, sizeof checksum);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *place)
{
    fmu_instance *fmu = (fmu_instance *)c;
    fmu_saved *saved;
    uint64_t checksum;
    size_t stated = 0;
    if (fmu == NULL || place == NULL) return fmu_refuse(fmu, "The place for the state is null.");
    if (size >= FMU_GUID_SIZE && fmu_check_saved(fmu, bytes) != fmi2OK) return fmi2Error;
    if (size > sizeof *saved + sizeof checksum) memcpy(&stated, bytes + offsetof(fmu_saved, size), sizeof stated);
    if (stated == 0 || stated != size - sizeof checksum) {
        return fmu_refuse(fmu, "%lu bytes is the wrong size for this serialised state.", (unsigned long)size);
    }
    memcpy(&checksum, bytes + stated, sizeof checksum);
    if (checksum != fmu_checksum(bytes, stated) || bytes[stated - 1] != '\0') {
        return fmu_refuse(fmu, "The serialised state is damaged. Save it again.");
    }
    saved = fmu_allocate_saved(fmu, stated);
    if (saved == NULL) return fmi2Error;
    memcpy(saved, bytes, stated);
    *place = saved;
    return fmi2OK;
}
