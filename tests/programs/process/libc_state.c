/* Each rank leaves libc in a state of its own, lets the others run, and goes on from there.
   Usage: libc_state -abc operand --level=7 -d */
#define _GNU_SOURCE
#include "turns.h"
#include <errno.h>
#include <fenv.h>
#include <getopt.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

static int rank;

static void arguments(int argc, char **argv) {
    CHECK(argc == 5 && argv[argc] == NULL && strstr(argv[0], "libc_state"));
    argv[2][0] = (char)('A' + rank);
    static const struct option longs[] = {{"level", required_argument, NULL, 'l'}, {0}};
    char seen[8] = "";
    /* Odd ranks are one option ahead. */
    for (int round = 0, count = 0; round < 7; round++) {
        int option = round == 0 && rank % 2 == 0 ? -1 : getopt_long(argc, argv, "abcd", longs, NULL);
        take_turns();
        if (option == 'l') CHECK(is(optarg, "7"));
        if (option != -1) seen[count++] = (char)option;
    }
    CHECK(is(seen, "abcld") && optind == 4 && argv[optind][0] == 'A' + rank);
}

static void tokens(void) {
    char text[32];
    sprintf(text, "first,%d,last", rank);
    strtok(text, ",");
    take_turns();
    CHECK(atoi(strtok(NULL, ",")) == rank);
}

/* The test compares the lines with those of real processes. */
static void random_numbers(void) {
    static char state[64];
    unsigned short seed[3] = {1, 2, (unsigned short)rank}, parameters[7] = {1, 2, 3, 5, 7, 11, 13};
    int unseeded = rand();
    double first = drand48();
    printf("%d: unseeded %d %.17g\n", rank, unseeded, first);
    srand((unsigned)rank + 5);
    srand48(rank);
    for (int round = 0; round < 3; round++) {
        take_turns();
        printf("%d: %d %ld\n", rank, rand(), lrand48());
        printf("%d: %ld %ld\n", rank, random(), mrand48());
    }
    char *old = initstate((unsigned)rank, state, sizeof state);
    unsigned short *previous = seed48(seed);
    take_turns();
    printf("%d: %ld %u %ld\n", rank, random(), previous[1], nrand48(seed));
    CHECK(setstate(old) == state);
    parameters[6] += (unsigned short)rank;
    lcong48(parameters);
    take_turns();
    printf("%d: %ld %.17g\n", rank, random(), erand48(seed));
    printf("%d: %ld\n", rank, jrand48(seed));
}

static void error_number(void) {
    errno = 100 + rank;
    take_turns();
    /* A real MPI may make system calls that fail. */
    int kept = errno;
    CHECK(!is_simulated() || kept == 100 + rank);
}

static void floating_point(void) {
    static const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TONEAREST};
    volatile double one = 1, three = 3, zero = 0;
    volatile long double huge = 1e4000L;
    CHECK(fegetround() == FE_TONEAREST);
    fesetround(modes[rank % 3]);
    feclearexcept(FE_ALL_EXCEPT);
    volatile double third = one / three;
    if (rank == 0) zero = one / zero;
    if (rank == 1) huge *= huge;
    if (rank == 2) feenableexcept(FE_INVALID);
    take_turns();
    CHECK(fegetround() == modes[rank % 3] && third == one / three);
    CHECK(!fetestexcept(FE_DIVBYZERO) == (rank != 0) && !fetestexcept(FE_OVERFLOW) == (rank != 1));
    CHECK(fegetexcept() == (rank == 2 ? FE_INVALID : 0));
    fesetenv(FE_DFL_ENV);
}

static void thread_locals(void) {
    static _Thread_local int initialised = 42, zeroed[200];
    pthread_key_t key;
    CHECK(initialised == 42 && zeroed[150] == 0 && pthread_key_create(&key, NULL) == 0);
    initialised = zeroed[150] = rank + 1;
    pthread_setspecific(key, &zeroed[rank]);
    take_turns();
    CHECK(initialised == rank + 1 && zeroed[150] == rank + 1);
    CHECK(pthread_getspecific(key) == &zeroed[rank]);
}

static void environment(void) {
    static char entry[32];
    char value[16];
    sprintf(value, "%d", rank);
    sprintf(entry, "PUT=%d", rank);
    if (rank != 0) setenv("SET", value, 1), putenv(entry);
    if (rank == 1) unsetenv("GIVEN");
    take_turns();
    CHECK(rank == 0 ? !getenv("SET") && !getenv("PUT")
                    : is(getenv("SET"), value) && is(getenv("PUT"), value));
    CHECK(!getenv("GIVEN") == (rank == 1));
    int listed = 0;
    for (char **each = environ; *each; each++) listed += strncmp(*each, "SET=", 4) == 0;
    CHECK(listed == (rank != 0));
}

static void directory(void) {
    char name[32], before[4096], after[4096];
    sprintf(name, "folder%d", rank);
    mode_t mask = umask(rank == 1 ? 077 : 022);
    CHECK(rank == 0 || (mkdir(name, 0700) == 0 && chdir(name) == 0));
    CHECK(getcwd(before, sizeof before));
    take_turns();
    CHECK(getcwd(after, sizeof after) && is(before, after) && !strstr(after, name) == (rank == 0));
    CHECK(umask(mask) == (rank == 1 ? 077 : 022));
}

int main(int argc, char **argv) {
    rank = start(&argc, &argv);
    arguments(argc, argv);
    tokens();
    random_numbers();
    error_number();
    floating_point();
    thread_locals();
    environment();
    directory();
    return MPI_Finalize();
}
