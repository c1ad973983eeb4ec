/* The pattern of an implicit flow solver such as PHASTA: each iteration exchanges messages with the
   neighbours on a 3-D torus of ranks, then makes a series of global sums, 20 ns apart.
   Usage: phasta [ITERATIONS [MESSAGES [BYTES [SUMS]]]], by default 10 40 512 5 */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { FACES = 6, COMPUTE_NANOSECONDS = 20 };

static void find_neighbours(int rank, int size, int peer[FACES]) {
    int dims[3] = {0, 0, 0};
    MPI_Dims_create(size, 3, dims);
    for (int d = 0, stride = 1; d < 3; stride *= dims[d++]) {
        int at = rank / stride % dims[d];
        peer[2 * d] = rank + ((at + 1) % dims[d] - at) * stride;
        peer[2 * d + 1] = rank + ((at + dims[d] - 1) % dims[d] - at) * stride;
    }
}

/* Message m leaves through face m mod 6, and so arrives through the opposite one. */
static void exchange(int rank, const int peer[FACES], int messages, int bytes) {
    unsigned char *out = malloc(bytes), *in = malloc((size_t)messages * bytes);
    MPI_Request *requests = malloc(2 * messages * sizeof *requests);
    memset(out, rank, bytes);
    for (int m = 0; m < messages; m++)
        MPI_Irecv(in + (size_t)m * bytes, bytes, MPI_BYTE, peer[m % FACES ^ 1], m, MPI_COMM_WORLD,
                  &requests[m]);
    for (int m = 0; m < messages; m++)
        MPI_Isend(out, bytes, MPI_BYTE, peer[m % FACES], m, MPI_COMM_WORLD, &requests[messages + m]);
    for (int r = 0; r < 2 * messages; r++) MPI_Wait(&requests[r], MPI_STATUS_IGNORE);
    for (int m = 0; m < messages && bytes > 0; m++)
        if (in[(size_t)m * bytes] != (unsigned char)peer[m % FACES ^ 1]) MPI_Abort(MPI_COMM_WORLD, 1);
    free(requests);
    free(in);
    free(out);
}

int main(int argc, char **argv) {
    int rank, size, peer[FACES];
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int iterations = argc > 1 ? atoi(argv[1]) : 10, messages = argc > 2 ? atoi(argv[2]) : 40;
    int bytes = argc > 3 ? atoi(argv[3]) : 512, sums = argc > 4 ? atoi(argv[4]) : 5;
    if (messages > 0) find_neighbours(rank, size, peer);
    for (int iteration = 0; iteration < iterations; iteration++) {
        if (messages > 0) exchange(rank, peer, messages, bytes);
        for (int sum = 1; sum <= sums; sum++) {
            double mine = sum, total;
            nanosleep(&(struct timespec){0, COMPUTE_NANOSECONDS}, NULL);
            MPI_Allreduce(&mine, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
            if (total != mine * size) MPI_Abort(MPI_COMM_WORLD, 1);
        }
    }
    if (rank == 0) printf("phasta ok ranks=%d time=%.9f\n", size, MPI_Wtime());
    MPI_Finalize();
    return 0;
}
