/* The time that a rank waits for its own thread is compute time, and a rank whose first thread
   exits lives on until its last does. */
#include "turns.h"
#include <pthread.h>
#include <unistd.h>

static void *work(void *unused) {
    usleep(50000);
    pthread_exit(unused);
}

static void *outlive(void *unused) {
    usleep(10000);
    puts("outlived");
    return unused;
}

int main(int argc, char **argv) {
    pthread_t thread;
    start(&argc, &argv);
    CHECK(pthread_create(&thread, NULL, work, NULL) == 0 && pthread_join(thread, NULL) == 0);
    CHECK(MPI_Wtime() > 0.04);
    MPI_Finalize();
    CHECK(pthread_create(&thread, NULL, outlive, NULL) == 0);
    pthread_exit(NULL);
}
