/* Collectives between the two groups of an intercommunicator, which differ in size.
   test-ranks: 4 11 */
#include "collective.h"

static int rank, size, remote, low_side;

/* The root is on one side in half of the cases, and on the other in the rest. */
static void rooted(MPI_Comm comm) {
    int n = test.count, here = low_side == test.in_place;
    int chosen = test.root % (here ? size : remote), is_root = here && rank == chosen;
    int root = !here ? chosen : is_root ? MPI_ROOT : MPI_PROC_NULL;
    struct spread s = spread_over(remote, 0);
    int own = share(rank, 0);
    unsigned *mine = filled(2 * n, rank), *data = is_root ? filled(n, rank) : blank(n);
    unsigned *all = blank(remote * n), *spread = blank(s.total), *sum = blank(n);
    unsigned *back = blank(n), *spread_back = blank(own);
    /* MPICH 4.0.2 gets the other forms wrong for items with gaps. */
    if (test.stride > 1) MPI_Bcast(data, n, test.type, root, comm);
    else RUN(Bcast, Ibcast, data, n, test.type, root, comm);
    RUN(Reduce, Ireduce, mine, sum, n, test.type, test.op, root, comm);
    RUN(Gather, Igather, mine, n, test.type, all, n, test.type, root, comm);
    RUN(Gatherv, Igatherv, mine, own, test.type, spread, s.counts, s.places, test.type, root, comm);
    RUN(Scatter, Iscatter, all, n, test.type, back, n, test.type, root, comm);
    RUN(Scatterv, Iscatterv, spread, s.counts, s.places, test.type, spread_back, own, test.type, root,
        comm);
    unsigned *expected = blank(remote * n), *expected_spread = blank(s.total);
    for (int r = 0; is_root && r < remote; r++)
        put(expected, r * n, n, r, 0), put(expected_spread, s.places[r], s.counts[r], r, 0);
    EQUAL(data, here && !is_root ? blank(n) : filled(n, chosen), n);
    EQUAL(sum, is_root ? filled_with_reduced(n, remote, 0) : blank(n), n);
    EQUAL(all, expected, remote * n);
    EQUAL(spread, expected_spread, s.total);
    EQUAL(back, here ? blank(n) : filled(n, rank), n);
    EQUAL(spread_back, here ? blank(own) : filled(own, rank), own);
    free(mine);
}

static void unrooted(MPI_Comm comm) {
    int n = test.count;
    struct spread s = spread_over(remote, 0);
    unsigned *mine = filled(2 * size * remote * n, rank), *all = blank(remote * n);
    unsigned *spread = blank(s.total), *sum = blank(n), *swapped = blank(remote * n);
    unsigned *piece = blank(remote * n);
    RUN(Barrier, Ibarrier, comm);
    RUN(Allgather, Iallgather, mine, n, test.type, all, n, test.type, comm);
    RUN(Allgatherv, Iallgatherv, mine, share(rank, 0), test.type, spread, s.counts, s.places,
        test.type, comm);
    RUN(Alltoall, Ialltoall, mine, n, test.type, swapped, n, test.type, comm);
    RUN(Allreduce, Iallreduce, mine, sum, n, test.type, test.op, comm);
    RUN(Reduce_scatter_block, Ireduce_scatter_block, mine, piece, remote * n, test.type, test.op, comm);
    unsigned *expected[] = {blank(remote * n), blank(s.total), blank(remote * n)};
    for (int r = 0; r < remote; r++) {
        put(expected[0], r * n, n, r, 0);
        put(expected[1], s.places[r], s.counts[r], r, 0);
        put(expected[2], r * n, n, r, rank * n);
    }
    EQUAL(all, expected[0], remote * n);
    EQUAL(spread, expected[1], s.total);
    EQUAL(swapped, expected[2], remote * n);
    EQUAL(sum, filled_with_reduced(n, remote, 0), n);
    EQUAL(piece, filled_with_reduced(remote * n, remote, rank * remote * n), remote * n);
    free(mine);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm half, comm;
    int counts[] = {1, 600}, split = (size_of(MPI_COMM_WORLD) + 1) / 3;
    low_side = rank_in(MPI_COMM_WORLD) < split;
    MPI_Comm_split(MPI_COMM_WORLD, low_side, 0, &half);
    MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, low_side ? split : 0, 7, &comm);
    rank = rank_in(comm), size = size_of(comm);
    MPI_Comm_remote_size(comm, &remote);
    for_each_case(rooted, comm, counts, 2);
    for_each_case(unrooted, comm, counts, 2);
    MPI_Comm_free(&comm);
    MPI_Comm_free(&half);
    MPI_Finalize();
    return 0;
}
