! Start-up cost, with `use mpi`: one saved variable per rank and one allreduce.
program hello
  use, intrinsic :: iso_fortran_env, only: int64
  use mpi
  implicit none
  integer, save :: rank
  integer :: ranks, error
  integer(int64) :: mine, total

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  mine = rank
  call MPI_Allreduce(mine, total, 1, MPI_INTEGER8, MPI_SUM, MPI_COMM_WORLD, error)
  if (rank /= mine .or. total /= int(ranks, int64) * (ranks - 1) / 2) call MPI_Abort(MPI_COMM_WORLD, 1, error)
  if (rank == 0) print '(a, i0, a, es15.9)', 'hello ok ranks=', ranks, ' time=', MPI_Wtime()
  call MPI_Finalize(error)
end program hello
