
/* Appended to a translated Rig. */
#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

typedef struct {
    double outputs[10];
    double values[4];
    int64_t line;
    char file[64];
    char message[256];
} outcome;

EXPORT void run(const double *inputs, outcome *result)
{
    Bench *block = (Bench *)calloc(1, sizeof *block);
    py_fault fault;
    memset(&fault, 0, sizeof fault);
    memset(result, 0, sizeof *result);
    block_defaults(block);
    block->which = (int64_t)inputs[0];
    block->x = inputs[1];
    block->y = inputs[2];
    block->i = (int64_t)inputs[3];
    block->j = (int64_t)inputs[4];
    block_start(block, &fault);
    block_tick(block, &fault);
    result->outputs[0] = block->r;
    result->outputs[5] = (double)block->c;
    for (int k = 0; k < 4; k++) {
        result->outputs[1 + k] = block->a[k];
        result->outputs[6 + k] = (double)block->n[k];
    }
    if (fault.message != NULL) {
        memcpy(result->values, fault.values, sizeof fault.values);
        result->line = fault.line;
        strncpy(result->file, fault.file, sizeof result->file - 1);
        strncpy(result->message, fault.message, sizeof result->message - 1);
    }
    free(block);
}

#ifdef WITH_MAIN
int main(void)
{
    double inputs[5];
    outcome result;
    while (fread(inputs, sizeof inputs, 1, stdin) == 1) {
        run(inputs, &result);
        fwrite(&result, sizeof result, 1, stdout);
    }
    return 0;
}
#endif
