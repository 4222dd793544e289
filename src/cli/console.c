#include "console.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 24, STAGE_WIDTH = 40 };

static const double BAR_DELAY = 0.25; /* a run that is over at once shows no bar */
static const double BAR_INTERVAL = 0.1;

/* There is one terminal, so there is one of these. */
static struct {
    bool quiet, bar_shown, json_incomplete;
    double next_bar;
    cJSON *warnings;
} console;

double console_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Bytes of the UTF-8 character at `text`; 0 where it is malformed or a control character. */
static size_t printable_length(const unsigned char *text)
{
    static const unsigned LEAST_CODE[] = {0, 0, 0xA0, 0x800, 0x10000};
    if (text[0] < 0x80)
        return text[0] >= ' ' && text[0] != 0x7F;
    if (text[0] < 0xC0 || text[0] >= 0xF8)
        return 0;
    const size_t length = 2U + (text[0] >= 0xE0) + (text[0] >= 0xF0);
    unsigned code = text[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3FU);
    }
    const bool surrogate = code >= 0xD800 && code < 0xE000;
    const bool reorders_text = (code >= 0x202A && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    return code >= LEAST_CODE[length] && code <= 0x10FFFF && !surrogate && !reorders_text ? length : 0;
}

/* In JSON a stray byte is read as Latin-1, so that the whole stays valid UTF-8. */
static void write_harmless(FILE *stream, const char *text, bool in_json)
{
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        const size_t length = printable_length(at);
        if (length)
            fwrite(at, 1, length, stream);
        else
            fprintf(stream, in_json ? "\\u%04x" : "\\x%02x", *at);
        at += length ? length : 1;
    }
    fputc('\n', stream);
}

void console_clear_progress(void)
{
    if (console.bar_shown)
        fputs("\r\033[K", stderr);
    console.bar_shown = false;
    (void)fflush(stderr);
}

static void show_progress(const char *stage, double fraction, void *user)
{
    (void)user;
    const double now = console_seconds();
    if (now < console.next_bar)
        return;
    console.next_bar = now + BAR_INTERVAL;
    const double done = fmin(fmax(fraction, 0.0), 1.0);
    char bar[BAR_WIDTH + 1] = "";
    memset(bar, '.', BAR_WIDTH);
    memset(bar, '#', (size_t)(done * BAR_WIDTH));
    char line[BAR_WIDTH + STAGE_WIDTH + 16];
    (void)snprintf(line, sizeof line, "[%s] %3.0f%% %.*s", bar, 100.0 * done, STAGE_WIDTH, stage);
    /* A line that wrapped could not be erased. */
    struct winsize window = {0};
    const int room = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col ? window.ws_col - 1 : 79;
    fprintf(stderr, "\r%.*s\033[K", room, line);
    (void)fflush(stderr);
    console.bar_shown = true;
}

void console_say(const char *kind, const char *message)
{
    console_clear_progress();
    fprintf(stderr, "cadkl: %s: ", kind);
    write_harmless(stderr, message, false);
}

/* A step that is repeated does not repeat its warnings. */
void console_warn(const char *message)
{
    for (const cJSON *said = console.warnings ? console.warnings->child : NULL; said; said = said->next)
        if (strcmp(said->valuestring, message) == 0)
            return;

    if (console.warnings && !cJSON_AddItemToArray(console.warnings, cJSON_CreateString(message)))
        console.json_incomplete = true;
    if (!console.quiet)
        console_say("warning", message);
}

static void show_warning(const char *message, void *user)
{
    (void)user;
    console_warn(message);
}

void console_attach(invocation *call, bool quiet)
{
    console.quiet = quiet;
    console.next_bar = console_seconds() + BAR_DELAY;
    console.warnings = cJSON_CreateArray();
    cadkl_context_set_warning(call->context, show_warning, NULL);
    const char *terminal = getenv("TERM");
    if (!quiet && isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0))
        cadkl_context_set_progress(call->context, show_progress, NULL);
}

void print_line(const char *format, ...)
{
    console_clear_progress();
    char line[8192];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    write_harmless(stdout, line, false);
}

/* cJSON's own printing may drop the last bit. */
cJSON *json_number(double value)
{
    if (!isfinite(value))
        return cJSON_CreateNull();
    char text[32];
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(text, sizeof text, "%.*g", digits, value);
        if (strtod(text, NULL) == value)
            break;
    }
    return cJSON_CreateRaw(text);
}

cJSON *json_numbers(const double *values, size_t count)
{
    cJSON *array = cJSON_CreateArray();
    for (size_t i = 0; array && i < count; i++)
        if (!cJSON_AddItemToArray(array, json_number(values[i]))) {
            cJSON_Delete(array);
            return NULL;
        }
    return array;
}

void json_put(invocation *call, const char *key, cJSON *item)
{
    if (item && cJSON_AddItemToObject(call->json, key, item))
        return;
    cJSON_Delete(item);
    console.json_incomplete = true;
}

double number_at(const cJSON *object, const char *key)
{
    return cJSON_GetNumberValue(cJSON_GetObjectItem(object, key));
}

const char *text_at(const cJSON *object, const char *key)
{
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(object, key));
    return text ? text : "";
}

cadkl_status json_show(invocation *call, char *text, void (*print)(const invocation *, const cJSON *))
{
    cJSON *facts = cJSON_Parse(text);
    free(text);
    if (!facts)
        return OUT_OF_MEMORY(call);
    if (call->json) {
        cJSON_Delete(call->json);
        call->json = facts;
        return CADKL_OK;
    }
    print(call, facts);
    cJSON_Delete(facts);
    return CADKL_OK;
}

bool json_print(invocation *call)
{
    console_clear_progress();
    if (!cJSON_HasObjectItem(call->json, "warnings")) {
        json_put(call, "warnings", console.warnings ? console.warnings : cJSON_CreateArray());
        console.warnings = NULL;
    }
    char *text = console.json_incomplete ? NULL : cJSON_PrintUnformatted(call->json);
    write_harmless(stdout, text ? text : "{\"error\":\"out of memory\"}", true);
    const bool whole = text != NULL;
    cJSON_free(text);
    return whole;
}
