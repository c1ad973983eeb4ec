/* The shared file pointer. Who comes first is printed, so the simulated runs must agree on it.
   test-ranks: 4 9
   test-flags: -xsim-mn ring:latency=1us,bandwidth=1Gbps
   test-flags: -xsim-mn none -xsim-io none */
#include "check.h"

enum { ROUNDS = 4, MOST_RANKS = 9 };

static MPI_File open_ints(const char *name, int mode) {
    MPI_File file;
    MPI_File_open(MPI_COMM_WORLD, name, mode, MPI_INFO_NULL, &file);
    MPI_File_set_view(file, 0, MPI_INT, MPI_INT, "native", MPI_INFO_NULL);
    return file;
}

static MPI_Offset shared_position(MPI_File file) {
    MPI_Offset position;
    MPI_File_get_position_shared(file, &position);
    MPI_Barrier(MPI_COMM_WORLD);
    return position;
}

static void race(int rank, int size) {
    MPI_File file = open_ints("log", MPI_MODE_CREATE | MPI_MODE_WRONLY);
    for (int round = 0; round < ROUNDS; round += 2) {
        int entries[2] = {rank * ROUNDS + round, rank * ROUNDS + round + 1};
        MPI_Request request;
        MPI_File_write_shared(file, &entries[0], 1, MPI_INT, MPI_STATUS_IGNORE);
        MPI_File_iwrite_shared(file, &entries[1], 1, MPI_INT, &request);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
    MPI_File_close(&file);

    int seen[MOST_RANKS * ROUNDS] = {0}, entry;
    file = open_ints("log", MPI_MODE_RDONLY);
    for (int round = 0; round < ROUNDS; round++) {
        MPI_File_read_shared(file, &entry, 1, MPI_INT, MPI_STATUS_IGNORE);
        printf("rank %d, round %d: entry %d\n", rank, round, entry);
        CHECK(entry >= 0 && entry < size * ROUNDS);
        seen[entry]++;
    }
    MPI_Allreduce(MPI_IN_PLACE, seen, size * ROUNDS, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    for (int i = 0; i < size * ROUNDS; i++)
        CHECK(seen[i] == 1);
    MPI_File_close(&file);

    MPI_File_open(MPI_COMM_WORLD, "log", MPI_MODE_WRONLY | MPI_MODE_APPEND, MPI_INFO_NULL, &file);
    CHECK(shared_position(file) == 4 * size * ROUNDS);
    MPI_File_close(&file);
}

/* Rank r has r items, so rank 0 takes part with none. */
static void in_order(int rank, int size) {
    int mine[MOST_RANKS], back[MOST_RANKS], total = size * (size - 1) / 2;
    MPI_File file = open_ints("ordered", MPI_MODE_CREATE | MPI_MODE_RDWR);
    for (int i = 0; i < rank; i++)
        mine[i] = rank * (rank - 1) / 2 + i;
    MPI_File_write_ordered(file, mine, rank, MPI_INT, MPI_STATUS_IGNORE);
    MPI_File_write_ordered_begin(file, mine, rank, MPI_INT);
    MPI_File_write_ordered_end(file, mine, MPI_STATUS_IGNORE);
    MPI_File_sync(file);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_File_sync(file);
    CHECK(shared_position(file) == 2 * total);

    MPI_File_seek_shared(file, -total, MPI_SEEK_END);
    MPI_File_read_ordered(file, back, 1, MPI_INT, MPI_STATUS_IGNORE);
    CHECK(back[0] == rank);
    MPI_File_seek_shared(file, -total - size, MPI_SEEK_CUR);
    MPI_File_read_ordered(file, back, rank, MPI_INT, MPI_STATUS_IGNORE);
    for (int i = 0; i < rank; i++)
        CHECK(back[i] == mine[i]);
    MPI_File_close(&file);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_ARE_FATAL);
    race(rank, size);
    in_order(rank, size);
    return MPI_Finalize();
}
