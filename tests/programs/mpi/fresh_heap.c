/* A process's first large block holds zeroes, whatever other ranks have written and freed.
   test-ranks: 6
   test-simulated-only: a real MPI library uses the heap before the program does */
#include "check.h"

enum { BYTES = 1 << 20 };

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    volatile char *volatile block = malloc(BYTES);
    for (int i = 0; i < BYTES; i++) {
        CHECK(block[i] == 0);
        block[i] = 1;
    }
    free((char *)block);
    return MPI_Finalize();
}
