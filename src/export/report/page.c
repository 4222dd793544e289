#include "export/report/page.h"

#include <string.h>

static const unsigned char HEAD[] = {
#include "head.inc"
    0};

const char *page_start(FILE *out, const unsigned char *template)
{
    fputs((const char *)HEAD, out);
    return (const char *)template;
}

bool page_next_slot(FILE *out, const char **rest, char name[SLOT_SIZE])
{
    const char *slot = strstr(*rest, "{{");
    fwrite(*rest, 1, slot ? (size_t)(slot - *rest) : strlen(*rest), out);
    if (!slot)
        return false;
    const size_t length = strcspn(slot + 2, "}");
    (void)snprintf(name, SLOT_SIZE, "%.*s", (int)length, slot + 2);
    *rest = slot + length + 4;
    return true;
}

/* Every text that comes from a user or a file goes through here. */
void report_put_escaped(FILE *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; at && *at; at++) {
        if (strchr("&<>\"'", *at))
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at < ' ' ? ' ' : *at, out);
    }
}
