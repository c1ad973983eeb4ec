! `use mpi`: strings, logical arrays, address-sized attributes, MPI_BOTTOM, requests, files and windows.
! test-ranks: 3 4
! test-compile: -w
module fortran_90_parts
  use, intrinsic :: iso_c_binding
  use mpi
  implicit none
  integer, parameter :: aint = MPI_ADDRESS_KIND
  integer(aint), parameter :: big = 5000000000_aint
  integer :: rank, ranks, left, right, ierror
  integer(aint) :: deleted = 0

contains

  subroutine check(good, what)
    logical, intent(in) :: good
    character(*), intent(in) :: what
    if (.not. good .or. ierror /= MPI_SUCCESS) error stop what
  end subroutine

  subroutine strings
    character(MPI_MAX_OBJECT_NAME) :: name
    character(12) :: value
    integer :: info, length
    logical :: flag

    call MPI_Comm_set_name(MPI_COMM_SELF, 'all alone   ', ierror)
    name = repeat('x', len(name))
    call MPI_Comm_get_name(MPI_COMM_SELF, name, length, ierror)
    call check(name == 'all alone' .and. length == 9, 'name')

    call MPI_Info_create(info, ierror)
    call MPI_Info_set(info, '  colour ', ' dark red  ', ierror)
    call MPI_Info_get_valuelen(info, 'colour', length, flag, ierror)
    call check(flag .and. length == 8, 'blanks round a value')
    value = repeat('x', len(value))
    call MPI_Info_get(info, 'colour    ', len(value), value, flag, ierror)
    call check(flag .and. value == 'dark red', 'value')
    call MPI_Info_get(info, 'shape', len(value), value, flag, ierror)
    call check(.not. flag, 'missing key')
    call MPI_Info_free(info, ierror)
  end subroutine

  subroutine topologies
    integer :: comm, dims(2), coords(2), sources, destinations
    logical :: periods(2), weighted

    call MPI_Cart_create(MPI_COMM_WORLD, 2, [ranks, 1], [.false., .true.], .false., comm, ierror)
    call MPI_Cart_get(comm, 2, dims, periods, coords, ierror)
    call check(all(periods .eqv. [.false., .true.]) .and. all(coords == [rank, 0]), 'grid')
    call MPI_Comm_free(comm, ierror)

    call MPI_Dist_graph_create_adjacent(MPI_COMM_WORLD, 1, [left], MPI_UNWEIGHTED, 1, [right], MPI_UNWEIGHTED, &
                                        MPI_INFO_NULL, .false., comm, ierror)
    call MPI_Dist_graph_neighbors_count(comm, sources, destinations, weighted, ierror)
    call check(sources == 1 .and. .not. weighted, 'unweighted graph')
    call MPI_Comm_free(comm, ierror)
  end subroutine

  subroutine note_deletion(object, key, value, extra, code)
    integer :: object, key, code
    integer(aint) :: value, extra
    deleted = deleted + value + extra
    code = MPI_SUCCESS
  end subroutine

  subroutine attributes
    integer :: key, copy
    integer(aint) :: value
    logical :: flag

    call MPI_Comm_get_attr(MPI_COMM_WORLD, MPI_TAG_UB, value, flag, ierror)
    call check(flag .and. value >= 32767 .and. value <= huge(0), 'largest tag')
    call MPI_Type_create_keyval(MPI_TYPE_DUP_FN, note_deletion, key, big, ierror)
    call MPI_Type_set_attr(MPI_REAL, key, big + 1, ierror)
    call MPI_Type_dup(MPI_REAL, copy, ierror)
    call MPI_Type_get_attr(copy, key, value, flag, ierror)
    call check(flag .and. value == big + 1, 'wide attribute')
    call MPI_Type_free(copy, ierror)
    call check(deleted == 2 * big + 1, 'deletion')
    call MPI_Type_delete_attr(MPI_REAL, key, ierror)
  end subroutine

  subroutine absolute_addresses
    integer, volatile :: number
    double precision, volatile :: fraction
    integer(aint) :: addresses(2)
    integer :: both

    call MPI_Get_address(number, addresses(1), ierror)
    call MPI_Get_address(fraction, addresses(2), ierror)
    call check(MPI_Aint_add(addresses(1), MPI_Aint_diff(addresses(2), addresses(1))) == addresses(2), 'arithmetic')
    call MPI_Type_create_struct(2, [1, 1], addresses, [MPI_INTEGER, MPI_DOUBLE_PRECISION], both, ierror)
    call MPI_Type_commit(both, ierror)
    number = rank + 1
    fraction = rank + 0.5d0
    call MPI_Bcast(MPI_BOTTOM, 1, both, 1, MPI_COMM_WORLD, ierror)
    call check(number == 2 .and. fraction == 1.5d0, 'bottom')
    call MPI_Type_free(both, ierror)
  end subroutine

  subroutine buffered
    integer :: space(200), bytes, got

    call MPI_Buffer_attach(space, 800, ierror)
    call MPI_Bsend(rank, 1, MPI_INTEGER, right, 0, MPI_COMM_WORLD, ierror)
    call MPI_Recv(got, 1, MPI_INTEGER, left, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE, ierror)
    call MPI_Buffer_detach(space, bytes, ierror)
    call check(got == left .and. bytes == 800, 'detach')
  end subroutine

  subroutine query(extra, status, code)
    integer(aint) :: extra
    integer :: status(MPI_STATUS_SIZE), code
    call MPI_Status_set_cancelled(status, .false., code)
    call MPI_Status_set_elements(status, MPI_INTEGER, int(extra), code)
  end subroutine

  subroutine release(extra, code)
    integer(aint) :: extra
    integer :: code
    extra = 0
    code = MPI_SUCCESS
  end subroutine

  subroutine cancel(extra, complete, code)
    integer(aint) :: extra
    logical :: complete
    integer :: code
    if (.not. complete) extra = extra + 1
    code = MPI_SUCCESS
  end subroutine

  subroutine generalised
    integer(aint), volatile :: extra
    integer :: request, status(MPI_STATUS_SIZE), count

    extra = 5
    call MPI_Grequest_start(query, release, cancel, extra, request, ierror)
    call MPI_Cancel(request, ierror)
    call MPI_Grequest_complete(request, ierror)
    call MPI_Wait(request, status, ierror)
    call MPI_Get_count(status, MPI_INTEGER, count, ierror)
    call check(count == 6 .and. extra == 0, 'generalised request')
  end subroutine

  subroutine files
    integer(MPI_OFFSET_KIND), parameter :: start = 0
    integer :: file(2), got

    file(2) = 99
    call MPI_File_open(MPI_COMM_WORLD, 'ranks.bin   ', MPI_MODE_CREATE + MPI_MODE_RDWR + MPI_MODE_DELETE_ON_CLOSE, &
                       MPI_INFO_NULL, file(1), ierror)
    call MPI_File_set_view(file(1), start, MPI_INTEGER, MPI_INTEGER, 'native', MPI_INFO_NULL, ierror)
    call MPI_File_write_at_all(file(1), start + rank, rank, 1, MPI_INTEGER, MPI_STATUS_IGNORE, ierror)
    call MPI_File_sync(file(1), ierror)
    call MPI_Barrier(MPI_COMM_WORLD, ierror)
    call MPI_File_sync(file(1), ierror)
    call MPI_File_read_at(file(1), start + left, got, 1, MPI_INTEGER, MPI_STATUS_IGNORE, ierror)
    call MPI_File_close(file(1), ierror)
    call check(got == left .and. all(file == [MPI_FILE_NULL, 99]), 'file')
  end subroutine

  subroutine windows
    type(c_ptr) :: base
    integer(aint) :: address, value
    integer, pointer, volatile :: cell
    integer :: win
    logical :: flag

    ! MPICH 4.0.2 misplaces windows whose size is no multiple of 16.
    call MPI_Win_allocate(64_aint, 4, MPI_INFO_NULL, MPI_COMM_WORLD, address, win, ierror)
    base = transfer(address, base)
    call c_f_pointer(base, cell)
    call MPI_Win_get_attr(win, MPI_WIN_SIZE, value, flag, ierror)
    call check(flag .and. value == 64, 'size')
    call MPI_Win_fence(0, win, ierror)
    call MPI_Put(rank, 1, MPI_INTEGER, right, 0_aint, 1, MPI_INTEGER, win, ierror)
    call MPI_Win_fence(0, win, ierror)
    call check(cell == left, 'put')
    call MPI_Win_free(win, ierror)
  end subroutine
end module

program fortran_90
  use fortran_90_parts
  implicit none
  integer :: provided

  call MPI_Init_thread(MPI_THREAD_FUNNELED, provided, ierror)
  call check(provided == MPI_THREAD_FUNNELED, 'threads')
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)
  left = modulo(rank - 1, ranks)
  right = modulo(rank + 1, ranks)
  call strings
  call topologies
  call attributes
  call absolute_addresses
  call buffered
  call generalised
  call files
  call windows
  call MPI_Finalize(ierror)
end program
