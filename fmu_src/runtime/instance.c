/* The FMI 2.0 runtime: one instance, its start-up and its clock. */

/* Both members take 8 bytes, so the ports lie alike here and at the start of the block's struct. */
typedef union {
    double real;
    int64_t integer;
} fmu_value;

typedef enum { FMU_INSTANTIATED, FMU_INITIALIZING, FMU_RUNNING, FMU_TERMINATED, FMU_FAILED } fmu_mode;

/* All that changes during a run. It holds no pointer, so a copy of its bytes is a saved state. */
typedef struct {
    fmu_block block;
    fmu_value ports[FMU_END]; /* as the host sees them, by value reference */
    int64_t ticks;
    double until_tick; /* co-simulation: samples until the next tick is due */
    double start_time;
    double time;
    fmu_mode mode;
    bool started;     /* the block has been started with the parameters as they stand */
    bool pending;     /* the block's outputs wait for the end of their sample */
    bool inputs_held; /* they come from a step that spanned several ticks */
} fmu_state;

typedef struct {
    fmu_state state;
    fmi2Type type;
    fmi2CallbackLogger logger;
    fmi2CallbackAllocateMemory allocate;
    fmi2CallbackFreeMemory release;
    fmi2ComponentEnvironment environment;
    char *name;
} fmu_instance;

enum { FMU_MESSAGE_SIZE = 512 };

/* A tick counts as due within this fraction of a sample, since hosts' times are rounded. */
#define FMU_TOLERANCE 1e-3
/* More ticks than this in one call would look like a hung host. */
#define FMU_MAX_TICKS_AT_ONCE 1e9

/* The host takes the message as a format, in which # names a variable, so the text travels as an argument. */
static void fmu_log(fmi2CallbackLogger logger, fmi2ComponentEnvironment environment, const char *name, const char *text)
{
    char escaped[2 * FMU_MESSAGE_SIZE];
    size_t length = 0;
    for (; *text != '\0' && length + 2 < sizeof escaped; text++) {
        if (*text == '#') escaped[length++] = *text;
        escaped[length++] = *text;
    }
    escaped[length] = '\0';
    if (logger != NULL) logger(environment, name, fmi2Error, FMU_LOG_CATEGORY, "%s", escaped);
}

static fmi2Status fmu_refuse(const fmu_instance *fmu, const char *format, ...)
{
    char message[FMU_MESSAGE_SIZE];
    va_list arguments;
    if (fmu == NULL) return fmi2Error;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fmu_log(fmu->logger, fmu->environment, fmu->name, message);
    return fmi2Error;
}

static fmi2Status fmu_report_fault(fmu_instance *fmu, const py_fault *fault)
{
    char message[FMU_MESSAGE_SIZE];
    size_t length = 0, used = 0;
    for (const char *letter = fault->message; *letter != '\0' && length + 32 < sizeof message; letter++) {
        if (*letter == '\001' && used < sizeof fault->values / sizeof fault->values[0]) {
            length += (size_t)snprintf(message + length, 32, "%.10g", fault->values[used++]);
        } else {
            message[length++] = *letter;
        }
    }
    message[length] = '\0';
    fmu->state.mode = FMU_FAILED;
    return fmu_refuse(fmu, "%s (%s, line %d)", message, fault->file, fault->line);
}

/* The name of a variable as in the model description. */
static const fmu_field *fmu_describe(size_t reference, char *name, size_t size)
{
    const fmu_field *field = fmu_fields;
    while (reference >= field->first + field->count) field++;
    if (field->is_array) {
        snprintf(name, size, "%s[%lu]", field->name, (unsigned long)(reference - field->first + 1));
    } else {
        snprintf(name, size, "%s", field->name);
    }
    return field;
}

static void fmu_copy_to_block(fmu_state *state, size_t first, size_t end)
{
    memcpy((char *)&state->block + first * sizeof(fmu_value), state->ports + first, (end - first) * sizeof(fmu_value));
}

static void fmu_copy_from_block(fmu_state *state, size_t first, size_t end)
{
    memcpy(state->ports + first, (char *)&state->block + first * sizeof(fmu_value), (end - first) * sizeof(fmu_value));
}

