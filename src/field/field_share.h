/* A field whose modes lie divided among ranks, each with the cells that it solved for. Rank 0 writes the
 * files. It has all else, and fetches the modes' coefficients while the others serve it. */
#ifndef CADKL_FIELD_FIELD_SHARE_H
#define CADKL_FIELD_FIELD_SHARE_H

#include "field/field.h"

/* From a field with this rank's cells alone. Afterwards `modes` lists all cells, but has no coefficients. */
cadkl_status field_share_divide(const cadkl_context *context, cadkl_field *field, cadkl_error *err);

/* On rank 0: the coefficients of some cells. */
cadkl_status field_share_fetch(const cadkl_context *context, const cadkl_field *field, index_range cells,
                               double *out, cadkl_error *err);
/* How many to fetch at a time. */
size_t field_share_cells_at_once(const cadkl_field *field);
/* On rank 0: gives `modes` its coefficients, unless it has them. */
cadkl_status field_share_require_whole(const cadkl_context *context, cadkl_field *field, cadkl_error *err);
/* On the others: serves until rank 0 has fetched no cells, or has failed. */
cadkl_status field_share_serve(const cadkl_context *context, const cadkl_field *field, cadkl_error *err);

#endif
