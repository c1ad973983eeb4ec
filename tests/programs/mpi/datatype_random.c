/* Randomly nested datatypes against type maps that are written out element by element.
   test-ranks: 2 */
#include "check.h"
#include <string.h>

enum { TRIALS = 400, MOST_ENTRIES = 4096, DEPTH = 3, COPIES = 2 };

typedef struct {
    MPI_Datatype type;
    int entries;
    MPI_Aint offset[MOST_ENTRIES];
    int size[MOST_ENTRIES];
} Map;

static int pick(int low, int high) {
    static unsigned long long state = 1;
    state = state * 6364136223846793005ull + 1442695040888963407ull;
    return low + (int)((state >> 33) % (unsigned)(high - low + 1));
}

static MPI_Aint extent_of(const Map *map) {
    MPI_Aint lower, extent;
    MPI_Type_get_extent(map->type, &lower, &extent);
    return extent;
}

static void append(Map *map, const Map *part, MPI_Aint offset, int copies) {
    for (int copy = 0; copy < copies; copy++, offset += extent_of(part))
        for (int i = 0; i < part->entries; i++, map->entries++) {
            CHECK(map->entries < MOST_ENTRIES);
            map->offset[map->entries] = offset + part->offset[i];
            map->size[map->entries] = part->size[i];
        }
}

static void release(Map *map) {
    int integers, addresses, types, combiner;
    MPI_Type_get_envelope(map->type, &integers, &addresses, &types, &combiner);
    if (combiner != MPI_COMBINER_NAMED)
        MPI_Type_free(&map->type);
    free(map);
}

static void make_subarray(Map *map, const Map *old) {
    int sizes[2], subsizes[2], starts[2], slow = pick(0, 1), fast = 1 - slow;
    for (int d = 0; d < 2; d++) {
        subsizes[d] = pick(1, 3);
        starts[d] = pick(0, 2);
        sizes[d] = subsizes[d] + starts[d] + pick(0, 1);
    }
    MPI_Type_create_subarray(2, sizes, subsizes, starts, slow ? MPI_ORDER_FORTRAN : MPI_ORDER_C,
                             old->type, &map->type);
    for (int row = starts[slow]; row < starts[slow] + subsizes[slow]; row++)
        append(map, old, (row * sizes[fast] + starts[fast]) * extent_of(old), subsizes[fast]);
}

static void make_darray(Map *map, const Map *old) {
    int sizes[2] = {pick(4, 5), pick(3, 5)}, grid[2] = {2, 2}, rank = pick(0, 3);
    int kinds[2] = {MPI_DISTRIBUTE_CYCLIC, MPI_DISTRIBUTE_BLOCK};
    int arguments[2] = {pick(1, 2), MPI_DISTRIBUTE_DFLT_DARG};
    MPI_Type_create_darray(4, rank, 2, sizes, kinds, arguments, grid, MPI_ORDER_C, old->type,
                           &map->type);
    for (int i = 0; i < sizes[0]; i++)
        for (int j = 0; j < sizes[1]; j++)
            if (i / arguments[0] % 2 == rank / 2 && j / ((sizes[1] + 1) / 2) == rank % 2)
                append(map, old, (i * sizes[1] + j) * extent_of(old), 1);
}

