/* All-to-all between ranks whose buffers differ in place and layout, restarted out of step.
   test-ranks: 4 6 */
#include "check.h"

enum { BLOCK = 5000, MOST_RANKS = 6, LENGTH = 2 * BLOCK * MOST_RANKS, ROUNDS = 3 };

/* One is initialised and one is not, so they span the ends of the program's data. */
static int global_out[LENGTH] = {1}, global_in[LENGTH];

static void exchange(int *out, int *in) {
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), stride = rank == 2 ? 2 : 1;
    MPI_Datatype type;
    MPI_Type_create_resized(MPI_INT, 0, stride * sizeof(int), &type);
    MPI_Type_commit(&type);
#if MPI_VERSION >= 4
    MPI_Request request;
    MPI_Alltoall_init(out, BLOCK, type, in, BLOCK, type, MPI_COMM_WORLD, MPI_INFO_NULL, &request);
#endif
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < size * BLOCK; i++) out[i * stride] = (i * ROUNDS + round) * size + rank;
#if MPI_VERSION >= 4
        MPI_Start(&request);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
#else
        MPI_Alltoall(out, BLOCK, type, in, BLOCK, type, MPI_COMM_WORLD);
#endif
        for (int i = 0; i < size * BLOCK; i++)
            CHECK(in[i * stride] == ((rank * BLOCK + i % BLOCK) * ROUNDS + round) * size + i / BLOCK);
    }
#if MPI_VERSION >= 4
    MPI_Request_free(&request);
#endif
    MPI_Type_free(&type);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    /* Globals that a rank has not changed are kept nowhere while it is away. */
    MPI_Alltoall(global_out, BLOCK, MPI_INT, global_in, BLOCK, MPI_INT, MPI_COMM_WORLD);
    CHECK(global_in[BLOCK] == (rank_in(MPI_COMM_WORLD) == 0));
    int on_stack[2 * LENGTH], *on_heap = malloc(sizeof on_stack);
    int *outs[] = {global_out, on_stack, on_heap}, *ins[] = {global_in, on_stack + LENGTH, on_heap + LENGTH};
    for (int turn = 0; turn < 3; turn++) {
        int place = rank_in(MPI_COMM_WORLD) + turn;
        exchange(outs[place % 3], ins[place / 2 % 3]);
    }
    free(on_heap);
    MPI_Finalize();
    return 0;
}
