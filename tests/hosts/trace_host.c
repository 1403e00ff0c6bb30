/* A co-simulation host for any system. It plays job.bin (see traces.py) to an FMU's library and writes the outputs to
   trace.bin. Then it sets a bad parameter, and writes what the FMU logs to message.txt. Its logger is the runner's,
   from the library STEPPER. With MODELS(X), the FMUs and that logger are linked in, and the job names one of them. */

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

#define FUNCTIONS(X, model) \
    X(model, Instantiate) X(model, SetupExperiment) X(model, EnterInitializationMode) \
    X(model, ExitInitializationMode) X(model, SetReal) X(model, GetReal) X(model, GetInteger) X(model, DoStep) \
    X(model, Reset) X(model, FreeInstance)
#define POINTER(model, name) static fmi2##name##TYPE *name;
FUNCTIONS(POINTER, )

static struct {
    char library[128], guid[64];
    double step;
    uint32_t ticks, inputs, outputs, status, sample_time, unused;
} job;
static char message[1024];
static struct { int64_t capacity; char *text; } log_place = {sizeof message, message};
static fmi2CallbackLogger logger;

#ifdef MODELS
#define DECLARE(model, name) fmi2##name##TYPE model##_fmi2##name;
#define DECLARE_MODEL(model) FUNCTIONS(DECLARE, model)
MODELS(DECLARE_MODEL)
void keep_message(void *, fmi2String, fmi2Status, fmi2String, fmi2String, ...);

static int bind(void)
{
#define BIND(model, name) name = model##_fmi2##name;
#define BIND_MODEL(model) if (strcmp(job.library, #model) == 0) { FUNCTIONS(BIND, model) }
    MODELS(BIND_MODEL)
    logger = keep_message;
    return Instantiate != NULL;
}
#else
#ifdef _WIN32
__declspec(dllimport) void *LoadLibraryA(const char *);
__declspec(dllimport) void *GetProcAddress(void *, const char *);
#define load LoadLibraryA
#define find GetProcAddress
#define main entry /* There is no C start-up code. */
#else
#include <dlfcn.h>
#define load(path) dlopen(path, RTLD_NOW)
#define find dlsym
#endif

static int bind(void)
{
    void *library = load(job.library), *stepper = load(STEPPER);
    if (library == NULL || stepper == NULL) return 0;
#define BIND(model, name) if ((name = (fmi2##name##TYPE *)find(library, "fmi2" #name)) == NULL) return 0;
    FUNCTIONS(BIND, )
    logger = (fmi2CallbackLogger)find(stepper, "keep_message");
    return logger != NULL;
}
#endif

static int play(FILE *in, FILE *out)
{
    const fmi2CallbackFunctions callbacks = {logger, NULL, NULL, NULL, &log_place};
    const size_t count = job.inputs + job.outputs;
    const double bad = -1.25e-10;
    fmi2ValueReference *references = calloc(count, sizeof *references);
    double *values = calloc(count + 1, sizeof *values);
    fmi2Component c = Instantiate("trace", fmi2CoSimulation, job.guid, "file:///nowhere", &callbacks, 0, 0);
    if (c == NULL || fread(references, sizeof *references, count, in) != count) return 3;
    if (SetupExperiment(c, 0, 0, 0, 0, 0) || EnterInitializationMode(c) || ExitInitializationMode(c)) return 4;
    for (uint32_t tick = 0; tick < job.ticks; tick++) {
        fmi2Integer status;
        if (fread(values, sizeof *values, job.inputs, in) != job.inputs || SetReal(c, references, job.inputs, values) ||
            DoStep(c, tick * job.step, job.step, 1) || GetReal(c, references + job.inputs, job.outputs, values) ||
            GetInteger(c, &job.status, 1, &status)) {
            return 5;
        }
        values[job.outputs] = status;
        fwrite(values, sizeof *values, job.outputs + 1, out);
    }
    if (Reset(c) || SetReal(c, &job.sample_time, 1, &bad) || EnterInitializationMode(c)) return 6;
    if (ExitInitializationMode(c) != fmi2Error) return 7;
    FreeInstance(c);
    free(references), free(values);
    return 0;
}

int main(void)
{
    FILE *in = fopen("job.bin", "rb"), *out = fopen("trace.bin", "wb"), *said = fopen("message.txt", "wb");
    const int code = fread(&job, sizeof job, 1, in) != 1 ? 1 : !bind() ? 2 : play(in, out);
    fwrite(message, 1, strlen(message), said);
    fclose(in), fclose(out), fclose(said);
    return code;
}
