/* Calls beyond MPI, for programs whose computation or data is too large to simulate in full.
 * A program that uses them links with -lxsim. Fortran's interfaces are in xsim.inc. */
#ifndef XSIM_H
#define XSIM_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Advances the calling rank's clock by that much compute time, whatever -xsim-cpu says. */
void xsim_compute(double seconds);

/* Memory whose pages all ranks share. It holds nothing reliable. NULL if there is no room. */
void *xsim_shared_malloc(size_t bytes);

/* Gives back what xsim_shared_malloc returned. NULL is ignored. */
void xsim_shared_free(void *memory);

#ifdef __cplusplus
}
#endif

#endif
