! Fortran's kinds, pairs and logicals in reductions, and a file written from Fortran.
! test-ranks: 3
program kinds
  use mpi
  implicit none
  integer :: rank, error, real_type, again, integer_type, matched, file, status(MPI_STATUS_SIZE)
  integer :: counts(3), combiner, arguments(2), no_types(1), ranks(3)
  integer(MPI_ADDRESS_KIND) :: no_addresses(1)
  real(selected_real_kind(12, 100)) :: x
  integer(selected_int_kind(15)) :: n
  double precision :: pair(2)
  complex(kind(1d0)) :: z
  logical :: flag

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)

  call MPI_Type_create_f90_real(12, 100, real_type, error)
  call MPI_Type_create_f90_real(12, 100, again, error)
  call MPI_Type_get_envelope(real_type, counts(1), counts(2), counts(3), combiner, error)
  call MPI_Type_get_contents(real_type, 2, 0, 0, arguments, no_addresses, no_types, error)
  if (again /= real_type .or. combiner /= MPI_COMBINER_F90_REAL) error stop 1
  if (any(counts /= [2, 0, 0]) .or. any(arguments /= [12, 100])) error stop 2
  x = rank + 0.5d0
  call MPI_Allreduce(MPI_IN_PLACE, x, 1, real_type, MPI_SUM, MPI_COMM_WORLD, error)
  if (x /= 4.5d0) error stop 3

  call MPI_Type_create_f90_integer(15, integer_type, error)
  n = rank * 10_8**12
  call MPI_Allreduce(MPI_IN_PLACE, n, 1, integer_type, MPI_MAX, MPI_COMM_WORLD, error)
  if (n /= 2 * 10_8**12) error stop 4

  call MPI_Type_match_size(MPI_TYPECLASS_COMPLEX, 16, matched, error)
  z = cmplx(rank, 1, kind(1d0))
  call MPI_Allreduce(MPI_IN_PLACE, z, 1, matched, MPI_PROD, MPI_COMM_WORLD, error)
  if (z /= (-3d0, 1d0)) error stop 5

  pair = [abs(rank - 1), rank]
  call MPI_Allreduce(MPI_IN_PLACE, pair, 1, MPI_2DOUBLE_PRECISION, MPI_MAXLOC, MPI_COMM_WORLD, error)
  if (any(pair /= [1d0, 0d0])) error stop 6

  flag = rank /= 1
  call MPI_Allreduce(MPI_IN_PLACE, flag, 1, MPI_LOGICAL, MPI_LXOR, MPI_COMM_WORLD, error)
  if (flag) error stop 7

  call MPI_File_open(MPI_COMM_WORLD, 'ranks   ', MPI_MODE_CREATE + MPI_MODE_WRONLY, MPI_INFO_NULL, &
                     file, error)
  call MPI_File_write_ordered(file, rank, 1, MPI_INTEGER, status, error)
  call MPI_File_close(file, error)
  call MPI_Barrier(MPI_COMM_WORLD, error)
  open (10, file='ranks', access='stream', action='read')
  read (10) ranks
  if (file /= MPI_FILE_NULL .or. any(ranks /= [0, 1, 2])) error stop 8
  call MPI_Finalize(error)
end program
