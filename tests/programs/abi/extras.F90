#include "xsim-f.h"
! As extras.c.
program extras
  use, intrinsic :: iso_c_binding
  use mpi
  implicit none
  include 'xsim.inc'
  integer(c_size_t), parameter :: length = 2**27
  double precision, pointer :: values(:)
  type(c_ptr) :: memory
  integer :: rank, ierror

  call MPI_Init(ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call xsim_shared_malloc(8 * length, memory)
  call c_f_pointer(memory, values, [length])
  values(1) = 1
  values(length) = 1
  call xsim_compute(0.25d0 * (rank + 1))
  if (MPI_Wtime() /= 0.25d0 * (rank + 1)) error stop 'clock'
  call xsim_shared_free(memory)
  call MPI_Finalize(ierror)
end program
