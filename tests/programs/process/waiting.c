/* Ranks wait outside MPI. Usage: waiting spin|sleep|flag|count */
#include "turns.h"
#include <unistd.h>

/* Rank 1 aborts, after messages that need the others' clocks to move on. */
static void wait_for_abort(int rank, int sleeps) {
    take_turns();
    if (rank == 1) {
        for (int i = 0; i < 3; i++) {
            MPI_Send(NULL, 0, MPI_INT, 1, 0, MPI_COMM_WORLD);
            MPI_Recv(NULL, 0, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
            usleep(2);
        }
        MPI_Abort(MPI_COMM_WORLD, 23);
    }
    while (sleeps) sleep(1);
    for (;;) continue;
}

/* Each rank raises the next one's flag, and its own variables outlast the wait. */
static void pass_flag(int rank) {
    MPI_Comm node;
    MPI_Win window;
    volatile int *flag;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, -rank, MPI_INFO_NULL, &node);
    MPI_Win_allocate_shared(sizeof(int), 1, MPI_INFO_NULL, node, &flag, &window);
    int place = rank_in(node), size = size_of(node);
    double half = rank + 0.5;
    *flag = place == 0;
    take_turns();
    while (!*flag) continue;
    if (place + 1 < size) flag[1] = *flag + 1;
    printf("%.1f saw %d\n", half, *flag);
    MPI_Win_free(&window);
}

/* Unoptimised, this loop changes no register. */
static void count(void) {
    double before = MPI_Wtime();
    for (long i = 0; i < 400000000; i++) continue;
    CHECK(MPI_Wtime() == before);
}

int main(int argc, char **argv) {
    int rank = start(&argc, &argv);
    if (is(argv[1], "flag")) pass_flag(rank);
    else if (is(argv[1], "count")) count();
    else wait_for_abort(rank, is(argv[1], "sleep"));
    return MPI_Finalize();
}
