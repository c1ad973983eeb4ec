! Hands handles, statuses and attributes to mixed.c and back, and profiles one of its own calls.
subroutine mpi_barrier(comm, ierror)
  integer :: comm, ierror, barriers
  common /profile/ barriers
  barriers = barriers + 1
  call pmpi_barrier(comm, ierror)
end subroutine

program mixed
  implicit none
  include 'mpif.h'
  integer :: comm, pair, request, key, status(MPI_STATUS_SIZE), got(2), which, barriers, ierror
  integer(MPI_ADDRESS_KIND) :: value
  logical :: flag
  common /profile/ barriers

  barriers = 0
  call MPI_Init(ierror)
  call MPI_Comm_dup(MPI_COMM_SELF, comm, ierror)
  call MPI_Barrier(MPI_COMM_WORLD, ierror)
  if (barriers /= 1) error stop 'profiling'

  call start_in_c(comm, MPI_INTEGER, pair, request)
  call MPI_Recv(got, 1, pair, 0, 6, comm, status, ierror)
  call MPI_Waitany(1, request, which, MPI_STATUS_IGNORE, ierror)
  if (any(got /= [3, 4]) .or. which /= 1) error stop 'message'
  call status_in_c(status, MPI_STATUS_IGNORE)
  if (status(MPI_TAG) /= 7) error stop 'status'

  value = 5000000000_MPI_ADDRESS_KIND
  call MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, key, value, ierror)
  call MPI_Comm_set_attr(comm, key, value, ierror)
  call attribute_in_c(comm, key)
  call MPI_Comm_get_attr(comm, key, value, flag, ierror)
  if (.not. flag .or. value /= 17) error stop 'attribute'
  call MPI_Type_free(pair, ierror)
  call MPI_Finalize(ierror)
  call profile_in_c
end program
