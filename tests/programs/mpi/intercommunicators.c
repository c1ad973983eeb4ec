/* Making, copying, dividing and merging intercommunicators.
 * test-ranks: 2 4 11 */
#include "membership.h"

static int me;

static Members joined(Members first, const Members *second) {
    for (int i = 0; i < second->count; i++) append(&first, second->ranks[i]);
    return first;
}

static void check_sides(MPI_Comm comm, const Members *local, const Members *remote) {
    int flag, count, received;
    MPI_Group group;
    MPI_Request requests[MOST_RANKS];
    int absent = remote->count == 0 || position_of(local, me) == MPI_UNDEFINED;
    CHECK((comm == MPI_COMM_NULL) == absent);
    if (absent) return;
    MPI_Comm_test_inter(comm, &flag);
    MPI_Comm_remote_size(comm, &count);
    CHECK(flag && count == remote->count);
    MPI_Comm_group(comm, &group);
    check_group(group, local);
    MPI_Comm_remote_group(comm, &group);
    check_group(group, remote);
    for (int i = 0; i < count; i++) MPI_Isend(&me, 1, MPI_INT, i, 0, comm, &requests[i]);
    for (int i = 0; i < count; i++) {
        MPI_Status status;
        MPI_Recv(&received, 1, MPI_INT, MPI_ANY_SOURCE, 0, comm, &status);
        CHECK(received == remote->ranks[status.MPI_SOURCE]);
    }
    for (int i = 0; i < count; i++) MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
    MPI_Comm_free(&comm);
}

/* Every other member from `start`, backwards. */
static Members alternate(const Members *members, int start) {
    Members chosen = {0};
    for (int i = members->count - 1; i >= 0; i--)
        if (i % 2 == start) append(&chosen, members->ranks[i]);
    return chosen;
}

static void derive(MPI_Comm inter, const Members *local, const Members *remote) {
    MPI_Comm derived;
    MPI_Request request;
    int relation, rank = rank_in(inter);
    MPI_Comm_dup(inter, &derived);
    MPI_Comm_compare(inter, derived, &relation);
    CHECK(relation == MPI_CONGRUENT);
    check_sides(derived, local, remote);
    MPI_Comm_idup(inter, &derived, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    check_sides(derived, local, remote);

    Members own = alternate(local, rank % 2), other = alternate(remote, rank % 2);
    MPI_Comm_split(inter, rank % 2, -rank, &derived);
    check_sides(derived, &own, &other);

    own = alternate(local, 0), other = alternate(remote, 0);
#ifdef OPEN_MPI
    /* It loses the order of the remote group, so give it none. */
    own.count = other.count = 1;
#endif
    MPI_Group group = group_of(&own);
    MPI_Comm_create(inter, group, &derived);
    MPI_Group_free(&group);
    check_sides(derived, &own, &other);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    me = rank_in(MPI_COMM_WORLD);
    int side = me % 3 == 1, flag;
    Members sides[2] = {{0}, {0}};
    for (int rank = 0; rank < size_of(MPI_COMM_WORLD); rank++) append(&sides[rank % 3 == 1], rank);
    const Members *local = &sides[side], *remote = &sides[!side];

    MPI_Comm own, inter, merged;
    MPI_Comm_split(MPI_COMM_WORLD, side, 0, &own);
    MPI_Comm_test_inter(own, &flag);
    CHECK(!flag);
    int leads = rank_in(own) == local->count - 1;
    MPI_Intercomm_create(own, local->count - 1, leads ? MPI_COMM_WORLD : MPI_COMM_NULL,
                         remote->ranks[remote->count - 1], 9, &inter);
    MPI_Comm_free(&own);
    derive(inter, local, remote);

    for (int high = 0; high < 2; high++) {
        Members all = joined(sides[!high], &sides[high]);
        MPI_Intercomm_merge(inter, side == high, &merged);
        check_and_free(merged, &all);
    }
    /* The order is open when both sides ask for the same, but they must agree on it. */
    MPI_Intercomm_merge(inter, 1, &merged);
    Members all = rank_in(merged) == rank_in(inter) ? joined(*local, remote) : joined(*remote, local);
    check_and_free(merged, &all);
    check_sides(inter, local, remote);
#if MPI_VERSION >= 4
    MPI_Group near = group_of(local), far = group_of(remote);
    MPI_Intercomm_create_from_groups(near, 0, far, 0, "sides", MPI_INFO_NULL, MPI_ERRORS_RETURN,
                                     &inter);
    CHECK_ERROR(MPI_Send(&me, 1, MPI_INT, remote->count, 0, inter), MPI_ERR_RANK);
    check_sides(inter, local, remote);
    MPI_Comm_create_from_group(near, "side", MPI_INFO_NULL, MPI_ERRORS_RETURN, &own);
    check_and_free(own, local);
    MPI_Group_free(&near);
    MPI_Group_free(&far);
#endif
    MPI_Finalize();
    return 0;
}
