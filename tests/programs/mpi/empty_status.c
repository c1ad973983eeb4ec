/* The status of a null request is empty, error field included; and MPI_Isendrecv.
 * test-ranks: 3 */
#include "check.h"

static int is_empty(const MPI_Status *status) {
    int count;
    MPI_Get_count(status, MPI_BYTE, &count);
    /* Open MPI 4 leaves the error field alone. */
    return status->MPI_SOURCE == MPI_ANY_SOURCE && status->MPI_TAG == MPI_ANY_TAG &&
           (status->MPI_ERROR == MPI_SUCCESS || is_real_open_mpi()) && count == 0;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Status status = {.MPI_SOURCE = 5, .MPI_TAG = 5, .MPI_ERROR = 5};
    int flag;
    MPI_Request_get_status(MPI_REQUEST_NULL, &flag, &status);
    CHECK(flag && is_empty(&status));
#if MPI_VERSION >= 4
    MPI_Request requests[2];
    int me = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), received, replaced = me;
    int next = (me + 1) % size, previous = (me + size - 1) % size;
    MPI_Isendrecv(&me, 1, MPI_INT, next, 0, &received, 1, MPI_INT, previous, 0, MPI_COMM_WORLD,
                  &requests[0]);
    MPI_Isendrecv_replace(&replaced, 1, MPI_INT, previous, 1, next, 1, MPI_COMM_WORLD, &requests[1]);
    for (int i = 0; i < 2; i++) MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
    CHECK(received == previous && replaced == next);
#endif
    MPI_Finalize();
    return 0;
}
