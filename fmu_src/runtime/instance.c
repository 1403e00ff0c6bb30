/* The FMI 2.0 runtime: one instance and its messages. */

enum { FMU_MESSAGE_SIZE = 512 };

typedef enum { FMU_INSTANTIATED, FMU_INITIALIZING, FMU_RUNNING, FMU_TERMINATED, FMU_FAILED } fmu_mode;

/* All that changes during a run. It holds no pointer, so a copy of its bytes is a saved state. */
typedef struct {
    fmu_block block;
    fmu_value ports[FMU_END]; /* as the host sees them, by value reference */
    int64_t ticks;
    double until_tick; /* co-simulation: samples until the next tick is due */
    double start_time;
    double stop_time;
    double time;
    double event_time; /* model exchange: of the last tick */
    fmu_mode mode;
    bool started;     /* the block has been started with the parameters as they stand */
    bool pending;     /* the block's outputs wait for the end of their sample */
    bool inputs_held; /* they come from a step that spanned several ticks */
    bool tick_owed;   /* model exchange: the last tick is counted, but waits for its inputs */
#if FMU_TUNABLES
    bool tuned;    /* a tunable value has been set since the last tick */
    bool refusing; /* one that was given is not in force */
    bool complained[FMU_TUNABLES];
    fmu_value given[FMU_TUNABLES];
    fmu_value in_force[FMU_TUNABLES];
#endif
} fmu_state;

typedef struct {
    fmu_state state;
    fmi2Type type;
    fmi2CallbackLogger logger;
    fmi2CallbackAllocateMemory allocate;
    fmi2CallbackFreeMemory release;
    fmi2ComponentEnvironment environment;
    char *name;
    void *link; /* to a block that runs outside this binary */
    char objection[FMU_MESSAGE_SIZE]; /* of the block, to the tunable values that it last saw */
} fmu_instance;

/* The host takes the message as a format, in which # names a variable, so the text travels as an argument. */
static void fmu_log(fmi2CallbackLogger logger, fmi2ComponentEnvironment environment, const char *name,
                    fmi2Status status, const char *text)
{
    const char *category = status == fmi2Error ? FMU_ERROR_CATEGORY : FMU_WARNING_CATEGORY;
    char escaped[2 * FMU_MESSAGE_SIZE];
    size_t length = 0;
    for (; *text != '\0' && length + 2 < sizeof escaped; text++) {
        if (*text == '#') escaped[length++] = *text;
        escaped[length++] = *text;
    }
    escaped[length] = '\0';
    if (logger != NULL && length > 0) logger(environment, name, status, category, "%s", escaped);
}

static fmi2Status fmu_refuse(const fmu_instance *fmu, const char *format, ...)
{
    char message[FMU_MESSAGE_SIZE];
    va_list arguments;
    if (fmu == NULL) return fmi2Error;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fmu_log(fmu->logger, fmu->environment, fmu->name, fmi2Error, message);
    return fmi2Error;
}

static const fmu_field *fmu_field_of(size_t reference)
{
    const fmu_field *field = fmu_fields;
    while (reference >= field->first + field->count) field++;
    return field;
}

/* The name of a variable as in the model description. */
static void fmu_describe(size_t reference, char *name, size_t size)
{
    const fmu_field *field = fmu_field_of(reference);
    if (field->is_array) {
        snprintf(name, size, "%s[%lu]", field->name, (unsigned long)(reference - field->first + 1));
    } else {
        snprintf(name, size, "%s", field->name);
    }
}

static void fmu_copy_to_block(fmu_state *state, size_t first, size_t end)
{
    memcpy((char *)&state->block + first * sizeof(fmu_value), state->ports + first, (end - first) * sizeof(fmu_value));
}

static void fmu_copy_from_block(fmu_state *state, size_t first, size_t end)
{
    memcpy(state->ports + first, (char *)&state->block + first * sizeof(fmu_value), (end - first) * sizeof(fmu_value));
}
