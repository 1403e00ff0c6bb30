/* An FMI host with no Python in it, for the probe block: host GUID RESOURCES LIBRARY SCENARIO...
   With LINKED it is compiled together with the FMU's source; otherwise it loads LIBRARY. It prints the name of each
   scenario that passes. The value references come as macros. */

#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n%s\n", __LINE__, #condition, message), exit(1)))
#define OK(call) CHECK((call) == fmi2OK)
#define REFUSED(call) CHECK((call) == fmi2Error)

#define FUNCTIONS(X) \
    X(Instantiate) X(FreeInstance) X(SetupExperiment) X(EnterInitializationMode) X(ExitInitializationMode) \
    X(Terminate) X(Reset) X(GetReal) X(SetReal) X(GetInteger) X(SetInteger) X(GetBoolean) X(SetString) X(DoStep) \
    X(SetTime) X(NewDiscreteStates) X(GetDerivatives) X(CompletedIntegratorStep) X(GetFMUstate) X(SetFMUstate) \
    X(FreeFMUstate) X(SerializedFMUstateSize) X(SerializeFMUstate) X(DeSerializeFMUstate) X(SetDebugLogging)
#define DECLARE(name) static fmi2##name##TYPE *name;
FUNCTIONS(DECLARE)

static const char *guid, *resources;
static char message[2048], logged_name[64];
static int environment, blocks_held, allocations, allocation_limit = -1;

static void logger(void *given, const char *name, fmi2Status status, const char *category, const char *format, ...)
{
    va_list arguments;
    CHECK(given == &environment && status == fmi2Error && category != NULL && strcmp(format, "%s") == 0);
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    snprintf(logged_name, sizeof logged_name, "%s", name);
}

static void *allocate(size_t count, size_t size)
{
    if (allocations == allocation_limit) return NULL;
    allocations++, blocks_held++;
    return calloc(count, size);
}

static void release(void *memory)
{
    blocks_held -= memory != NULL;
    free(memory);
}

static const fmi2CallbackFunctions callbacks = {logger, allocate, release, NULL, &environment};

static void set_real(fmi2Component c, fmi2ValueReference reference, double value)
{
    OK(SetReal(c, &reference, 1, &value));
}

static void set_integer(fmi2Component c, fmi2ValueReference reference, int value)
{
    OK(SetInteger(c, &reference, 1, &value));
}

static double real(fmi2Component c, fmi2ValueReference reference)
{
    double value;
    OK(GetReal(c, &reference, 1, &value));
    return value;
}

static int integer(fmi2Component c, fmi2ValueReference reference)
{
    int value;
    OK(GetInteger(c, &reference, 1, &value));
    return value;
}

static fmi2Component initialize(fmi2Component c)
{
    CHECK(c != NULL);
    OK(SetupExperiment(c, fmi2False, 0, 0, fmi2False, 0));
    OK(EnterInitializationMode(c));
    OK(ExitInitializationMode(c));
    return c;
}

static fmi2Component instantiate(fmi2Type type, const fmi2CallbackFunctions *given)
{
    return Instantiate("probe", type, guid, resources, given, fmi2False, fmi2False);
}

static void steps(void)
{
    fmi2Component c = initialize(instantiate(fmi2CoSimulation, &callbacks));
    const int before = allocations;
    for (int k = 1; k <= 100; k++) {
        set_real(c, VR_u, k);
        OK(DoStep(c, (k - 1) * 1e-4, 1e-4, fmi2True));
        CHECK(integer(c, VR_count) == k && real(c, VR_seen) == k && real(c, VR_total) == k * (k + 1));
    }
    CHECK(allocations == before);
    OK(Terminate(c));
    FreeInstance(c);
}

static void events(void)
{
    fmi2Component c = initialize(instantiate(fmi2ModelExchange, &callbacks));
    fmi2EventInfo event = {0};
    set_real(c, VR_gain, 3);
    set_real(c, VR_u, 1);
    for (int k = 0; k < 100; k++) {
        OK(SetTime(c, event.nextEventTime + 1e-10));
        OK(GetDerivatives(c, NULL, 0));
        OK(NewDiscreteStates(c, &event));
        CHECK(event.nextEventTimeDefined && integer(c, VR_count) == k && real(c, VR_total) == 3 * k);
    }
    REFUSED(DoStep(c, 0, 1e-4, fmi2True));
    FreeInstance(c);
}

static void guid_is_checked(void)
{
    CHECK(Instantiate("probe", fmi2CoSimulation, "{other}", resources, &callbacks, 0, 0) == NULL);
    CHECK(strstr(message, "GUID") != NULL);
    CHECK(Instantiate("probe", fmi2CoSimulation, NULL, resources, &callbacks, 0, 0) == NULL);
}

static void arguments_are_copied(void)
{
    fmi2CallbackFunctions *given = memcpy(malloc(sizeof callbacks), &callbacks, sizeof callbacks);
    char *name = strcpy(malloc(16), "100%s%n");
    fmi2Component c = Instantiate(name, fmi2CoSimulation, guid, resources, given, fmi2False, fmi2False);
    memset(given, 0xff, sizeof *given), memset(name, 'x', 16);
    free(given), free(name);
    set_real(c, VR_limit, 1);
    OK(EnterInitializationMode(c));
    REFUSED(ExitInitializationMode(c));
    CHECK(strcmp(logged_name, "100%s%n") == 0 && strstr(message, "100%s above gain ##r1##") != NULL);
    FreeInstance(c);
}