static Map *make(int depth) {
    Map *map = malloc(sizeof *map);
    map->entries = 0;
    if (depth == 0) {
        MPI_Datatype basic[] = {MPI_CHAR, MPI_SHORT, MPI_INT, MPI_DOUBLE};
        map->type = basic[pick(0, 3)];
        map->offset[map->entries++] = 0;
        MPI_Type_size(map->type, &map->size[0]);
        return map;
    }
    Map *old = make(depth - 1), *other = make(pick(0, depth - 1));
    int count = pick(1, 3), lengths[3] = {pick(1, 3), pick(0, 3), pick(0, 3)};
    int steps[3] = {pick(0, 2), pick(-7, -4), pick(4, 9)}, kind = pick(0, 10);
    MPI_Aint extent = extent_of(old), bytes[3];
    MPI_Datatype members[3] = {old->type, other->type, old->type};
    for (int i = 0; i < 3; i++)
        bytes[i] = steps[i] * extent + 8 * pick(0, 1);

    if (kind == 0)
        MPI_Type_contiguous(count, old->type, &map->type);
    else if (kind == 1)
        MPI_Type_vector(count, lengths[0], steps[2], old->type, &map->type);
    else if (kind == 2)
        MPI_Type_create_hvector(count, lengths[0], bytes[1], old->type, &map->type);
    else if (kind == 3)
        MPI_Type_indexed(count, lengths, steps, old->type, &map->type);
    else if (kind == 4)
        MPI_Type_create_hindexed(count, lengths, bytes, old->type, &map->type);
    else if (kind == 5)
        MPI_Type_create_indexed_block(count, lengths[0], steps, old->type, &map->type);
    else if (kind == 6)
        MPI_Type_create_hindexed_block(count, lengths[0], bytes, old->type, &map->type);
    else if (kind == 7)
        MPI_Type_create_struct(count, lengths, bytes, members, &map->type);
    else if (kind == 8)
        make_subarray(map, old);
    else if (kind == 9)
        make_darray(map, old);
    else {
        MPI_Type_create_resized(old->type, -pick(0, 4), extent + pick(0, 8), &map->type);
        append(map, old, 0, 1);
    }
    for (int i = 0; i < count && kind < 8; i++) {
        MPI_Aint offsets[] = {i * extent, i * steps[2] * extent, i * bytes[1], steps[i] * extent,
                              bytes[i],   steps[i] * extent,     bytes[i],     bytes[i]};
        int copies = kind == 0 ? 1 : kind == 3 || kind == 4 || kind == 7 ? lengths[i] : lengths[0];
        append(map, kind == 7 && i == 1 ? other : old, offsets[kind], copies);
    }
    release(old);
    release(other);
    return map;
}

static void try_type(Map *one, int rank) {
    static Map all;
    all.entries = 0;
    append(&all, one, 0, COPIES);
    MPI_Type_commit(&one->type);

    MPI_Aint low = all.offset[0], high = low, true_lower, true_extent;
    int bytes = 0, size, position = 0;
    for (int i = 0; i < all.entries; bytes += all.size[i++]) {
        low = all.offset[i] < low ? all.offset[i] : low;
        high = all.offset[i] + all.size[i] > high ? all.offset[i] + all.size[i] : high;
    }
    MPI_Type_size(one->type, &size);
    MPI_Type_get_true_extent(one->type, &true_lower, &true_extent);
    CHECK(size * COPIES == bytes && true_lower == low);
    CHECK(true_extent == high - low - (COPIES - 1) * extent_of(one));

    char *memory = malloc(high - low), *wanted = calloc(high - low, 1), *packed = malloc(bytes);
    for (MPI_Aint i = 0; i < high - low; i++)
        memory[i] = (char)(1 + i % 251);
    MPI_Pack(memory - low, COPIES, one->type, packed, bytes, &position, MPI_COMM_WORLD);
    CHECK(position == bytes);

    /* Only some of the elements are sent, and the others must stay as they are. */
    int sent = pick(0, all.entries), sent_bytes = 0, overlaps = 0;
    position = 0;
    for (int i = 0; i < all.entries; position += all.size[i++]) {
        MPI_Aint at = all.offset[i] - low;
        CHECK(memcmp(packed + position, memory + at, all.size[i]) == 0);
        if (i < sent) {
            for (int byte = 0; byte < all.size[i]; byte++)
                overlaps |= wanted[at + byte];
            memcpy(wanted + at, memory + at, all.size[i]);
            sent_bytes += all.size[i];
        }
    }
    if (!overlaps && rank == 0)
        MPI_Send(packed, sent_bytes, MPI_PACKED, 1, 0, MPI_COMM_WORLD);
    if (!overlaps && rank == 1) {
        MPI_Status status;
        int count, elements;
        memset(memory, 0, high - low);
        MPI_Recv(memory - low, COPIES, one->type, 0, 0, MPI_COMM_WORLD, &status);
        CHECK(memcmp(memory, wanted, high - low) == 0);
        MPI_Get_count(&status, one->type, &count);
        CHECK(count == (sent % one->entries ? MPI_UNDEFINED : sent / one->entries));
        /* MPICH 4.0 aborts on some mixed types here. */
        if (is_simulated()) {
            MPI_Get_elements(&status, one->type, &elements);
            CHECK(elements == sent);
        }
    }
    free(memory);
    free(wanted);
    free(packed);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    for (int trial = 0; trial < TRIALS; trial++) {
        Map *map = make(pick(1, DEPTH));
        try_type(map, rank_in(MPI_COMM_WORLD));
        release(map);
    }
    return MPI_Finalize();
}
