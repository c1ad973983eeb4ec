/* One datatype with blocks on the stack, in globals and on the heap, filled while its rank is
   suspended and after its handle is freed.
   test-ranks: 3 40 */
#include "check.h"

static int global[3];
static double large_global[1 << 17];

static MPI_Datatype describe(int *stack, int *heap, int column) {
    MPI_Aint places[4];
    MPI_Datatype type;
    MPI_Get_address(&stack[column], &places[0]);
    MPI_Get_address(&global[column], &places[1]);
    MPI_Get_address(&heap[column], &places[2]);
    MPI_Get_address(&large_global[column << 15], &places[3]);
    MPI_Type_create_struct(4, (int[]){1, 1, 1, 1}, places,
                           (MPI_Datatype[]){MPI_INT, MPI_INT, MPI_INT, MPI_DOUBLE}, &type);
    MPI_Type_commit(&type);
    return type;
}

static int holds(const int *stack, const int *heap, int column, int rank) {
    return stack[column] == rank && global[column] == rank + 100 && heap[column] == rank + 200 &&
           large_global[column << 15] == rank + 0.5;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    int left = (rank + size - 1) % size, stack[3] = {rank}, *heap = calloc(3, sizeof *heap);
    global[0] = rank + 100;
    heap[0] = rank + 200;
    large_global[0] = rank + 0.5;

    MPI_Request requests[2];
    MPI_Datatype mine = describe(stack, heap, 0), theirs = describe(stack, heap, 1);
    MPI_Datatype roots = describe(stack, heap, 2);
    MPI_Irecv(MPI_BOTTOM, 1, theirs, left, 0, MPI_COMM_WORLD, &requests[0]);
    MPI_Ibcast(MPI_BOTTOM, 1, rank == 1 ? mine : roots, 1, MPI_COMM_WORLD, &requests[1]);
    MPI_Type_free(&theirs);
    MPI_Type_free(&roots);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Send(MPI_BOTTOM, 1, mine, (rank + 1) % size, 0, MPI_COMM_WORLD);
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    CHECK(holds(stack, heap, 0, rank) && holds(stack, heap, 1, left));
    CHECK(rank == 1 || holds(stack, heap, 2, 1));

    /* Here the ends of the type are in the heap and the globals, with no stack between them. */
    MPI_Aint from, to;
    MPI_Datatype across;
    MPI_Get_address(&heap[2], &from);
    MPI_Get_address(&global[2], &to);
    MPI_Type_create_hvector(2, 1, MPI_Aint_diff(to, from), MPI_INT, &across);
    MPI_Type_commit(&across);
    heap[2] = global[2] = rank;
    MPI_Bcast(&heap[2], 1, across, size - 1, MPI_COMM_WORLD);
    CHECK(heap[2] == size - 1 && global[2] == size - 1);
    return MPI_Finalize();
}
