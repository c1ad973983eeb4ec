/* A MapReduce job that sorts 100-byte records, as TeraSort does, and times its three phases.
   Map makes a rank's records and orders them by reducer, shuffle sends each reducer its range of
   keys, and reduce sorts what arrived. Usage: mapreduce [RECORDS_FOR_EACH_RANK] */
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

struct record {
    uint32_t key;
    char value[96];
};

/* Where each rank's records lie in a buffer. */
struct parts {
    int *counts, *starts, total;
};

enum { MAP, SHUFFLE, REDUCE, PHASES };

static int rank, size;

static uint32_t key_of(uint64_t number) {
    number = (number ^ number >> 30) * 0xbf58476d1ce4e5b9u;
    number = (number ^ number >> 27) * 0x94d049bb133111ebu;
    return number >> 32;
}

static int reducer_of(uint32_t key) { return (uint64_t)key * size >> 32; }

static int by_key(const void *a, const void *b) {
    uint32_t x = ((const struct record *)a)->key, y = ((const struct record *)b)->key;
    return (x > y) - (x < y);
}

static struct parts new_parts(void) {
    return (struct parts){calloc(size, sizeof(int)), calloc(size, sizeof(int)), 0};
}

static void add_up(struct parts *parts) {
    for (int r = 0; r < size; r++) {
        parts->starts[r] = parts->total;
        parts->total += parts->counts[r];
    }
}

static struct record *map(int count, struct parts *sent) {
    struct record *records = calloc(count, sizeof *records);
    for (int i = 0; i < count; i++) {
        records[i].key = key_of((uint64_t)rank * count + i + 1);
        sent->counts[reducer_of(records[i].key)]++;
    }
    qsort(records, count, sizeof *records, by_key);
    add_up(sent);
    return records;
}

static struct record *shuffle(const struct record *mapped, struct parts sent, struct parts *received) {
    MPI_Datatype type;
    MPI_Type_contiguous(sizeof *mapped, MPI_BYTE, &type);
    MPI_Type_commit(&type);
    MPI_Alltoall(sent.counts, 1, MPI_INT, received->counts, 1, MPI_INT, MPI_COMM_WORLD);
    add_up(received);
    struct record *records = calloc(received->total, sizeof *records);
    MPI_Alltoallv(mapped, sent.counts, sent.starts, type, records, received->counts, received->starts,
                  type, MPI_COMM_WORLD);
    MPI_Type_free(&type);
    return records;
}

/* Every key is at its reducer, and none was lost or changed. */
static void verify(const struct record *mapped, int made, const struct record *reduced, int kept) {
    uint64_t balance = 0;
    for (int i = 0; i < made; i++) balance += mapped[i].key;
    for (int i = 0; i < kept; i++) {
        if (reducer_of(reduced[i].key) != rank) MPI_Abort(MPI_COMM_WORLD, 1);
        balance -= reduced[i].key;
    }
    MPI_Allreduce(MPI_IN_PLACE, &balance, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
    if (balance != 0) MPI_Abort(MPI_COMM_WORLD, 1);
}

static double lap(double *since) {
    double before = *since;
    *since = MPI_Wtime();
    return *since - before;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    struct parts sent = new_parts(), received = new_parts();
    double since = MPI_Wtime(), mine[PHASES], slowest[PHASES];
    struct record *mapped = map(argc > 1 ? atoi(argv[1]) : 10000, &sent);
    mine[MAP] = lap(&since);
    struct record *reduced = shuffle(mapped, sent, &received);
    mine[SHUFFLE] = lap(&since);
    qsort(reduced, received.total, sizeof *reduced, by_key);
    mine[REDUCE] = lap(&since);
    verify(mapped, sent.total, reduced, received.total);
    MPI_Reduce(mine, slowest, PHASES, MPI_DOUBLE, MPI_MAX, 0, MPI_COMM_WORLD);
    if (rank == 0)
        printf("mapreduce ok ranks=%d map=%.9f shuffle=%.9f reduce=%.9f\n", size, slowest[MAP],
               slowest[SHUFFLE], slowest[REDUCE]);
    free(mapped), free(sent.counts), free(sent.starts);
    free(reduced), free(received.counts), free(received.starts);
    MPI_Finalize();
    return 0;
}
