/* The report's words, tables and plots of the spectrum. Each function fills one slot of field_page.html. */
#ifndef CADKL_EXPORT_REPORT_TEXT_H
#define CADKL_EXPORT_REPORT_TEXT_H

#include "export/report/page.h"
#include "field/field.h"

void report_put_name(FILE *out, const cadkl_field *field);
void report_put_subtitle(FILE *out, const cadkl_field *field);
void report_put_headline(FILE *out, const cadkl_field *field);
void report_put_accuracy(FILE *out, const cadkl_field *field);
void report_put_spectrum(FILE *out, const cadkl_field *field);
void report_put_kept(FILE *out, const cadkl_field *field);
void report_put_model(FILE *out, const cadkl_field *field);
void report_put_options(FILE *out, const cadkl_field *field);
void report_put_table(FILE *out, const cadkl_field *field);
void report_put_version(FILE *out, const cadkl_field *field);

#endif