static void null_callbacks(void)
{
    const fmi2CallbackFunctions none = {0}, half = {NULL, allocate, NULL, NULL, NULL};
    const fmi2CallbackFunctions *choices[] = {&none, &half, NULL};
    for (int k = 0; k < 3; k++) {
        fmi2Component c = initialize(instantiate(fmi2CoSimulation, choices[k]));
        fmi2FMUstate state = NULL;
        OK(GetFMUstate(c, &state));
        OK(FreeFMUstate(c, &state));
        set_integer(c, VR_pick, 2);
        REFUSED(DoStep(c, 0, 1e-4, fmi2True));
        FreeInstance(c);
    }
}

static void null_arguments(void)
{
    fmi2Component c = initialize(Instantiate(NULL, fmi2ModelExchange, guid, resources, &callbacks, 0, 0));
    fmi2FMUstate state = NULL;
    OK(GetReal(c, NULL, 0, NULL));
    OK(GetBoolean(c, NULL, 0, NULL));
    OK(SetString(c, NULL, 0, NULL));
    OK(SetDebugLogging(c, fmi2True, 0, NULL));
    OK(CompletedIntegratorStep(c, fmi2True, NULL, NULL));
    OK(FreeFMUstate(c, &state));
    REFUSED(SetReal(c, NULL, 1, NULL));
    REFUSED(NewDiscreteStates(c, NULL));
    REFUSED(GetFMUstate(c, NULL));
    REFUSED(SetFMUstate(c, NULL));
    REFUSED(DeSerializeFMUstate(c, NULL, 1000, &state));
    REFUSED(DoStep(NULL, 0, 1e-4, fmi2True));
    REFUSED(GetReal(NULL, NULL, 0, NULL));
    FreeInstance(NULL);
    FreeInstance(c);
}

static void no_memory(void)
{
    fmi2Component c = initialize(instantiate(fmi2CoSimulation, &callbacks));
    fmi2FMUstate state = NULL;
    allocation_limit = allocations;
    CHECK(instantiate(fmi2CoSimulation, &callbacks) == NULL && strstr(message, "memory") != NULL);
    REFUSED(GetFMUstate(c, &state));
    allocation_limit = -1;
    FreeInstance(c);
}

static void faults(void)
{
    const int picks[] = {2, -3, 2147483647, -2147483647 - 1, 0};
    fmi2Component c = instantiate(fmi2CoSimulation, &callbacks);
    for (int k = 0; k < 5; k++) {
        initialize(c);
        set_integer(c, VR_pick, picks[k]);
        set_real(c, VR_v1, -1);
        REFUSED(DoStep(c, 0, 1e-3, fmi2True));
        CHECK(strstr(message, picks[k] ? "index" : "division") != NULL && strstr(message, "probes.py, line") != NULL);
        OK(Reset(c));
    }
    OK(DoStep(initialize(c), 0, 1e-4, fmi2True));
    CHECK(integer(c, VR_count) == 1);
    FreeInstance(c);
}

static void saved_states(void)
{
    fmi2Component c = instantiate(fmi2CoSimulation, &callbacks);
    fmi2FMUstate state = NULL, copy = NULL;
    size_t size;
    char *bytes;
    OK(GetFMUstate(c, &state));
    OK(DoStep(initialize(c), 0, 3e-4, fmi2False));
    OK(GetFMUstate(c, &state)); /* in place of the earlier one */
    OK(SerializedFMUstateSize(c, state, &size));
    bytes = malloc(size + 1);
    REFUSED(SerializeFMUstate(c, state, bytes, size - 1));
    OK(SerializeFMUstate(c, state, bytes + 1, size)); /* unaligned */
    for (size_t cut = 1; cut < size; cut++) {
        char *part = memcpy(malloc(cut), bytes + 1, cut);
        REFUSED(DeSerializeFMUstate(c, part, cut, &copy));
        free(part);
        bytes[cut] ^= 0x40;
        REFUSED(DeSerializeFMUstate(c, bytes + 1, size, &copy));
        bytes[cut] ^= 0x40;
    }
    OK(DeSerializeFMUstate(c, bytes + 1, size, &copy));
    free(bytes);
    OK(DoStep(c, 3e-4, 5e-4, fmi2False));
    OK(SetFMUstate(c, copy));
    OK(DoStep(c, 3e-4, 1e-4, fmi2False));
    CHECK(integer(c, VR_count) == 4);
    OK(FreeFMUstate(c, &state));
    OK(FreeFMUstate(c, &copy));
    FreeInstance(c);
}

/* Time is summed, and the step is given as it is or as a difference of two times. */
static void hour(void)
{
    for (int differences = 0; differences < 2; differences++) {
        fmi2Component c = initialize(instantiate(fmi2CoSimulation, &callbacks));
        double time = 0;
        for (int k = 1; k <= 36000000; k++) {
            const double next = time + 1e-4;
            OK(DoStep(c, time, differences ? next - time : 1e-4, fmi2True));
            CHECK(integer(c, VR_count) == k);
            time = next;
        }
        FreeInstance(c);
    }
}

#define SCENARIOS(X) \
    X(steps) X(events) X(guid_is_checked) X(arguments_are_copied) X(null_callbacks) X(null_arguments) X(no_memory) \
    X(faults) X(saved_states) X(hour)

int main(int count, char **words)
{
    guid = words[1];
    resources = words[2];
    for (int k = 4; k < count; k++) {
#ifdef LINKED
#define BIND(name) name = fmi2##name;
#else
        void *library = dlopen(words[3], RTLD_NOW | RTLD_LOCAL);
        CHECK(library != NULL);
#define BIND(name) CHECK((*(void **)&name = dlsym(library, "fmi2" #name)) != NULL);
#endif
        FUNCTIONS(BIND)
#define RUN(name) if (strcmp(words[k], #name) == 0) name(), puts(#name);
        SCENARIOS(RUN)
        CHECK(blocks_held == 0);
#ifndef LINKED
        dlclose(library);
#endif
    }
    return 0;
}
