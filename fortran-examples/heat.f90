! Heat spreading round a ring, with `use mpi_f08`: each rank holds a stretch and trades its ends.
program heat
  use mpi_f08
  implicit none
  integer, parameter :: cells = 1000, steps = 100
  double precision :: field(0:cells + 1), total
  integer :: rank, ranks, left, right, step
  type(MPI_Comm) :: ring

  call MPI_Init()
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  call MPI_Cart_create(MPI_COMM_WORLD, 1, [ranks], [.true.], .false., ring)
  call MPI_Comm_rank(ring, rank)
  call MPI_Cart_shift(ring, 0, 1, left, right)

  field = 0
  field(1) = rank + 1
  do step = 1, steps
    call pass(cells, right, 0, left)
    call pass(1, left, cells + 1, right)
    field(1:cells) = (field(0:cells - 1) + 2 * field(1:cells) + field(2:cells + 1)) / 4
  end do

  total = sum(field(1:cells))
  call MPI_Allreduce(MPI_IN_PLACE, total, 1, MPI_DOUBLE_PRECISION, MPI_SUM, ring)
  if (abs(total / (ranks * (ranks + 1d0) / 2) - 1) > 1d-9) error stop 'heat was not conserved'
  if (rank == 0) print '(a, i0, a, es15.9)', 'heat ok ranks=', ranks, ' time=', MPI_Wtime()
  call MPI_Comm_free(ring)
  call MPI_Finalize()

contains

  subroutine pass(edge, destination, ghost, source)
    integer, intent(in) :: edge, destination, ghost, source
    call MPI_Sendrecv(field(edge), 1, MPI_DOUBLE_PRECISION, destination, 0, &
                      field(ghost), 1, MPI_DOUBLE_PRECISION, source, 0, ring, MPI_STATUS_IGNORE)
  end subroutine pass
end program heat
