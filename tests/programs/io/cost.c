/* Prints the microseconds that a write takes, then a read of twice as much, then two nonblocking
   writes with a sleep of 1.5 ms before their wait. */
#include "../mpi/check.h"
#include <unistd.h>

enum { BYTES = 1000 };

static void print_lap(void) {
    static double last;
    double now = MPI_Wtime();
    if (last > 0)
        printf("%.3f\n", (now - last) * 1e6);
    last = now;
}

int main(int argc, char **argv) {
    static char data[2 * BYTES];
    MPI_Init(&argc, &argv);
    MPI_File file;
    MPI_Request requests[2];
    usleep(1);
    MPI_File_open(MPI_COMM_SELF, "data", MPI_MODE_CREATE | MPI_MODE_RDWR, MPI_INFO_NULL, &file);
    print_lap();
    MPI_File_write(file, data, BYTES, MPI_BYTE, MPI_STATUS_IGNORE);
    print_lap();
    MPI_File_read_at(file, 0, data, 2 * BYTES, MPI_BYTE, MPI_STATUS_IGNORE);
    print_lap();
    MPI_File_iwrite(file, data, BYTES, MPI_BYTE, &requests[0]);
    MPI_File_iwrite(file, data, BYTES, MPI_BYTE, &requests[1]);
    usleep(1500);
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    print_lap();
    MPI_File_close(&file);
    return MPI_Finalize();
}
