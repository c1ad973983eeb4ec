/* As mpi4py's wheels do, loads the MPI that its argument names only if the process has none. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv) {
    void *mpi = dlopen(NULL, RTLD_LAZY);
    if (!dlsym(mpi, "MPI_Init")) mpi = dlopen(argv[argc - 1], RTLD_LAZY);
    int (*init)(int *, char ***) = dlsym(mpi, "MPI_Init");
    int (*finalize)(void) = dlsym(mpi, "MPI_Finalize");
    init(NULL, NULL);
    puts(dlsym(mpi, "ompi_mpi_comm_self") ? "openmpi" : "mpich");
    return finalize();
}
