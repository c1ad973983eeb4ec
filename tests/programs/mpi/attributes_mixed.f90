! Attributes as Fortran stores them, read back in Fortran and through the C functions.
! test-ranks: 2
module attribute_callbacks
  use mpi
  use iso_c_binding
  implicit none
  integer(MPI_ADDRESS_KIND) :: deleted = 0
contains
  subroutine add_extra(comm, key, extra, old, new, keep, error)
    integer :: comm, key, error
    integer(MPI_ADDRESS_KIND) :: extra, old, new
    logical :: keep
    new = old + extra
    keep = comm == MPI_COMM_WORLD .and. key /= MPI_KEYVAL_INVALID
    error = MPI_SUCCESS
  end subroutine

  subroutine note_deletion(comm, key, value, extra, error)
    integer :: comm, key, error
    integer(MPI_ADDRESS_KIND) :: value, extra
    if (comm /= MPI_COMM_NULL .and. key /= MPI_KEYVAL_INVALID) deleted = value - extra
    error = MPI_SUCCESS
  end subroutine
end module

program attributes_mixed
  use attribute_callbacks
  implicit none
  integer(MPI_ADDRESS_KIND), parameter :: large = 5000000000_MPI_ADDRESS_KIND, step = 7
  integer(MPI_ADDRESS_KIND) :: value
  integer :: key, old_key, copy, narrow, length, info, error
  logical :: found
  character(MPI_MAX_OBJECT_NAME) :: name
  external :: MPI_ATTR_PUT, MPI_ATTR_GET, MPI_KEYVAL_CREATE

  call MPI_Init(error)
  call MPI_Comm_get_attr(MPI_COMM_WORLD, MPI_TAG_UB, value, found, error)
  if (.not. found .or. value < 32767 .or. value > huge(1)) error stop 'MPI_TAG_UB'

  call MPI_Comm_create_keyval(add_extra, note_deletion, key, step, error)
  call MPI_KEYVAL_CREATE(MPI_DUP_FN, MPI_NULL_DELETE_FN, old_key, 0, error)
  call MPI_Comm_set_attr(MPI_COMM_WORLD, key, large, error)
  call MPI_ATTR_PUT(MPI_COMM_WORLD, old_key, -42, error)
  call MPI_Comm_dup(MPI_COMM_WORLD, copy, error)
  call MPI_Comm_get_attr(copy, key, value, found, error)
  if (.not. found .or. value /= large + step) error stop 'the copied value'
  call MPI_ATTR_GET(copy, old_key, narrow, found, error)
  if (.not. found .or. narrow /= -42) error stop 'the MPI-1 value'
  call MPI_Comm_get_attr(MPI_COMM_WORLD, old_key, value, found, error)
  if (.not. found .or. value /= -42) error stop 'the widened value'
  call check_in_c()

  call MPI_Comm_set_name(copy, 'copy   ', error)
  call MPI_Comm_get_name(copy, name, length, error)
  if (name /= 'copy' .or. length /= 4) error stop 'the name'
  call MPI_Comm_free(copy, error)
  if (deleted /= large) error stop 'the delete function'

  call MPI_Info_create(info, error)
  call MPI_Info_set(info, '  key ', ' two words  ', error)
  call MPI_Info_get(info, 'key', len(name), name, found, error)
  if (.not. found .or. name /= 'two words') error stop 'blanks in info'
  call MPI_Info_free(info, error)
  call MPI_Finalize(error)

contains
  ! C reads an integer that Fortran stored through a pointer.
  subroutine check_in_c()
    interface
      integer(c_int) function c_get_attr(comm, key, address, flag) bind(c, name='MPI_Comm_get_attr')
        import
        integer(c_intptr_t), value :: comm
        integer(c_int), value :: key
        type(c_ptr) :: address
        integer(c_int) :: flag
      end function
    end interface
    type(c_ptr) :: address
    integer(c_int) :: flag
    integer(MPI_ADDRESS_KIND), pointer :: wide

    ! This needs the C handle. Under MPICH, whose handles are large numbers, it is the same.
    if (MPI_GROUP_NULL < 100) return
    error = c_get_attr(int(copy, c_intptr_t), key, address, flag)
    call c_f_pointer(address, wide)
    if (flag == 0 .or. wide /= large + step) error stop 'the value in C'
  end subroutine
end program
