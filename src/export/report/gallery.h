/* The report's pictures of the first modes and of the variance error. */
#ifndef CADKL_EXPORT_REPORT_GALLERY_H
#define CADKL_EXPORT_REPORT_GALLERY_H

#include "field/field.h"

#include <stdio.h>

cadkl_status gallery_put(const cadkl_context *context, const cadkl_field *field, FILE *out, cadkl_error *err);

#endif
