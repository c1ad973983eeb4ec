/* Long queues of messages and of receives, searched from the far end with every kind of pattern.
   test-ranks: 3 */
#include "check.h"

enum { TAGS = 300 };

static void send_all(int rank) {
    for (int round = 0; round < 2; round++)
        for (int tag = 0; tag < TAGS; tag++) {
            int value = (round * TAGS + tag) * 4 + rank;
            MPI_Bsend(&value, 1, MPI_INT, 0, tag, MPI_COMM_WORLD);
        }
}

static int receive(int source, int tag) {
    int value;
    MPI_Recv(&value, 1, MPI_INT, source, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return value;
}

int main(int argc, char **argv) {
    static char room[4 * TAGS * (MPI_BSEND_OVERHEAD + 8)];
    static int values[4 * TAGS];
    static MPI_Request requests[4 * TAGS];
    MPI_Init(&argc, &argv);
    MPI_Buffer_attach(room, sizeof room);
    int rank = rank_in(MPI_COMM_WORLD);

    if (rank != 0) send_all(rank);
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 0) {
        for (int tag = TAGS - 1; tag >= 0; tag--) CHECK(receive(2, tag) == tag * 4 + 2);
        for (int tag = 0; tag < TAGS; tag++) CHECK(receive(2, MPI_ANY_TAG) == (TAGS + tag) * 4 + 2);
        for (int tag = TAGS - 1; tag >= 0; tag--) CHECK(receive(MPI_ANY_SOURCE, tag) == tag * 4 + 1);
        for (int tag = 0; tag < TAGS; tag++) CHECK(receive(MPI_ANY_SOURCE, MPI_ANY_TAG) == (TAGS + tag) * 4 + 1);
        /* The older receive wins, whichever of the two has the wildcard. */
        for (int i = 0; i < 2 * TAGS; i++) {
            int tag = TAGS - 1 - i % TAGS, source = (i / TAGS + tag) % 2 ? 1 : MPI_ANY_SOURCE;
            MPI_Irecv(&values[i], 1, MPI_INT, source, tag, MPI_COMM_WORLD, &requests[i]);
        }
    }
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 1) send_all(rank);
    for (int i = 0; rank == 0 && i < 2 * TAGS; i++) {
        MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
        CHECK(values[i] == (i / TAGS * TAGS + TAGS - 1 - i % TAGS) * 4 + 1);
    }
    MPI_Finalize();
    return 0;
}
