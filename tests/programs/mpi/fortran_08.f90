! `use mpi_f08`, which is the host's own library on top of the simulator.
! test-ranks: 3 4
! test-compile: -w
module fortran_08_parts
  use, intrinsic :: iso_c_binding
  use mpi_f08
  implicit none
  integer, parameter :: aint = MPI_ADDRESS_KIND
  integer(aint), parameter :: big = 5000000000_aint
  integer :: rank, ranks, left, right, handled = 0
  integer(aint) :: deleted = 0

contains

  subroutine check(good, what)
    logical, intent(in) :: good
    character(*), intent(in) :: what
    if (.not. good) error stop what
  end subroutine

  subroutine messages
    integer :: sent(6), got(6), count, i
    integer, asynchronous :: late
    type(MPI_Status) :: status
    type(MPI_Request) :: requests(2)

    sent = [(10 * rank + i, i = 1, 6)]
    got = 0
    call MPI_Sendrecv(sent(1:6:2), 3, MPI_INTEGER, right, 4, got(2:6:2), 3, MPI_INTEGER, left, MPI_ANY_TAG, &
                      MPI_COMM_WORLD, status)
    call MPI_Get_count(status, MPI_INTEGER, count)
    call check(all(got(2:6:2) == 10 * left + [1, 3, 5]) .and. all(got(1:5:2) == 0), 'sections')
    call check(status%MPI_SOURCE == left .and. status%MPI_TAG == 4 .and. count == 3, 'status')

    call MPI_Irecv(late, 1, MPI_INTEGER, left, 0, MPI_COMM_WORLD, requests(1))
    call MPI_Isend(rank, 1, MPI_INTEGER, right, 0, MPI_COMM_WORLD, requests(2))
    call MPI_Waitall(2, requests, MPI_STATUSES_IGNORE)
    call MPI_F_sync_reg(late)
    call check(late == left .and. requests(1) == MPI_REQUEST_NULL, 'requests')
  end subroutine

  subroutine keep_first(in, inout, length, datatype)
    type(c_ptr), value :: in, inout
    integer :: length
    type(MPI_Datatype) :: datatype
    integer, pointer :: from(:), to(:)
    call check(datatype == MPI_INTEGER, 'type of a reduction')
    call c_f_pointer(in, from, [length])
    call c_f_pointer(inout, to, [length])
    to = from
  end subroutine

  subroutine reductions
    type(MPI_Op) :: op
    integer :: value

    value = rank + 5
    call MPI_Op_create(keep_first, .false., op)
    call MPI_Allreduce(MPI_IN_PLACE, value, 1, MPI_INTEGER, op, MPI_COMM_WORLD)
    call check(value == 5, 'ordered reduction in place')
    call MPI_Op_free(op)
  end subroutine

  subroutine add_extra(comm, key, extra, in, out, flag, code)
    type(MPI_Comm) :: comm
    integer :: key, code
    integer(aint) :: extra, in, out
    logical :: flag
    out = in + extra
    flag = comm == MPI_COMM_WORLD
    code = MPI_SUCCESS
  end subroutine

  subroutine note_deletion(comm, key, value, extra, code)
    type(MPI_Comm) :: comm
    integer :: key, code
    integer(aint) :: value, extra
    deleted = value
    code = MPI_SUCCESS
  end subroutine

  subroutine attributes
    type(MPI_Comm) :: copy
    integer :: key
    integer(aint) :: value
    logical :: flag

    call MPI_Comm_get_attr(MPI_COMM_WORLD, MPI_TAG_UB, value, flag)
    call check(flag .and. value >= 32767 .and. value <= huge(0), 'largest tag')
    call MPI_Comm_create_keyval(add_extra, note_deletion, key, big)
    call MPI_Comm_set_attr(MPI_COMM_WORLD, key, big + 1)
    call MPI_Comm_dup(MPI_COMM_WORLD, copy)
    call MPI_Comm_get_attr(copy, key, value, flag)
    call check(flag .and. value == 2 * big + 1, 'copied attribute')
    call MPI_Comm_free(copy)
    call check(deleted == 2 * big + 1, 'deletion')
    call MPI_Comm_delete_attr(MPI_COMM_WORLD, key)
  end subroutine

  subroutine note_error(comm, code)
    type(MPI_Comm) :: comm
    integer :: code
    if (comm == MPI_COMM_SELF) call MPI_Error_class(code, handled)
  end subroutine

  subroutine errors_and_names
    type(MPI_Errhandler) :: handler
    character(MPI_MAX_OBJECT_NAME) :: name
    integer :: code, length

    call MPI_Comm_create_errhandler(note_error, handler)
    call MPI_Comm_set_errhandler(MPI_COMM_SELF, handler)
    call MPI_Send(rank, 1, MPI_INTEGER, 0, -5, MPI_COMM_SELF, code)
    call check(code /= MPI_SUCCESS .and. handled == MPI_ERR_TAG, 'error handler')
    call MPI_Type_get_name(MPI_DOUBLE_PRECISION, name, length)
    call check(name == 'MPI_DOUBLE_PRECISION' .and. length == 20, 'name')
  end subroutine

  subroutine graph
    type(MPI_Comm) :: comm
    integer :: sources, destinations, got(1)
    logical :: weighted

    call MPI_Dist_graph_create_adjacent(MPI_COMM_WORLD, 1, [left], MPI_UNWEIGHTED, 1, [right], MPI_UNWEIGHTED, &
                                        MPI_INFO_NULL, .false., comm)
    call MPI_Dist_graph_neighbors_count(comm, sources, destinations, weighted)
    call MPI_Neighbor_allgather(rank, 1, MPI_INTEGER, got, 1, MPI_INTEGER, comm)
    call check(got(1) == left .and. .not. weighted, 'unweighted graph')
    call MPI_Comm_free(comm)
  end subroutine
end module

program fortran_08
  use fortran_08_parts
  implicit none

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  left = modulo(rank - 1, ranks)
  right = modulo(rank + 1, ranks)
  call messages
  call reductions
  call attributes
  call errors_and_names
  call graph
  call MPI_Finalize()
end program
