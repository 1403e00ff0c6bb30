/* The FMI 2.0 runtime: saved and serialised states. */

typedef struct {
    char guid[sizeof FMU_GUID];
    fmu_state state;
} fmu_saved;

/* Serialised, a saved state is its bytes followed by their checksum. */
#define FMU_SERIALIZED_SIZE (sizeof(fmu_saved) + sizeof(uint64_t))

/* FNV-1a. */
static uint64_t fmu_checksum(const fmi2Byte *bytes)
{
    uint64_t hash = UINT64_C(14695981039346656037);
    for (size_t k = 0; k < sizeof(fmu_saved); k++) hash = (hash ^ (unsigned char)bytes[k]) * UINT64_C(1099511628211);
    return hash;
}

static fmi2Status fmu_check_saved(const fmu_instance *fmu, const void *saved)
{
    if (fmu != NULL && saved != NULL && memcmp(saved, FMU_GUID, sizeof FMU_GUID) == 0) return fmi2OK;
    return fmu_refuse(fmu, "The state is null or comes from another model. Save it again with this FMU.");
}

static fmi2Status fmu_allocate_saved(const fmu_instance *fmu, fmi2FMUstate *saved)
{
    *saved = fmu->allocate(1, sizeof(fmu_saved));
    if (*saved == NULL) return fmu_refuse(fmu, "There is not enough memory to save the state.");
    memcpy(*saved, FMU_GUID, sizeof FMU_GUID);
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu == NULL || saved == NULL) return fmu_refuse(fmu, "The place for the state is null.");
    if ((*saved == NULL ? fmu_allocate_saved(fmu, saved) : fmu_check_saved(fmu, *saved)) != fmi2OK) return fmi2Error;
    memcpy(&((fmu_saved *)*saved)->state, &fmu->state, sizeof fmu->state);
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved)
{
    fmu_instance *fmu = (fmu_instance *)c;
    if (fmu_check_saved(fmu, saved) != fmi2OK) return fmi2Error;
    memcpy(&fmu->state, &((fmu_saved *)saved)->state, sizeof fmu->state);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    if (c == NULL) return fmi2Error;
    if (saved != NULL && *saved != NULL) {
        ((fmu_instance *)c)->release(*saved);
        *saved = NULL;
    }
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size)
{
    if (fmu_check_saved((fmu_instance *)c, saved) != fmi2OK) return fmi2Error;
    if (size == NULL) return fmu_refuse((fmu_instance *)c, "The place for the size is null.");
    *size = FMU_SERIALIZED_SIZE;
    return fmi2OK;
}

static fmi2Status fmu_check_size(const fmu_instance *fmu, const void *bytes, size_t size)
{
    if (bytes != NULL && size == FMU_SERIALIZED_SIZE) return fmi2OK;
    return fmu_refuse(fmu, "A serialised state of this model has %lu bytes, not %lu.",
                      (unsigned long)FMU_SERIALIZED_SIZE, (unsigned long)(bytes == NULL ? 0 : size));
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[], size_t size)
{
    fmu_instance *fmu = (fmu_instance *)c;
    uint64_t checksum;
    if (fmu_check_saved(fmu, saved) != fmi2OK) return fmi2Error;
    if (fmu_check_size(fmu, bytes, size < FMU_SERIALIZED_SIZE ? size : FMU_SERIALIZED_SIZE) != fmi2OK) return fmi2Error;
    memcpy(bytes, saved, sizeof(fmu_saved));
    checksum = fmu_checksum(bytes);
    memcpy(bytes + sizeof(fmu_saved), &checksum, sizeof checksum);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *saved)
{
    fmu_instance *fmu = (fmu_instance *)c;
    uint64_t checksum;
    if (fmu == NULL || saved == NULL) return fmu_refuse(fmu, "The place for the state is null.");
    if (fmu_check_size(fmu, bytes, size) != fmi2OK || fmu_check_saved(fmu, bytes) != fmi2OK) return fmi2Error;
    memcpy(&checksum, bytes + sizeof(fmu_saved), sizeof checksum);
    if (checksum != fmu_checksum(bytes)) return fmu_refuse(fmu, "The serialised state is damaged. Save it again.");
    if (fmu_allocate_saved(fmu, saved) != fmi2OK) return fmi2Error;
    memcpy(*saved, bytes, sizeof(fmu_saved));
    return fmi2OK;
}
