/* A picture inside the page. */
#ifndef CADKL_EXPORT_REPORT_PNG_H
#define CADKL_EXPORT_REPORT_PNG_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Writes a data: address that holds the pixels, given row by row as red, green, blue.
 * False if memory runs out. */
bool png_put_address(FILE *out, size_t width, size_t height, const uint8_t *pixels);

#endif
