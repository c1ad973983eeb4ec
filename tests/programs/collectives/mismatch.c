/* Rank 1 disagrees with the others about a collective. Usage: mismatch WHAT */
#include "../mpi/check.h"
#include <string.h>

#define ABOUT(what) (strcmp(argv[1], what) == 0)

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm all = MPI_COMM_WORLD;
    static int out[4096], in[4096];
    int rank = rank_in(all), odd = rank == 1;
    if (ABOUT("call") && odd) MPI_Barrier(all);
    if (ABOUT("call") && !odd) MPI_Allreduce(out, in, 1, MPI_INT, MPI_SUM, all);
    if (ABOUT("root")) MPI_Bcast(out, 1, MPI_INT, odd ? 2 : 0, all);
    if (ABOUT("own-root")) MPI_Bcast(out, 1, MPI_INT, rank, all);
    if (ABOUT("no-root")) MPI_Bcast(out, 1, MPI_INT, rank == 0, all);
    if (ABOUT("op")) MPI_Allreduce(out, in, 1, MPI_INT, odd ? MPI_MAX : MPI_SUM, all);
    if (ABOUT("size")) MPI_Bcast(out, odd ? 1 : 2, MPI_INT, 0, all);
    if (ABOUT("empty")) MPI_Bcast(out, odd, MPI_INT, 0, all);
    if (ABOUT("algorithm")) MPI_Allreduce(out, in, odd ? 4096 : 1, MPI_INT, MPI_SUM, all);
    if (ABOUT("own-block")) MPI_Gather(out, rank == 0 ? 2 : 1, MPI_INT, in, 1, MPI_INT, 0, all);
    if (ABOUT("blocks")) MPI_Alltoall(out, 1 + odd, MPI_INT, in, 1 + odd, MPI_INT, all);
    MPI_Finalize();
    return 0;
}
