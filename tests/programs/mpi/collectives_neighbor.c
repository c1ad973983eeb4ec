/* Neighbourhood collectives on an open line, a ring and a graph, and several collectives at once.
   test-ranks: 4 7 */
#include "collective.h"

enum { DEGREE = 2 };
/* For each block received: who sends it, and as which of its own blocks. */
static int sources[DEGREE], sent_as[DEGREE];

static void exchange(MPI_Comm comm) {
    int n = test.count, counts[] = {n, n}, straight[] = {0, n}, crossed[] = {n + 1, 0};
    MPI_Aint item = test.stride * sizeof(unsigned);
    MPI_Aint straight_bytes[] = {0, n * item}, crossed_bytes[] = {(n + 1) * item, 0};
    MPI_Datatype type = test.type, types[] = {type, type};
    unsigned *out = filled(DEGREE * n, rank_in(comm)), *in[5];
    for (int call = 0; call < 5; call++) in[call] = blank(DEGREE * n + 1);
    RUN(Neighbor_allgather, Ineighbor_allgather, out, n, type, in[0], n, type, comm);
    RUN(Neighbor_alltoall, Ineighbor_alltoall, out, n, type, in[1], n, type, comm);
    RUN(Neighbor_allgatherv, Ineighbor_allgatherv, out, n, type, in[2], counts, crossed, type, comm);
    RUN(Neighbor_alltoallv, Ineighbor_alltoallv, out, counts, straight, type, in[3], counts, crossed,
        type, comm);
    RUN(Neighbor_alltoallw, Ineighbor_alltoallw, out, counts, straight_bytes, types, in[4], counts,
        crossed_bytes, types, comm);
    for (int call = 0; call < 5; call++) {
        unsigned *expected = blank(DEGREE * n + 1);
        int gathers = call == 0 || call == 2, *places = call < 2 ? straight : crossed;
        for (int k = 0; k < DEGREE; k++)
            if (sources[k] != MPI_PROC_NULL)
                put(expected, places[k], n, sources[k], gathers ? 0 : sent_as[k] * n);
        EQUAL(in[call], expected, DEGREE * n + 1);
    }
    free(out);
}

/* Collectives on the stack progress while the rank waits for something else, and end in any order. */
static void overlap(void) {
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), sum, word = rank, token = 0;
    MPI_Request requests[2];
    MPI_Iallreduce(&rank, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD, &requests[0]);
    MPI_Ibcast(&word, 1, MPI_INT, size - 1, MPI_COMM_WORLD, &requests[1]);
    if (rank > 0) MPI_Recv(&token, 1, MPI_INT, rank - 1, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Wait(&requests[1], MPI_STATUS_IGNORE);
    MPI_Wait(&requests[0], MPI_STATUS_IGNORE);
    if (rank + 1 < size) MPI_Send(&token, 1, MPI_INT, rank + 1, 0, MPI_COMM_WORLD);
    CHECK(sum == size * (size - 1) / 2 && word == size - 1);
#if MPI_VERSION >= 4
    MPI_Allreduce_init(&word, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD, MPI_INFO_NULL, &requests[0]);
    for (word = 0; word < 3; word++) {
        MPI_Start(&requests[0]);
        MPI_Wait(&requests[0], MPI_STATUS_IGNORE);
        CHECK(sum == word * size);
    }
    MPI_Request_free(&requests[0]);
    MPI_Allreduce_c(&rank, &sum, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    CHECK(sum == size - 1);
#endif
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD), counts[] = {3};
    MPI_Comm comm;
    for (int periodic = 0; periodic < 2; periodic++) {
        MPI_Cart_create(MPI_COMM_WORLD, 1, &size, &periodic, 0, &comm);
        MPI_Cart_shift(comm, 0, 1, &sources[0], &sources[1]);
        sent_as[0] = 1, sent_as[1] = 0;
        for_each_case(exchange, comm, counts, 1);
        MPI_Comm_free(&comm);
    }
    int destinations[DEGREE], weights[] = {1, 1};
    for (int k = 0; k < DEGREE; k++) {
        destinations[k] = (rank + 2 * k) % size;
        sources[k] = (rank + size - 2 * k) % size;
        sent_as[k] = k;
    }
    MPI_Dist_graph_create_adjacent(MPI_COMM_WORLD, DEGREE, sources, weights, DEGREE, destinations,
                                   weights, MPI_INFO_NULL, 0, &comm);
    for_each_case(exchange, comm, counts, 1);
    MPI_Comm_free(&comm);
    overlap();
    MPI_Finalize();
    return 0;
}
