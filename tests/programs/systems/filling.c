/* Each rank fills so many MiB, and then works for long enough that xsim looks at the memory. */
#include "../process/turns.h"
#include <string.h>
#include <sys/time.h>

char *volatile kept;

int main(int argc, char **argv) {
    start(&argc, &argv);
    for (int left = atoi(argv[1]); left > 0; left--) kept = memset(malloc(1 << 20), 1, 1 << 20);
    /* This timer is not simulated. */
    struct itimerval timer = {.it_value = {.tv_sec = 1000, .tv_usec = 60000}};
    setitimer(ITIMER_PROF, &timer, NULL);
    while (timer.it_value.tv_sec >= 1000) getitimer(ITIMER_PROF, &timer);
    return MPI_Finalize();
}
