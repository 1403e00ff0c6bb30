/* Unicorn's hook for each basic block that it runs. In Python it would be a hundred times as slow. */

#include <stdint.h>

/* `counts` has one place for each halfword of `code`, which is loaded at address 0. */
typedef struct {
    const uint16_t *code;
    uint32_t *counts;
    uint64_t total;
} Counter;

__attribute__((visibility("default"))) void count_block(void *engine, uint64_t address, uint32_t size, Counter *counter)
{
    uint32_t instructions = 0;
    (void)engine;
    /* A Thumb instruction takes two halfwords if the first starts with the bits 11101, 11110 or 11111. */
    for (uint64_t k = address / 2; k < (address + size) / 2; k += counter->code[k] >= 0xE800 ? 2 : 1) instructions++;
    counter->counts[address / 2] += instructions;
    counter->total += instructions;
}
