/* Wildcard receives must see messages in the order of their first bytes, then of their sources.
   On ring:latency=1us, every message carries the time at which its first byte is due. */
#include "../mpi/check.h"
#include <unistd.h>

enum { EACH = 40, LONGEST = 500 };

int main(int argc, char **argv) {
    long message[LONGEST], last = -1;
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), root = size / 2;
    int hops = abs(rank - root) < size - abs(rank - root) ? abs(rank - root) : size - abs(rank - root);
    unsigned seed = rank;
    for (long i = 0, now = 0; rank != root && i < EACH; i++) {
        int pause = rand_r(&seed) % 4;
        usleep(pause);
        now += pause;
        message[0] = ((now + hops) * size + rank) * EACH + i;
        MPI_Send(message, 1 + rand_r(&seed) % LONGEST, MPI_LONG, root, i, MPI_COMM_WORLD);
    }
    for (int i = 0; rank == root && i < EACH * (size - 1); i++) {
        MPI_Recv(message, LONGEST, MPI_LONG, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        CHECK(message[0] > last);
        last = message[0];
    }
    MPI_Finalize();
    return 0;
}
