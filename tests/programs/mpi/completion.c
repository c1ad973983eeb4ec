/* The wait, test and probe families, cancellation, and generalised requests.
   test-ranks: 2 4 7 */
#include "check.h"

enum { MOST = 8 };
static int rank, size;

static void collect_from_all(int style) {
    MPI_Request requests[MOST];
    MPI_Status statuses[MOST];
    int values[MOST], indexes[MOST], seen = 0, flag, count;
    if (rank != 0) {
        MPI_Send(&rank, 1, MPI_INT, 0, style, MPI_COMM_WORLD);
        return;
    }
    requests[0] = MPI_REQUEST_NULL;
    for (int i = 1; i < size; i++) MPI_Irecv(&values[i], 1, MPI_INT, i, style, MPI_COMM_WORLD, &requests[i]);
    for (;;) {
        flag = count = 1;
        if (style == 0) MPI_Waitany(size, requests, indexes, statuses);
        if (style == 1) MPI_Testany(size, requests, indexes, &flag, statuses);
        if (style == 2) MPI_Waitsome(size, requests, &count, indexes, statuses);
        if (style == 3) MPI_Testsome(size, requests, &count, indexes, statuses);
        if (!flag) continue;
        if (count == MPI_UNDEFINED || (count && indexes[0] == MPI_UNDEFINED)) break;
        for (int i = 0; i < count; i++, seen++) {
            CHECK(values[indexes[i]] == indexes[i] && statuses[i].MPI_SOURCE == indexes[i]);
            CHECK(requests[indexes[i]] == MPI_REQUEST_NULL);
        }
    }
    CHECK(seen == size - 1);
    MPI_Testall(size, requests, &flag, statuses);
    CHECK(flag && statuses[0].MPI_SOURCE == MPI_ANY_SOURCE && statuses[0].MPI_TAG == MPI_ANY_TAG);
}

static void probe_for_all(void) {
    int values[MOST] = {0}, count, flag = 0;
    MPI_Status status;
    MPI_Message message;
    for (int tag = 10; rank != 0 && tag < 14; tag++) MPI_Send(values, rank, MPI_INT, 0, tag, MPI_COMM_WORLD);
    for (int i = 0; rank == 0 && i < 4 * (size - 1); i++) {
        int style = i % 4;
        if (style == 0) MPI_Probe(MPI_ANY_SOURCE, 10, MPI_COMM_WORLD, &status);
        for (flag = 0; style == 1 && !flag;) MPI_Iprobe(MPI_ANY_SOURCE, 11, MPI_COMM_WORLD, &flag, &status);
        if (style == 2) MPI_Mprobe(MPI_ANY_SOURCE, 12, MPI_COMM_WORLD, &message, &status);
        for (flag = 0; style == 3 && !flag;) MPI_Improbe(i / 4 + 1, 13, MPI_COMM_WORLD, &flag, &message, &status);
        MPI_Get_count(&status, MPI_INT, &count);
        CHECK(count == status.MPI_SOURCE && status.MPI_TAG == 10 + style);
        if (style < 2) MPI_Recv(values, count, MPI_INT, count, status.MPI_TAG, MPI_COMM_WORLD, &status);
        else MPI_Mrecv(values, count, MPI_INT, &message, &status);
        CHECK(status.MPI_SOURCE == count);
    }
}

static void cancel_and_reuse(void) {
    int value = -1, flag, right = (rank + 1) % size, left = (rank + size - 1) % size;
    MPI_Request request;
    MPI_Status status;
    MPI_Recv_init(&value, 1, MPI_INT, left, 20, MPI_COMM_WORLD, &request);
    MPI_Start(&request);
    MPI_Request_get_status(request, &flag, &status);
    CHECK(!flag);
    MPI_Cancel(&request);
    MPI_Wait(&request, &status);
    MPI_Test_cancelled(&status, &flag);
    CHECK(flag && value == -1);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Startall(1, &request);
    MPI_Send(&rank, 1, MPI_INT, right, 20, MPI_COMM_WORLD);
    for (flag = 0; !flag;) MPI_Request_get_status(request, &flag, &status);
    CHECK(value == left);
    MPI_Cancel(&request);
    MPI_Wait(&request, &status);
    MPI_Test_cancelled(&status, &flag);
    CHECK(!flag);
    MPI_Request_free(&request);
}

static int query(void *calls, MPI_Status *status) {
    ++*(int *)calls;
    status->MPI_SOURCE = status->MPI_TAG = 3;
    MPI_Status_set_cancelled(status, 0);
    return MPI_Status_set_elements(status, MPI_INT, 2);
}

static int release(void *calls) { return *(int *)calls += 100, MPI_SUCCESS; }
static int cancel(void *calls, int complete) { return *(int *)calls += complete ? 0 : 10000, MPI_SUCCESS; }

static void generalised(void) {
    int calls = 0, flag, count;
    MPI_Request request;
    MPI_Status status;
    MPI_Grequest_start(query, release, cancel, &calls, &request);
    MPI_Test(&request, &flag, &status);
    CHECK(!flag && calls == 0);
    MPI_Cancel(&request);
    MPI_Grequest_complete(request);
    MPI_Wait(&request, &status);
    MPI_Get_count(&status, MPI_INT, &count);
    CHECK(calls == 10101 && count == 2 && status.MPI_TAG == 3);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    for (int style = 0; style < 4; style++) collect_from_all(style);
    probe_for_all();
    cancel_and_reuse();
    generalised();
    MPI_Finalize();
    return 0;
}
