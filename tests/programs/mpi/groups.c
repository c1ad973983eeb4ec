/* Group operations on pseudo-random groups, against plain lists.
 * test-ranks: 4 9 90 */
#include "membership.h"

static int draw(int limit) {
    static unsigned state = 1;
    state = state * 1664525u + 1013904223u;
    return (int)(state >> 8) % limit;
}

static Members any_members(int size) {
    if (draw(2)) return stepping(draw(size), draw(2) ? 1 + draw(3) : -1 - draw(3));
    Members members = {0};
    for (int tries = draw(3 * size); tries > 0; tries--) {
        int rank = draw(size);
        if (position_of(&members, rank) == MPI_UNDEFINED) append(&members, rank);
    }
    return members;
}

/* Adds the members of `from` that are in `other`, or those that are not. */
static Members filtered(Members start, const Members *from, const Members *other, int inside) {
    for (int i = 0; i < from->count; i++)
        if ((position_of(other, from->ranks[i]) != MPI_UNDEFINED) == inside)
            append(&start, from->ranks[i]);
    return start;
}

static void combine(const Members *a, const Members *b) {
    MPI_Group first = group_of(a), second = group_of(b), result;
    Members none = {0}, common = filtered(none, a, b, 1), only_a = filtered(none, a, b, 0);
    Members both = filtered(*a, b, a, 0);
    MPI_Group_intersection(first, second, &result);
    check_group(result, &common);
    MPI_Group_difference(first, second, &result);
    check_group(result, &only_a);
    MPI_Group_union(first, second, &result);
    check_group(result, &both);

    int relation, expected = MPI_UNEQUAL;
    if (common.count == both.count) expected = MPI_IDENT;
    for (int i = 0; expected != MPI_UNEQUAL && i < a->count; i++)
        if (a->ranks[i] != b->ranks[i]) expected = MPI_SIMILAR;
    MPI_Group_compare(first, second, &relation);
    CHECK(relation == expected);
    check_group(first, a);
    check_group(second, b);
}

static void choose(const Members *members) {
    MPI_Group group = group_of(members), result;
    int ranges[3][3], count = 0;
    Members indexes = {0}, chosen = {0}, none = {0};
    /* Each range keeps to its own remainder modulo 3, so that none overlap. */
    for (; count < 3 && count < members->count; count++) {
        int places = (members->count - count + 2) / 3;
        int first = count + 3 * draw(places), last = count + 3 * draw(places);
        int stride = (last < first ? -3 : 3) * (1 + draw(2));
        ranges[count][0] = first, ranges[count][1] = last, ranges[count][2] = stride;
        for (int i = first; stride > 0 ? i <= last : i >= last; i += stride) {
            append(&indexes, i);
            append(&chosen, members->ranks[i]);
        }
    }
    Members others = filtered(none, members, &chosen, 0);
    MPI_Group_range_incl(group, count, ranges, &result);
    check_group(result, &chosen);
    MPI_Group_incl(group, indexes.count, indexes.ranks, &result);
    check_group(result, &chosen);
    MPI_Group_range_excl(group, count, ranges, &result);
    check_group(result, &others);
    MPI_Group_excl(group, indexes.count, indexes.ranks, &result);
    check_group(result, &others);
    MPI_Group_free(&group);
}

static void special_cases(int size) {
    MPI_Group world, result;
    int nobody = MPI_PROC_NULL, translated, no_stride[1][3] = {{0, 1, 0}};
    MPI_Comm_group(MPI_COMM_WORLD, &world);
    MPI_Group_translate_ranks(world, 1, &nobody, world, &translated);
    CHECK(translated == MPI_PROC_NULL);
    MPI_Group_difference(world, world, &result);
    CHECK(result == MPI_GROUP_EMPTY);

    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
    CHECK_ERROR(MPI_Group_incl(world, 1, &size, &result), MPI_ERR_RANK);
    CHECK(MPI_Group_range_incl(world, 1, no_stride, &result) != MPI_SUCCESS);
    CHECK_ERROR(MPI_Group_size(MPI_GROUP_NULL, &size), MPI_ERR_GROUP);
    MPI_Group_free(&world);
    CHECK(world == MPI_GROUP_NULL);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int size = size_of(MPI_COMM_WORLD);
    Members rising = stepping(0, 1), falling = stepping(size - 1, -1);
    combine(&rising, &rising);
    combine(&rising, &falling);
    for (int round = 0; round < 16; round++) {
        Members a = any_members(size), b = any_members(size);
        combine(&a, &b);
        if (a.count > 0) choose(&a);
    }
    special_cases(size);
    MPI_Finalize();
    return 0;
}
