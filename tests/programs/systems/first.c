/* A library that asks to be constructed first, and a program that uses it. */
#ifdef LIBRARY
int constructed, owner = -1;
#ifndef WITHOUT_CONSTRUCTOR
__attribute__((constructor)) static void construct(void) { constructed++; }
#endif
#else
#include "../process/turns.h"

extern int constructed, owner;
static int prepared;

static void prepare(void) { prepared++; }
__attribute__((used, section(".preinit_array"))) static void (*const early)(void) = prepare;

int main(int argc, char **argv) {
    int rank = start(&argc, &argv);
    owner = rank;
    MPI_Barrier(MPI_COMM_WORLD);
    CHECK(owner == rank && prepared == 1);
    printf("constructed %d\n", constructed);
    return MPI_Finalize();
}
#endif
