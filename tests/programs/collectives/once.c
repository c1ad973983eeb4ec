/* Makes one collective call and nothing else, so that the run's time is the call's.
   Usage: once NAME BYTES, where BYTES is the count of a buffer or of each rank's block. */
#include "../mpi/check.h"
#include <string.h>

#define IF_NAMED(name, call) if (strcmp(argv[1], name) == 0) return call, MPI_Finalize()

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm all = MPI_COMM_WORLD;
    MPI_Datatype byte = MPI_UNSIGNED_CHAR;
    int n = atoi(argv[2]);
    void *out = calloc(size_of(all), n + 1), *in = calloc(size_of(all), n + 1);
    IF_NAMED("barrier", MPI_Barrier(all));
    IF_NAMED("bcast", MPI_Bcast(out, n, byte, 0, all));
    IF_NAMED("gather", MPI_Gather(out, n, byte, in, n, byte, 0, all));
    IF_NAMED("scatter", MPI_Scatter(out, n, byte, in, n, byte, 0, all));
    IF_NAMED("allgather", MPI_Allgather(out, n, byte, in, n, byte, all));
    IF_NAMED("alltoall", MPI_Alltoall(out, n, byte, in, n, byte, all));
    IF_NAMED("reduce", MPI_Reduce(out, in, n, byte, MPI_MAX, 0, all));
    IF_NAMED("allreduce", MPI_Allreduce(out, in, n, byte, MPI_MAX, all));
    IF_NAMED("reduce_scatter_block", MPI_Reduce_scatter_block(out, in, n, byte, MPI_MAX, all));
    IF_NAMED("scan", MPI_Scan(out, in, n, byte, MPI_MAX, all));
    return 1;
}
