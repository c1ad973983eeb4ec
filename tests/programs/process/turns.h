/* What the programs about processes share. */
#ifndef TURNS_H
#define TURNS_H

#include "../mpi/check.h"

/* Lets every other rank run before this one goes on. */
static inline void take_turns(void) {
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Barrier(MPI_COMM_WORLD);
}

static inline int start(int *argc, char ***argv) {
    int provided;
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
    return rank_in(MPI_COMM_WORLD);
}

static inline int is(const char *word, const char *expected) {
    return strcmp(word, expected) == 0;
}

#endif
