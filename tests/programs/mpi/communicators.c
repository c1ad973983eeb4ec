/* The constructors of intracommunicators, and their names and hints.
 * test-ranks: 1 4 7 40 */
#include "membership.h"
#include <string.h>

static int me, size;

static int relation(MPI_Comm first, MPI_Comm second) {
    int result;
    MPI_Comm_compare(first, second, &result);
    return result;
}

/* Messages to oneself are received in the opposite order, which needs separate contexts. */
static void check_separate(const MPI_Comm *comms, int count) {
    MPI_Request requests[8];
    int values[8], received;
    for (int i = 0; i < count; i++) {
        values[i] = i;
        MPI_Isend(&values[i], 1, MPI_INT, rank_in(comms[i]), 0, comms[i], &requests[i]);
    }
    for (int i = count - 1; i >= 0; i--) {
        MPI_Recv(&received, 1, MPI_INT, rank_in(comms[i]), 0, comms[i], MPI_STATUS_IGNORE);
        CHECK(received == i);
        MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
    }
}

static void duplicates(void) {
    Members all = stepping(0, 1);
    MPI_Comm comms[7] = {MPI_COMM_WORLD, MPI_COMM_SELF};
    MPI_Request first, second;
    MPI_Comm_dup(MPI_COMM_SELF, &comms[2]);
    MPI_Comm_dup(MPI_COMM_WORLD, &comms[3]);
    MPI_Comm_idup(MPI_COMM_WORLD, &comms[4], &first);
    MPI_Comm_idup(comms[3], &comms[5], &second);
    MPI_Wait(&second, MPI_STATUS_IGNORE);
    MPI_Wait(&first, MPI_STATUS_IGNORE);
    MPI_Comm_dup_with_info(comms[5], MPI_INFO_NULL, &comms[6]);
    check_separate(comms, 7);
    CHECK(relation(comms[3], comms[3]) == MPI_IDENT);
    CHECK(relation(comms[2], MPI_COMM_SELF) == MPI_CONGRUENT);
    for (int i = 3; i < 7; i++) {
        CHECK(relation(comms[i], MPI_COMM_WORLD) == MPI_CONGRUENT);
        check_and_free(comms[i], &all);
    }
    MPI_Comm_free(&comms[2]);
}

static int scrambled(int rank) { return (rank * rank * 7 + 3 * rank) % 11 - 5; }

static void splits(void) {
    MPI_Comm comm, inner;
    Members expected = stepping(size - 1, -1), nested = {0};
    MPI_Comm_split(MPI_COMM_WORLD, 0, -me, &comm);
    CHECK(relation(comm, MPI_COMM_WORLD) == (size > 1 ? MPI_SIMILAR : MPI_CONGRUENT));
    check_comm(comm, &expected);

    /* Equal keys keep the order of the parent, which is falling here. */
    MPI_Comm_split(comm, me % 5 == 1 ? MPI_UNDEFINED : 1000 * (me % 2), scrambled(me), &inner);
    for (int key = -5; key <= 5; key++)
        for (int rank = size - 1; rank >= 0; rank--)
            if (rank % 2 == me % 2 && rank % 5 != 1 && scrambled(rank) == key)
                append(&nested, rank);
    if (size > 1 && inner != MPI_COMM_NULL) CHECK(relation(comm, inner) == MPI_UNEQUAL);
    MPI_Comm_free(&comm);
    check_and_free(inner, &nested);
}

static void from_groups(void) {
    Members own = stepping(me % 3, 3), odd = stepping(1, 2), all = stepping(0, 1);
    MPI_Group group = group_of(&own);
    MPI_Comm comms[3];
    MPI_Comm_create(MPI_COMM_WORLD, group, &comms[0]);
    MPI_Comm_create_group(MPI_COMM_WORLD, group, 5, &comms[1]);
    MPI_Comm_create_group(MPI_COMM_WORLD, group, 5, &comms[2]);
    MPI_Group_free(&group);
    check_separate(comms, 3);
    for (int i = 0; i < 3; i++) check_and_free(comms[i], &own);

    group = group_of(&odd);
    MPI_Comm_create(MPI_COMM_WORLD, group, &comms[0]);
    check_and_free(comms[0], &odd);
    if (me % 2) {
        MPI_Comm_create_group(MPI_COMM_WORLD, group, 5, &comms[0]);
        check_and_free(comms[0], &odd);
    }
    MPI_Group_free(&group);

    /* The members have now made different numbers of communicators. */
    group = group_of(&all);
    MPI_Comm_create_group(MPI_COMM_WORLD, group, 5, &comms[0]);
    check_and_free(comms[0], &all);
    MPI_Group_free(&group);
}

static int is_named(MPI_Comm comm, const char *expected) {
    char name[MPI_MAX_OBJECT_NAME];
    int length;
    MPI_Comm_get_name(comm, name, &length);
    return strcmp(name, expected) == 0 && length == (int)strlen(expected);
}

static void labels(void) {
    MPI_Comm comm, copy;
    MPI_Info info;
    char value[8];
    int found;
    CHECK(is_named(MPI_COMM_WORLD, "MPI_COMM_WORLD") && is_named(MPI_COMM_SELF, "MPI_COMM_SELF"));
    MPI_Info_create(&info);
    MPI_Info_set(info, "mpi_assert_no_any_source", "true");
    MPI_Comm_dup_with_info(MPI_COMM_WORLD, info, &comm);
    MPI_Info_free(&info);
    MPI_Comm_get_info(comm, &info);
    MPI_Info_get(info, "mpi_assert_no_any_source", 7, value, &found);
    CHECK(found && strcmp(value, "true") == 0);
    MPI_Info_free(&info);

    MPI_Comm_set_name(comm, "solver");
    MPI_Comm_dup(comm, &copy);
    CHECK(is_named(comm, "solver") && !is_named(copy, "solver"));
    MPI_Comm_free(&comm);
    MPI_Comm_split(copy, 0, 0, &comm);
    CHECK(!is_named(comm, "solver"));
    MPI_Comm_free(&comm);
    MPI_Comm_free(&copy);
    MPI_Comm_get_parent(&comm);
    CHECK(comm == MPI_COMM_NULL);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    me = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    duplicates();
    splits();
    from_groups();
    labels();
    MPI_Finalize();
    return 0;
}
