/* Every other rank sends COUNT messages to rank 0, which lets them all arrive and then receives
   them newest first. Usage: unexpected COUNT */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int rank, size, count = argc > 1 ? atoi(argv[1]) : 1;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    for (int tag = 0; rank > 0 && tag < count; tag++) MPI_Send(&tag, 1, MPI_INT, 0, tag, MPI_COMM_WORLD);
    MPI_Barrier(MPI_COMM_WORLD);
    for (int source = size - 1; rank == 0 && source > 0; source--)
        for (int tag = count - 1, value; tag >= 0; tag--) {
            MPI_Recv(&value, 1, MPI_INT, source, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
            if (value != tag) MPI_Abort(MPI_COMM_WORLD, 1);
        }
    if (rank == 0) printf("unexpected ok ranks=%d\n", size);
    return MPI_Finalize();
}
