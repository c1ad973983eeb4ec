/* Every send mode, blocking, nonblocking and persistent, to buffers in each kind of memory.
   test-ranks: 2 3 9
   test-flags: -xsim-model latency
   test-flags: -xsim-model loggp -xsim-mn star:overhead=300ns,gap=50ns,eager=1KiB */
#include "check.h"
#include <string.h>

enum { LONGEST = 20000 };
typedef int Blocking(const void *, int, MPI_Datatype, int, int, MPI_Comm);
typedef int Immediate(const void *, int, MPI_Datatype, int, int, MPI_Comm, MPI_Request *);

static int in_globals[LONGEST], out[LONGEST];
static int rank, left, right;

static void exchange(int mode, int form, int count, int *in) {
    Blocking *blocking[] = {MPI_Send, MPI_Bsend, MPI_Ssend, MPI_Rsend};
    Immediate *immediate[] = {MPI_Isend, MPI_Ibsend, MPI_Issend, MPI_Irsend};
    Immediate *persistent[] = {MPI_Send_init, MPI_Bsend_init, MPI_Ssend_init, MPI_Rsend_init};
    MPI_Request receive, send = MPI_REQUEST_NULL;
    MPI_Status status;
    int received;
    for (int i = 0; i < count; i++) out[i] = rank * 7 + i + mode;
    memset(in, -1, sizeof out);
    MPI_Irecv(in, LONGEST, MPI_INT, left, form, MPI_COMM_WORLD, &receive);
    MPI_Barrier(MPI_COMM_WORLD);
    if (form == 0) blocking[mode](out, count, MPI_INT, right, form, MPI_COMM_WORLD);
    if (form == 1) immediate[mode](out, count, MPI_INT, right, form, MPI_COMM_WORLD, &send);
    if (form == 2) persistent[mode](out, count, MPI_INT, right, form, MPI_COMM_WORLD, &send);
    if (form == 2) MPI_Start(&send);
    MPI_Wait(&send, MPI_STATUS_IGNORE);
    CHECK((send != MPI_REQUEST_NULL) == (form == 2));
    if (form == 2) MPI_Request_free(&send);
    MPI_Wait(&receive, &status);
    MPI_Get_count(&status, MPI_INT, &received);
    CHECK(received == count && status.MPI_SOURCE == left && status.MPI_TAG == form);
    for (int i = 0; i < LONGEST; i++) CHECK(in[i] == (i < count ? left * 7 + i + mode : -1));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int size = size_of(MPI_COMM_WORLD), on_stack[LONGEST], *on_heap = malloc(sizeof out);
    int room = 4 * (sizeof out + MPI_BSEND_OVERHEAD), detached_room, counts[] = {0, 1, 6, LONGEST};
    int *places[] = {on_stack, in_globals, on_heap};
    void *attached = malloc(room), *detached;
    rank = rank_in(MPI_COMM_WORLD), left = (rank + size - 1) % size, right = (rank + 1) % size;

    MPI_Buffer_attach(attached, room);
    for (int mode = 0; mode < 4; mode++)
        for (int form = 0; form < 3; form++)
            for (int i = 0; i < 4; i++) exchange(mode, form, counts[i], places[(mode + form + i) % 3]);
    MPI_Buffer_detach(&detached, &detached_room);
    CHECK(detached == attached && detached_room == room);

    MPI_Status status;
    int value = rank;
    MPI_Sendrecv_replace(&value, 1, MPI_INT, right, 5, left, MPI_ANY_TAG, MPI_COMM_WORLD, &status);
    CHECK(value == left && status.MPI_TAG == 5);
    MPI_Sendrecv(&rank, 1, MPI_INT, rank, 6, &value, 1, MPI_INT, rank, 6, MPI_COMM_WORLD, &status);
    CHECK(value == rank);
    MPI_Sendrecv(&left, 1, MPI_INT, MPI_PROC_NULL, 7, &value, 1, MPI_INT, MPI_PROC_NULL, 7, MPI_COMM_WORLD, &status);
    CHECK(value == rank && status.MPI_SOURCE == MPI_PROC_NULL && status.MPI_TAG == MPI_ANY_TAG);
    MPI_Finalize();
    return 0;
}
