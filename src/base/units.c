#include "base/units.h"

#include <stddef.h>
#include <string.h>

enum { MAX_SPELLINGS = 6 };

typedef struct length_unit {
    double millimetres;
    const char *symbol;
    const char *words[MAX_SPELLINGS];
} length_unit;

static const length_unit UNITS[] = {
    {1e-6, "nm", {"nanometre", "nanometer"}},
    {1e-3, "um", {"micrometre", "micrometer", "micron", "\xC2\xB5m", "\xCE\xBCm"}},
    {1.0, "mm", {"millimetre", "millimeter"}},
    {10.0, "cm", {"centimetre", "centimeter"}},
    {100.0, "dm", {"decimetre", "decimeter"}},
    {1e3, "m", {"metre", "meter"}},
    {1e6, "km", {"kilometre", "kilometer"}},
    {25.4e-6, "uin", {"microinch", "microinches"}},
    {25.4e-3, "mil", {"mil", "thou"}},
    {25.4, "in", {"inch", "inches"}},
    {304.8, "ft", {"foot", "feet"}},
    {914.4, "yd", {"yard"}},
    {1609344.0, "mi", {"mile"}},
};

enum { UNIT_COUNT = sizeof UNITS / sizeof *UNITS };

/* What follows `word` at the start of `name`, or NULL. Not strncasecmp(), which follows the locale. */
static const char *after_word(const char *name, const char *word)
{
    for (; *word; name++, word++)
        if (*name != *word && !(*name >= 'A' && *name <= 'Z' && *name - 'A' + 'a' == *word))
            return NULL;
    return name;
}

static const length_unit *find_unit(const char *name)
{
    for (size_t i = 0; name && i < UNIT_COUNT; i++) {
        const char *rest = after_word(name, UNITS[i].symbol);
        if (rest && !*rest)
            return &UNITS[i];
        for (size_t w = 0; w < MAX_SPELLINGS && UNITS[i].words[w]; w++) {
            rest = after_word(name, UNITS[i].words[w]);
            if (rest && (!*rest || strcmp(rest, "s") == 0 || strcmp(rest, "S") == 0))
                return &UNITS[i];
        }
    }
    return NULL;
}

bool unit_millimetres(const char *name, double *mm)
{
    const length_unit *unit = find_unit(name);
    if (unit)
        *mm = unit->millimetres;
    return unit != NULL;
}

const char *unit_canonical(const char *name)
{
    const length_unit *unit = find_unit(name);
    return unit ? unit->symbol : NULL;
}

const char *unit_names(void)
{
    return "nm, um, mm, cm, dm, m, km, uin, mil, in, ft, yd, mi";
}
