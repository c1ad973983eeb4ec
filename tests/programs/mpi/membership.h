/* Checks of who belongs to a group or communicator. */
#ifndef MEMBERSHIP_H
#define MEMBERSHIP_H

#include "check.h"

enum { MOST_RANKS = 256 };

/* World ranks, in order. */
typedef struct {
    int count;
    int ranks[MOST_RANKS];
} Members;

static inline void append(Members *members, int rank) { members->ranks[members->count++] = rank; }

static inline int position_of(const Members *members, int rank) {
    for (int i = 0; i < members->count; i++)
        if (members->ranks[i] == rank) return i;
    return MPI_UNDEFINED;
}

/* Those of first, first + step, ... that exist in the world. */
static inline Members stepping(int first, int step) {
    Members members = {0};
    for (int rank = first; rank >= 0 && rank < size_of(MPI_COMM_WORLD); rank += step)
        append(&members, rank);
    return members;
}

static inline MPI_Group group_of(const Members *members) {
    MPI_Group world, group;
    MPI_Comm_group(MPI_COMM_WORLD, &world);
    MPI_Group_incl(world, members->count, members->ranks, &group);
    MPI_Group_free(&world);
    return group;
}

/* Frees the group. */
static inline void check_group(MPI_Group group, const Members *expected) {
    MPI_Group world;
    int size, rank;
    Members all = stepping(0, 1), translated = {0};
    MPI_Comm_group(MPI_COMM_WORLD, &world);
    MPI_Group_size(group, &size);
    MPI_Group_rank(group, &rank);
    CHECK(size == expected->count);
    CHECK(rank == position_of(expected, rank_in(MPI_COMM_WORLD)));
    MPI_Group_translate_ranks(group, size, all.ranks, world, translated.ranks);
    for (int i = 0; i < size; i++) CHECK(translated.ranks[i] == expected->ranks[i]);
    MPI_Group_translate_ranks(world, all.count, all.ranks, group, translated.ranks);
    for (int i = 0; i < all.count; i++) CHECK(translated.ranks[i] == position_of(expected, i));
    MPI_Group_free(&world);
    MPI_Group_free(&group);
}

/* Also sends a message around the communicator. Ranks that are not members must hold null. */
static inline void check_comm(MPI_Comm comm, const Members *expected) {
    int me = rank_in(MPI_COMM_WORLD), rank = position_of(expected, me), size = expected->count;
    CHECK((comm == MPI_COMM_NULL) == (rank == MPI_UNDEFINED));
    if (comm == MPI_COMM_NULL) return;
    MPI_Group group;
    MPI_Status status;
    int received, previous = (rank + size - 1) % size;
    CHECK(rank_in(comm) == rank && size_of(comm) == size);
    MPI_Comm_group(comm, &group);
    check_group(group, expected);
    MPI_Sendrecv(&me, 1, MPI_INT, (rank + 1) % size, 0, &received, 1, MPI_INT, MPI_ANY_SOURCE, 0,
                 comm, &status);
    CHECK(status.MPI_SOURCE == previous && received == expected->ranks[previous]);
}

static inline void check_and_free(MPI_Comm comm, const Members *expected) {
    check_comm(comm, expected);
    if (comm != MPI_COMM_NULL) MPI_Comm_free(&comm);
    CHECK(comm == MPI_COMM_NULL);
}

#endif
