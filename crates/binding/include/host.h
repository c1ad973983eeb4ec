/* The host's mpi.h, completed with the names that only the other host has. */
#include <mpi.h>

#ifndef MPICH
#error "this build is for MPICH, but MPICC names another MPI's compiler"
#endif

#define MPI_ERRORS_THROW_EXCEPTIONS MPIR_ERRORS_THROW_EXCEPTIONS
#define MPI_LOGICAL1 MPI_DATATYPE_NULL
#define MPI_LOGICAL2 MPI_DATATYPE_NULL
#define MPI_LOGICAL4 MPI_DATATYPE_NULL
#define MPI_LOGICAL8 MPI_DATATYPE_NULL
