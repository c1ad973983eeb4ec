/* Every other rank sends all its messages to rank 0 at one instant, which takes them from any source.
   Usage: burst MESSAGES BYTES */
#include "../mpi/check.h"

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    int messages = atoi(argv[1]), length = atoi(argv[2]) / sizeof(int);
    int *buffer = calloc(length, sizeof(int)), *next = calloc(size, sizeof(int));
    unsigned sources = 0;
    for (int i = 0; rank > 0 && i < messages; i++) {
        buffer[0] = buffer[length - 1] = i;
        MPI_Send(buffer, length, MPI_INT, 0, i % 7, MPI_COMM_WORLD);
    }
    for (long left = (long)messages * (size - 1); rank == 0 && left > 0; left--) {
        MPI_Status status;
        MPI_Recv(buffer, length, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &status);
        int expected = next[status.MPI_SOURCE]++;
        CHECK(buffer[0] == expected && buffer[length - 1] == expected && status.MPI_TAG == expected % 7);
        sources = sources * 31 + status.MPI_SOURCE;
    }
    if (rank == 0) printf("order %u at %.12f\n", sources, MPI_Wtime());
    return MPI_Finalize();
}
