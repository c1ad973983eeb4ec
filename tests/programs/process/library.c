/* A library with state of every size, for linking and for dlopen. */
#include <stdio.h>

int library_constructed, library_talks;
static int initialised = 1000;
static _Thread_local int local = 7;
static int large[1 << 18];

__attribute__((constructor)) static void construct(void) { library_constructed++; }

__attribute__((destructor)) static void destroy(void) {
    if (library_talks) printf("library destroyed at %d\n", initialised);
}

/* Returns the sum of all its state. */
int library_add(int amount) {
    return (initialised += amount) + (local += amount) + (large[100000] += amount);
}
