/* Random integers for the designer, from the Philox counter generator. */
#ifndef PMSTSK_CODE_DRAW_H
#define PMSTSK_CODE_DRAW_H

#include <Random123/philox.h>
#include <stdint.h>

typedef struct {
    philox4x32_key_t key;
    uint64_t drawn;
    philox4x32_ctr_t values;
} pmstsk_dice;

static inline pmstsk_dice pmstsk_dice_seeded(uint64_t seed)
{
    return (pmstsk_dice){.key = {{(uint32_t)seed, (uint32_t)(seed >> 32)}}};
}

static inline uint32_t pmstsk_draw(pmstsk_dice *dice)
{
    if (dice->drawn % 4 == 0) {
        const philox4x32_ctr_t counter = {
            {(uint32_t)dice->drawn, (uint32_t)(dice->drawn >> 32), 0, 0}};
        dice->values = philox4x32(counter, dice->key);
    }
    return dice->values.v[dice->drawn++ % 4];
}

static inline int pmstsk_draw_below(pmstsk_dice *dice, int limit)
{
    return (int)((uint64_t)pmstsk_draw(dice) * (uint64_t)limit >> 32);
}

/* Above 0 and below 1. */
static inline double pmstsk_draw_fraction(pmstsk_dice *dice)
{
    return (pmstsk_draw(dice) + 0.5) * 0x1p-32;
}

#endif
