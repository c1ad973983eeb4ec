/* Bursts of long and short messages, taken by wildcards: each sender's must come in its order.
 * The order among senders is printed, so that runs can be compared. */
#include "../mpi/check.h"

#define MESSAGES 12
#define PARTNERS 3
#define MOST 400

static int length_of(int message) { return message % 3 == 0 ? MOST : message % 3 - 1; }

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    int sent[MOST], received[MOST], *expected = calloc(size, sizeof(int));
    MPI_Request requests[MESSAGES * PARTNERS];
    for (int i = 0; i < MOST; i++)
        sent[i] = rank + i;
    for (int i = 0; i < MESSAGES * PARTNERS; i++) {
        int message = i / PARTNERS, to = (rank + size / 3 + i % PARTNERS) % size;
        MPI_Isend(sent, length_of(message), MPI_INT, to, message, MPI_COMM_WORLD, &requests[i]);
    }

    unsigned order = 0;
    for (int i = 0; i < MESSAGES * PARTNERS; i++) {
        MPI_Status status;
        int count;
        MPI_Recv(received, MOST, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &status);
        MPI_Get_count(&status, MPI_INT, &count);
        CHECK(status.MPI_TAG == expected[status.MPI_SOURCE]++);
        CHECK(count == length_of(status.MPI_TAG));
        CHECK(count == 0 || received[count - 1] == status.MPI_SOURCE + count - 1);
        order = 31 * order + status.MPI_SOURCE;
    }
    for (int i = 0; i < MESSAGES * PARTNERS; i++)
        MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
    printf("rank %d: order %u at %.12f\n", rank, order, MPI_Wtime());
    free(expected);
    MPI_Finalize();
    return 0;
}
