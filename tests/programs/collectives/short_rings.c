/* In a ring of one or two, both neighbours are the same rank. MPI 4.0 settles which block is which. */
#include "../mpi/check.h"

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm grid;
    MPI_Cart_create(MPI_COMM_WORLD, 2, (int[]){2, 1}, (int[]){1, 1}, 0, &grid);
    int me = 10 * rank_in(grid), other = 10 - me, out[] = {me, me + 1, me + 2, me + 3}, in[4];
    MPI_Neighbor_alltoall(out, 1, MPI_INT, in, 1, MPI_INT, grid);
    CHECK(in[0] == other + 1 && in[1] == other && in[2] == me + 3 && in[3] == me + 2);
    MPI_Finalize();
    return 0;
}
