/* The tutorial's program: heat spreads through a plate, of which each rank has a strip of rows. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 4096, COLUMNS = 1024, STEPS = 20 };
typedef double Row[COLUMNS];

static void shift(Row edge, int to, Row halo, int from) {
    MPI_Recv(halo, COLUMNS, MPI_DOUBLE, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Send(edge, COLUMNS, MPI_DOUBLE, to, 0, MPI_COMM_WORLD);
}

static void relax(Row *now, Row *next, int rows) {
    for (int i = 1; i <= rows; i++)
        for (int j = 1; j < COLUMNS - 1; j++)
            next[i][j] = (now[i - 1][j] + now[i + 1][j] + now[i][j - 1] + now[i][j + 1]) / 4;
}

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (size > ROWS) MPI_Abort(MPI_COMM_WORLD, 1);
    int rows = ROWS / size + (rank < ROWS % size);
    int above = rank > 0 ? rank - 1 : MPI_PROC_NULL, below = rank < size - 1 ? rank + 1 : MPI_PROC_NULL;
    Row *now = calloc(rows + 2, sizeof(Row)), *next = calloc(rows + 2, sizeof(Row));
    for (int i = 0; i < rows + 2; i++) now[i][0] = next[i][0] = 100;
    for (int step = 0; step < STEPS; step++) {
        shift(now[rows], below, now[0], above);
        shift(now[1], above, now[rows + 1], below);
        relax(now, next, rows);
        Row *before = now;
        now = next, next = before;
    }
    double own = 0, total;
    for (int i = 1; i <= rows; i++) own += now[i][1];
    MPI_Reduce(&own, &total, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    if (rank == 0) printf("heat ok ranks=%d beside the hot edge: %.3f\n", size, total / ROWS);
    return MPI_Finalize();
}
