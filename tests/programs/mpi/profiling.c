/* A program that profiles itself sees its own calls, and none of those that collectives are made of.
 * test-ranks: 3 */
#include <assert.h>
#include <mpi.h>

static int inits, sends, barriers;

int MPI_Init(int *argc, char ***argv) {
    inits++;
    return PMPI_Init(argc, argv);
}

int MPI_Send(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
    sends++;
    return PMPI_Send(buffer, count, type, to, tag + 1, comm);
}

int MPI_Barrier(MPI_Comm comm) {
    barriers++;
    return PMPI_Barrier(comm);
}

int main(int argc, char **argv) {
    int rank, ranks, got = -1;
    MPI_Request request;
    MPI_Comm copy;
    MPI_Init(&argc, &argv);
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    PMPI_Comm_size(MPI_COMM_WORLD, &ranks);
    double start = PMPI_Wtime();
    int left = (rank + ranks - 1) % ranks;
    MPI_Comm_dup(MPI_COMM_WORLD, &copy);
    MPI_Irecv(&got, 1, MPI_INT, left, 8, copy, &request);
    MPI_Send(&rank, 1, MPI_INT, (rank + 1) % ranks, 7, copy);
    PMPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Barrier(copy);
    assert(ranks == 3 && got == left && MPI_Wtime() > start);
    assert(MPI_Pcontrol(2, "anything") == MPI_SUCCESS);
    MPI_Finalize();
    assert(inits == 1 && sends == 1 && barriers == 1);
    return 0;
}
