/* Fills the {{slots}} of field_page.html. */
#include "export/report/report.h"

#include "base/context.h"
#include "base/error.h"
#include "base/output.h"
#include "export/report/correlation.h"
#include "export/report/gallery.h"
#include "export/report/text.h"

#include <string.h>

static const unsigned char page[] = {
#include "field_page.inc"
    0};

static const struct {
    const char *slot;
    void (*put)(FILE *, const cadkl_field *);
} parts[] = {{"name", report_put_name},         {"subtitle", report_put_subtitle},
             {"headline", report_put_headline}, {"accuracy", report_put_accuracy},
             {"spectrum", report_put_spectrum}, {"kept", report_put_kept},
             {"model", report_put_model},       {"options", report_put_options},
             {"table", report_put_table},       {"version", report_put_version}};

static cadkl_status put_page(const cadkl_context *context, cadkl_field *field, FILE *out, cadkl_error *err)
{
    char slot[SLOT_SIZE];
    for (const char *rest = page_start(out, page); page_next_slot(out, &rest, slot);) {
        if (strcmp(slot, "correlation") == 0)
            PROPAGATE(correlation_put(context, field, out, err));
        if (strcmp(slot, "gallery") == 0)
            PROPAGATE(gallery_put(context, field, out, err));
        for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
            if (strcmp(slot, parts[i].slot) == 0)
                parts[i].put(out, field);
    }
    return context_check(context, err);
}

cadkl_status report_write(const cadkl_context *context, cadkl_field *field, const char *path,
                          cadkl_error *err)
{
    output file;
    PROPAGATE(output_open(&file, path, err));
    return output_close(&file, put_page(context, field, file.stream, err), err);
}
