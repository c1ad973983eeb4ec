/* Half the round trip between the first rank and the last, from 8 B to 4 MiB, as "BYTES SECONDS". */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LARGEST = 4 << 20, SAMPLES = 9 };

static int rising(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double one_way(char *buffer, int bytes, int peer, int leads) {
    int rounds = bytes < 1 << 14 ? 200 : 8;
    double start = MPI_Wtime();
    for (int round = 0; round < rounds; round++) {
        if (leads) MPI_Send(buffer, bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD);
        MPI_Recv(buffer, bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (!leads) MPI_Send(buffer, bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD);
    }
    return (MPI_Wtime() - start) / (2 * rounds);
}

static void measure(int peer, int leads) {
    static char buffer[LARGEST];
    memset(buffer, 1, LARGEST);
    for (int bytes = 8; bytes <= LARGEST; bytes *= 2) {
        double times[SAMPLES];
        for (int i = 0; i < SAMPLES; i++) times[i] = one_way(buffer, bytes, peer, leads);
        qsort(times, SAMPLES, sizeof *times, rising);
        if (leads) printf("%d %.6e\n", bytes, times[SAMPLES / 2]);
    }
}

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (size < 2) MPI_Abort(MPI_COMM_WORLD, 2);
    if (rank == 0 || rank == size - 1) measure(size - 1 - rank, rank == 0);
    MPI_Finalize();
    return 0;
}
