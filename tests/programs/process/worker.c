/* The time that a rank waits for its own thread is compute time. */
#include "turns.h"
#include <pthread.h>
#include <unistd.h>

static void *work(void *unused) {
    usleep(50000);
    return unused;
}

int main(int argc, char **argv) {
    pthread_t thread;
    start(&argc, &argv);
    CHECK(pthread_create(&thread, NULL, work, NULL) == 0 && pthread_join(thread, NULL) == 0);
    CHECK(MPI_Wtime() > 0.04);
    return MPI_Finalize();
}