static void fmu_reset(fmu_state *state)
{
    memset(state, 0, sizeof *state);
    block_defaults(&state->block);
    fmu_copy_from_block(state, 0, FMU_END);
}

static fmi2Status fmu_check_parameters(const fmu_instance *fmu, bool quiet)
{
    const fmu_value *ports = fmu->state.ports;
    for (size_t k = 0; k < sizeof fmu_fields / sizeof fmu_fields[0]; k++) {
        const fmu_field *field = &fmu_fields[k];
        if (field->first < FMU_REAL_PARAMETERS) continue;
        for (size_t reference = field->first; reference < field->first + field->count; reference++) {
            const bool is_real = reference < FMU_INTEGER_PARAMETERS;
            const double value = is_real ? ports[reference].real : (double)ports[reference].integer;
            char name[128];
            if (value >= field->minimum && value <= field->maximum && fabs(value) < HUGE_VAL) continue;
            if (quiet) return fmi2Error;
            fmu_describe(reference, name, sizeof name);
            return fmu_refuse(fmu, "%s = %g is out of range: it must be %s.", name, value, field->range);
        }
    }
    if (ports[FMU_SAMPLE_TIME].real > 0.0) return fmi2OK;
    return quiet ? fmi2Error : fmu_refuse(fmu, "sample_time = %g must be above 0 s.", ports[FMU_SAMPLE_TIME].real);
}

/* Starts the block with the parameters as they stand. A quiet attempt, made while the host may still be setting
   them one by one, leaves no trace if it fails. */
static fmi2Status fmu_start(fmu_instance *fmu, bool quiet)
{
    fmu_state *state = &fmu->state;
    py_fault fault;
    if (state->started) return fmi2OK;
    if (fmu_check_parameters(fmu, quiet) != fmi2OK) {
        if (!quiet) state->mode = FMU_FAILED;
        return fmi2Error;
    }
    memset(&fault, 0, sizeof fault);
    memset(&state->block, 0, sizeof state->block);
    block_defaults(&state->block);
    fmu_copy_to_block(state, FMU_REAL_PARAMETERS, FMU_END);
    block_start(&state->block, &fault);
    if (fault.message != NULL) return quiet ? fmi2Error : fmu_report_fault(fmu, &fault);
    fmu_copy_from_block(state, FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS);
    state->started = true;
    return fmi2OK;
}

static void fmu_publish(fmu_state *state)
{
    if (!state->pending) return;
    fmu_copy_from_block(state, FMU_REAL_OUTPUTS, FMU_REAL_PARAMETERS);
#if FMU_HAS_STATUS
    if (state->inputs_held) state->ports[FMU_STATUS].integer |= FMU_INPUTS_HELD;
#endif
    state->pending = false;
}

/* Runs this many ticks on the inputs as they stand. Each first shows the outputs of the one before. */
static fmi2Status fmu_run(fmu_instance *fmu, double ticks)
{
    fmu_state *state = &fmu->state;
    py_fault fault;
    if (!(ticks <= FMU_MAX_TICKS_AT_ONCE)) {
        return fmu_refuse(fmu, "One step spans %g ticks. Make the step as long as sample_time.", ticks);
    }
    memset(&fault, 0, sizeof fault);
    for (double left = ticks; left > 0.0; left--) {
        fmu_publish(state);
        fmu_copy_to_block(state, FMU_REAL_INPUTS, FMU_REAL_OUTPUTS);
        block_tick(&state->block, &fault);
        if (fault.message != NULL) return fmu_report_fault(fmu, &fault);
        state->ticks++;
        state->pending = true;
        state->inputs_held = ticks > 1.0;
    }
    return fmi2OK;
}

/* Whether the instance may advance. OpenModelica sets parameters after initialisation, hence the late start. */
static fmi2Status fmu_ready(fmu_instance *fmu, fmi2Type type, const char *call)
{
    if (fmu == NULL) return fmi2Error;
    if (fmu->type != type) return fmu_refuse(fmu, "%s belongs to the other FMI interface than this instance.", call);
    if (fmu->state.mode != FMU_RUNNING) {
        return fmu_refuse(fmu, "%s needs an instance that is initialised and has neither failed nor terminated.", call);
    }
    return fmu_start(fmu, false);
}
