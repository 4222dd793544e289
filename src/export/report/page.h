/* An HTML page that needs no other file: head.html, then a template with {{slots}}. */
#ifndef CADKL_EXPORT_REPORT_PAGE_H
#define CADKL_EXPORT_REPORT_PAGE_H

#include <stdbool.h>
#include <stdio.h>

enum { SLOT_SIZE = 32 };

/* Returns the template, for page_next_slot(). */
const char *page_start(FILE *out, const unsigned char *template);
/* Copies *rest up to its next slot, and gives that slot's name. False at the end. */
bool page_next_slot(FILE *out, const char **rest, char name[SLOT_SIZE]);

/* As text, whatever it holds. */
void report_put_escaped(FILE *out, const char *text);

#endif
