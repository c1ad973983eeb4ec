/* Each pattern has one known fault. A comment names the lines that tests look for.
 * Usage: planted PATTERN [STEPS] */
#include <mpi.h>
#include <stdlib.h>
#include <string.h>
#include <xsim.h>

enum { LARGE = 1000000 };
#define WORLD MPI_COMM_WORLD
#define IGNORE MPI_STATUS_IGNORE

static int rank, size, next, previous;
static char *out, *in;

static void even(void) {
    double one = 1, sum;
    xsim_compute(1e-3);
    MPI_Allreduce(&one, &sum, 1, MPI_DOUBLE, MPI_SUM, WORLD); /* even */
}

/* Most of the compute is before the exchange, and all of the excess after it. */
static void slow(void) {
    double one = 1, sum;
    xsim_compute(1e-3);
    MPI_Sendrecv(out, 8, MPI_CHAR, next, 0, in, 8, MPI_CHAR, previous, 0, WORLD, IGNORE);
    if (rank == 37 % size) xsim_compute(0.5e-3);
    MPI_Allreduce(&one, &sum, 1, MPI_DOUBLE, MPI_SUM, WORLD); /* slow */
}

static void chain(void) {
    int source = rank > 0 ? previous : MPI_PROC_NULL, target = next > 0 ? next : MPI_PROC_NULL;
    MPI_Recv(in, 8, MPI_CHAR, source, 0, WORLD, IGNORE); /* chain waits */
    xsim_compute(1e-3);
    MPI_Send(out, 8, MPI_CHAR, target, 0, WORLD); /* chain works */
    MPI_Barrier(WORLD);
}

static void latency(void) {
    xsim_compute(0.5e-6);
    MPI_Sendrecv(out, 8, MPI_CHAR, next, 0, in, 8, MPI_CHAR, previous, 0, WORLD, IGNORE); /* latency */
}

static void bandwidth(void) {
    MPI_Request requests[2];
    xsim_compute(20e-6);
    MPI_Irecv(in, LARGE, MPI_CHAR, previous, 0, WORLD, &requests[0]);
    MPI_Isend(out, LARGE, MPI_CHAR, next, 0, WORLD, &requests[1]); /* bandwidth starts */
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE); /* bandwidth */
}

static void incast(void) {
    xsim_compute(5e-6);
    if (rank != 2) MPI_Send(out, LARGE / 10, MPI_CHAR, 2, 0, WORLD);
    for (int source = 0; rank == 2 && source < size; source++)
        if (source != 2) MPI_Recv(in, LARGE / 10, MPI_CHAR, source, 0, WORLD, IGNORE); /* incast */
    MPI_Barrier(WORLD);
}

/* One rank gets far more than the others, but from one sender. */
static void stream(void) {
    if (rank == 0) MPI_Send(out, LARGE, MPI_CHAR, 1, 0, WORLD);
    if (rank == 1) MPI_Recv(in, LARGE, MPI_CHAR, 0, 0, WORLD, IGNORE); /* stream */
    MPI_Barrier(WORLD);
}

static void late_receiver(void) {
    if (rank == 0) MPI_Ssend(out, LARGE, MPI_CHAR, 1, 0, WORLD); /* late receiver */
    if (rank != 1) return;
    xsim_compute(1e-3);
    MPI_Recv(in, LARGE, MPI_CHAR, 0, 0, WORLD, IGNORE);
}

static void polling(void) {
    if (rank == 1) {
        xsim_compute(100e-6);
        MPI_Send(out, 8, MPI_CHAR, 0, 0, WORLD); /* polled for */
    } else if (rank == 0) {
        MPI_Request request;
        MPI_Irecv(in, 8, MPI_CHAR, 1, 0, WORLD, &request);
        for (int done = 0; !done;) MPI_Test(&request, &done, IGNORE); /* polls */
    }
}

static void locks(void) {
    MPI_Win window;
    MPI_Win_create(in, 8, 1, MPI_INFO_NULL, WORLD, &window);
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, 0, 0, window);
    MPI_Put(out, 8, MPI_CHAR, 0, 0, 8, MPI_CHAR, window);
    MPI_Win_flush(0, window);
    xsim_compute(1e-3);
    MPI_Win_unlock(0, window); /* locks */
    MPI_Win_free(&window);
}

static void puts_(void) {
    MPI_Win window;
    MPI_Win_create(in, LARGE, 1, MPI_INFO_NULL, WORLD, &window);
    MPI_Win_fence(0, window);
    MPI_Put(out, LARGE, MPI_CHAR, next, 0, LARGE, MPI_CHAR, window);
    MPI_Win_fence(0, window); /* puts */
    MPI_Win_free(&window);
}

static void files(void) {
    MPI_File file;
    int mode = MPI_MODE_CREATE | MPI_MODE_WRONLY | MPI_MODE_DELETE_ON_CLOSE;
    MPI_File_open(WORLD, "planted.data", mode, MPI_INFO_NULL, &file);
    MPI_File_write_at(file, (MPI_Offset)rank * LARGE, out, LARGE, MPI_CHAR, IGNORE); /* files */
    MPI_File_close(&file);
}

static const struct {
    const char *name;
    void (*step)(void);
} PATTERNS[] = {
    {"even", even},           {"slow", slow},     {"chain", chain},   {"latency", latency},
    {"bandwidth", bandwidth}, {"incast", incast}, {"stream", stream}, {"polling", polling},
    {"locks", locks},         {"puts", puts_},    {"files", files},   {"late-receiver", late_receiver},
};

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(WORLD, &rank);
    MPI_Comm_size(WORLD, &size);
    next = (rank + 1) % size, previous = (rank + size - 1) % size;
    out = calloc(LARGE, 1), in = calloc(LARGE, 1);
    int steps = argc > 2 ? atoi(argv[2]) : 4, is_known = 0;
    for (size_t i = 0; i < sizeof PATTERNS / sizeof *PATTERNS; i++) {
        if (strcmp(argv[1], PATTERNS[i].name) != 0) continue;
        is_known = 1;
        for (int step = 0; step < steps; step++) PATTERNS[i].step();
    }
    free(out);
    free(in);
    MPI_Finalize();
    return !is_known;
}
