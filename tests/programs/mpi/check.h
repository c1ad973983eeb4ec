/* What the self-checking programs share. A failed check names its line and ends the run. */
#ifndef CHECK_H
#define CHECK_H

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check_at((condition) != 0, #condition, __FILE__, __LINE__)

/* For a call under MPI_ERRORS_RETURN. */
#define CHECK_ERROR(call, class) CHECK(class_of(call) == (class))

static inline int rank_in(MPI_Comm comm) {
    int rank;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

static inline int size_of(MPI_Comm comm) {
    int size;
    MPI_Comm_size(comm, &size);
    return size;
}

static inline int class_of(int code) {
    int error_class;
    MPI_Error_class(code, &error_class);
    return error_class;
}

/* For a check that a real MPI is known to fail. */
static inline int is_simulated(void) {
    static char version[MPI_MAX_LIBRARY_VERSION_STRING];
    int length;
    MPI_Get_library_version(version, &length);
    return strncmp(version, "xsim", 4) == 0;
}

static inline int is_real_open_mpi(void) {
#ifdef OPEN_MPI
    return !is_simulated();
#else
    return 0;
#endif
}

static inline void check_at(int holds, const char *condition, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
        exit(1);
    }
}

#endif
