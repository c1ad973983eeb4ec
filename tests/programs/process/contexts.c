/* Waits for other ranks inside a context of its own, as libraries of user-level threads do. */
#include "turns.h"
#include <ucontext.h>

enum { STACK_BYTES = 1 << 20, VALUES = 500 };

int main(int argc, char **argv) {
    int rank = start(&argc, &argv);
    take_turns();
    /* Sized at run time, so that it is not yet on the stack at the first wait. */
    volatile int values[VALUES + argc];
    for (int i = 0; i < VALUES; i++) values[i] = rank + i;

    /* As globals they would be large enough to earn each rank a stack of its own. */
    ucontext_t *outer = malloc(sizeof *outer), *inner = malloc(sizeof *inner);
    CHECK(getcontext(inner) == 0);
    inner->uc_stack = (stack_t){.ss_sp = malloc(STACK_BYTES), .ss_size = STACK_BYTES};
    inner->uc_link = outer;
    makecontext(inner, take_turns, 0);
    CHECK(swapcontext(outer, inner) == 0);

    for (int i = 0; i < VALUES; i++) CHECK(values[i] == rank + i);
    return MPI_Finalize();
}
