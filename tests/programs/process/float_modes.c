/* Sets SSE's modes without libc, as -ffast-math and numerical libraries do. With READS_FLAGS it
   also reads the exception flags that way. */
#include "turns.h"
#include <xmmintrin.h>

enum { DEFAULT_MODES = 0x1f80 };

int main(int argc, char **argv) {
    int rank = start(&argc, &argv);
    volatile double tiny = 1e-308, zero = 0;
    if (rank == 1) _mm_setcsr(DEFAULT_MODES | _MM_FLUSH_ZERO_ON);
    if (rank == 2) zero = 1 / zero;
    take_turns();
    CHECK((tiny / 100 == 0) == (rank == 1));
#ifdef READS_FLAGS
    CHECK(!(_mm_getcsr() & _MM_EXCEPT_DIV_ZERO) == (rank != 2));
#endif
    return MPI_Finalize();
}
