/* Times on a star of 9 ranks with 50 ns links of 1 GB/s, whose router takes 100 ns. */
#include "../mpi/check.h"

#define PACKET 256
#define BYTES (100 * PACKET)
#define FIRST_PACKET (2 * (PACKET + 50) + 100)

static char data[8][BYTES];

static long nanoseconds(void) { return (long)(MPI_Wtime() * 1e9 + 0.5); }

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), senders = size_of(MPI_COMM_WORLD) - 1;
    CHECK(senders == 8);
    if (rank == 0) {
        /* All of them share the link into rank 0, which is never idle after the first packet. */
        MPI_Request requests[8];
        for (int i = 0; i < senders; i++)
            MPI_Irecv(data[i], BYTES, MPI_CHAR, i + 1, 0, MPI_COMM_WORLD, &requests[i]);
        for (int i = 0; i < senders; i++) {
            MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
            CHECK(data[i][0] == i + 1 && data[i][BYTES - 1] == i + 1);
        }
        long start = nanoseconds();
        CHECK(start == FIRST_PACKET + senders * BYTES - PACKET);

        /* The network is idle again. An empty answer travels as one byte. */
        MPI_Send(data[0], BYTES, MPI_CHAR, 8, 1, MPI_COMM_WORLD);
        MPI_Recv(NULL, 0, MPI_CHAR, 8, 2, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        CHECK(nanoseconds() - start == FIRST_PACKET + BYTES - PACKET + 2 * (1 + 50) + 100);
    } else {
        memset(data[0], rank, BYTES);
        MPI_Send(data[0], BYTES, MPI_CHAR, 0, 0, MPI_COMM_WORLD);
    }
    if (rank == 8) {
        MPI_Recv(data[0], BYTES, MPI_CHAR, 0, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        MPI_Send(NULL, 0, MPI_CHAR, 0, 2, MPI_COMM_WORLD);
    }
    MPI_Finalize();
    return 0;
}
