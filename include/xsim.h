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

/* Each says whether to run the block of that name, and xsim_sample_end must then follow the block.
 * Once it has run so many times, in this rank (local) or in any (global), they return 0 and charge
 * its mean time. The block must not communicate. */
int xsim_sample_local(const char *name, int times);
int xsim_sample_global(const char *name, int times);
void xsim_sample_end(void);

/* The same around the statement that follows, which is named by its file and line. */
#define XSIM_SAMPLE_LOCAL(times) XSIM_SAMPLE_(xsim_sample_local, times, __LINE__)
#define XSIM_SAMPLE_GLOBAL(times) XSIM_SAMPLE_(xsim_sample_global, times, __LINE__)

#define XSIM_SAMPLE_(begin, times, line) XSIM_SAMPLE_AT_(begin, times, line)
#define XSIM_SAMPLE_AT_(begin, times, line)                                      \
    for (int xsim_runs_##line = begin(__FILE__ ":" #line, times); xsim_runs_##line; \
         xsim_runs_##line = (xsim_sample_end(), 0))

#ifdef __cplusplus
}
#endif

#endif
