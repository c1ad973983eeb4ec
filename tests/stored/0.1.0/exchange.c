/* Each rank trades messages of rising size with the one opposite. Rank 0 prints when the last
   rank was done, in picoseconds. */
#include <mpi.h>
#include <stdio.h>

enum { LARGEST = 1 << 15 };

int main(int argc, char **argv) {
    static char out[LARGEST], in[LARGEST];
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int peer = size - 1 - rank;
    for (int bytes = 8; bytes <= LARGEST; bytes *= 8)
        MPI_Sendrecv(out, bytes, MPI_BYTE, peer, 0, in, bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD,
                     MPI_STATUS_IGNORE);
    double done = MPI_Wtime(), last;
    MPI_Allreduce(&done, &last, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    if (rank == 0) printf("%.0f\n", last * 1e12);
    return MPI_Finalize();
}
