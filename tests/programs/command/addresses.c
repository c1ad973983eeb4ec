/* Prints where the program's variables and a library's function are. */
#include <mpi.h>
#include <stdio.h>

static int variable;

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    printf("%p %p\n", (void *)&variable, (void *)MPI_Finalize);
    return MPI_Finalize();
}
