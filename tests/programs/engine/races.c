/* A random mix of everything whose outcome depends on time. Each rank prints a hash of what it saw
   and when, and that hash steers what it does next. Usage: races SEED */
#include "../mpi/check.h"
#include <unistd.h>

enum { ROUNDS = 30, FAN = 4, LONGEST = 300, NAMED = 1000 };
static unsigned hash;

static unsigned note(long fact) {
    hash = (hash ^ (unsigned)fact ^ (unsigned)(long)(MPI_Wtime() * 1e12)) * 2654435761u;
    return hash >> 12;
}

static void receive_all(int tag, int in[FAN][LONGEST]) {
    MPI_Request requests[FAN];
    MPI_Status statuses[FAN];
    MPI_Message message;
    int style = note(0) % 7, indexes[FAN], flag, count;
    for (int i = 0; style < 4 && i < FAN; i++)
        MPI_Irecv(in[i], LONGEST, MPI_INT, MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, &requests[i]);
    for (int left = FAN; left > 0; left -= count) {
        flag = count = 1;
        if (style == 0) MPI_Waitany(FAN, requests, indexes, statuses);
        if (style == 1) MPI_Testany(FAN, requests, indexes, &flag, statuses);
        if (style == 2) MPI_Waitsome(FAN, requests, &count, indexes, statuses);
        if (style == 3) MPI_Testsome(FAN, requests, &count, indexes, statuses);
        if (style == 4) MPI_Recv(in, LONGEST, MPI_INT, MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, statuses);
        if (style == 5) MPI_Improbe(MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, &flag, &message, statuses);
        if (style == 5 && flag) MPI_Mrecv(in, LONGEST, MPI_INT, &message, statuses);
#ifdef CANCEL
        if (style == 6) {
            MPI_Irecv(in, LONGEST, MPI_INT, MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, requests);
            usleep(1);
            MPI_Cancel(requests);
            MPI_Wait(requests, statuses);
            MPI_Test_cancelled(statuses, &flag);
            flag = !flag;
        }
#else
        if (style == 6) MPI_Iprobe(MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, &flag, statuses);
        if (style == 6 && flag) MPI_Recv(in, LONGEST, MPI_INT, statuses->MPI_SOURCE, tag, MPI_COMM_WORLD, statuses);
#endif
        count *= flag;
        for (int i = 0; i < count; i++) note(statuses[i].MPI_SOURCE);
        note(count);
    }
}

int main(int argc, char **argv) {
    static int out[LONGEST];
    int in[FAN][LONGEST], flag;
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    unsigned everyones = atoi(argv[1]), mine, sum;
    hash = everyones + rank;
    for (int round = 0; round < ROUNDS; round++) {
        MPI_Request sends[FAN], reduction, named;
        mine = hash;
        MPI_Iallreduce(&mine, &sum, 1, MPI_UNSIGNED, MPI_SUM, MPI_COMM_WORLD, &reduction);
        for (int i = 0; i < FAN; i++) {
            int to = (rank + rand_r(&everyones)) % size, count = note(i) % 2 ? 0 : note(i) % LONGEST;
            if (note(i) % 3 == 0) usleep(note(i) % 3);
            (note(i) % 3 ? MPI_Isend : MPI_Issend)(out, count, MPI_INT, to, round, MPI_COMM_WORLD, &sends[i]);
        }
        MPI_Test(&reduction, &flag, MPI_STATUS_IGNORE);
        note(flag);
        receive_all(round, in);
        for (flag = 0; !flag; note(flag)) MPI_Testall(FAN, sends, &flag, MPI_STATUSES_IGNORE);
        /* Enough named receives, now and then, for the rank to run ahead again. */
        for (int i = rand_r(&everyones) % 5 ? 2 : 90; i > 0; i--) {
            MPI_Irecv(in, 1, MPI_INT, (rank + 1) % size, NAMED, MPI_COMM_WORLD, &named);
            MPI_Send(out, 1, MPI_INT, (rank + size - 1) % size, NAMED, MPI_COMM_WORLD);
            MPI_Test(&named, &flag, MPI_STATUS_IGNORE);
            MPI_Wait(&named, MPI_STATUS_IGNORE);
            note(flag);
        }
        MPI_Wait(&reduction, MPI_STATUS_IGNORE);
        note(sum);
    }
    printf("rank %d saw %08x\n", rank, hash);
    MPI_Finalize();
    return 0;
}
