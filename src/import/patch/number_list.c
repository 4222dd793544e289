#include "import/patch/number_list.h"

#include "base/context.h"
#include "import/text/source_text.h"

#include <nettle/base64.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { QUOTED_LENGTH = 40, NUMBERS_BETWEEN_CHECKS = 1 << 18 };

static const char BLANKS[] = " \t\n\r\f\v";

static size_t count_words(const char *text)
{
    size_t count = 0;
    for (text += strspn(text, BLANKS); *text; text += strspn(text, BLANKS)) {
        text += strcspn(text, BLANKS);
        count++;
    }
    return count;
}

static cadkl_status allocate(const model_builder *model, arena *pool, size_t count, number_list *out)
{
    if (count > NUMBERS_BETWEEN_CHECKS)
        PROPAGATE(context_require_memory(model->context, (double)count * sizeof(double), model->path,
                                         "coarsen the patch", model->err));
    *out = (number_list){count, ARENA_NEW(pool, double, count)};
    return out->values ? CADKL_OK : FAIL_MEMORY(model->err);
}

static bool parse_word(const char *word, size_t length, double *value)
{
    char *end = NULL;
    *value = strtod(word, &end);
    if (end != word && *end == '/' && end + 1 < word + length)
        *value /= strtod(end + 1, &end);
    return end == word + length && fabs(*value) <= LARGEST_NUMBER;
}

cadkl_status number_list_parse(const model_builder *model, arena *pool, const char *text, size_t line,
                               number_list *out)
{
    PROPAGATE(allocate(model, pool, count_words(text), out));
    const char *word = text;
    for (size_t i = 0; i < out->count; i++) {
        word += strspn(word, BLANKS);
        const size_t length = strcspn(word, BLANKS);
        if (!parse_word(word, length, &out->values[i]))
            return MODEL_REFUSE(model, "line %zu: '%.*s' is not a finite number below %g; %s",
                                line + source_line(text, word) - 1,
                                length < QUOTED_LENGTH ? (int)length : QUOTED_LENGTH, word, LARGEST_NUMBER,
                                memchr(word, ',', length) ? "write decimal points, and blanks between numbers"
                                                          : "correct it, or export the file again");
        word += length;
        if (i % NUMBERS_BETWEEN_CHECKS == 0)
            PROPAGATE(context_check(model->context, model->err));
    }
    return CADKL_OK;
}

typedef enum item_kind { ITEM_FLOAT, ITEM_SIGNED, ITEM_UNSIGNED } item_kind;

typedef struct item_format {
    const char *name;
    item_kind kind;
    size_t bytes;
} item_format;

static const item_format ITEM_FORMATS[] = {{"b64float64", ITEM_FLOAT, 8},
                                           {"b64float32", ITEM_FLOAT, 4},
                                           {"b64int64", ITEM_SIGNED, 8},
                                           {"b64int32", ITEM_SIGNED, 4},
                                           {"b64int16", ITEM_SIGNED, 2},
                                           {"b64int8", ITEM_SIGNED, 1},
                                           {"b64uint64", ITEM_UNSIGNED, 8},
                                           {"b64uint32", ITEM_UNSIGNED, 4},
                                           {"b64uint16", ITEM_UNSIGNED, 2},
                                           {"b64uint8", ITEM_UNSIGNED, 1},
                                           {NULL, ITEM_FLOAT, 0}};

static double item_value(const item_format *format, const uint8_t *bytes)
{
    const bool negative = format->kind == ITEM_SIGNED && bytes[format->bytes - 1] >= 0x80;
    uint64_t bits = negative ? UINT64_MAX : 0;
    for (size_t i = format->bytes; i > 0; i--)
        bits = bits << 8U | bytes[i - 1];
    if (format->kind != ITEM_FLOAT)
        return negative ? -(double)(0 - bits) : (double)bits;
    const union {
        uint64_t bits;
        double value;
    } wide = {bits};
    const union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    return format->bytes == sizeof(double) ? wide.value : narrow.value;
}

static cadkl_status decode_items(const model_builder *model, arena *pool, const char *text,
                                 const item_format *format, size_t line, uint8_t *bytes, number_list *out)
{
    struct base64_decode_ctx state;
    size_t size = 0;
    base64_decode_init(&state);
    if (!base64_decode_update(&state, &size, bytes, strlen(text), text) || size % format->bytes)
        return MODEL_REFUSE(model, "line %zu: the text is not whole %s data; export the file again", line,
                            format->name);
    PROPAGATE(allocate(model, pool, size / format->bytes, out));
    for (size_t i = 0; i < out->count; i++) {
        out->values[i] = item_value(format, bytes + i * format->bytes);
        if (!(fabs(out->values[i]) <= LARGEST_NUMBER))
            return MODEL_REFUSE(
                model, "line %zu: number %zu is %g, not a finite number below %g; export the file again",
                line, i + 1, out->values[i], LARGEST_NUMBER);
    }
    return CADKL_OK;
}

cadkl_status number_list_decode(const model_builder *model, arena *pool, const char *text, const char *format,
                                size_t line, number_list *out)
{
    const item_format *item = ITEM_FORMATS;
    while (item->name && strcasecmp(item->name, format) != 0)
        item++;
    if (!item->name)
        return MODEL_REFUSE(model, "line %zu: the number format '%.40s' is unknown; use ascii or b64float64",
                            line, format);
    uint8_t *bytes = malloc(BASE64_DECODE_LENGTH(strlen(text)) + 1);
    if (!bytes)
        return FAIL_MEMORY(model->err);
    const cadkl_status status = decode_items(model, pool, text, item, line, bytes, out);
    free(bytes);
    return status;
}

bool number_is_whole(double value, double low, double high)
{
    return value >= low && value <= high && value == floor(value);
}
