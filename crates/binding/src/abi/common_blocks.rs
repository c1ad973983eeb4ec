//! Fortran's sentinels are variables in common blocks. A program's own blocks take the place of
//! these, so only their addresses mean anything, and the sizes must be exact.
//!
//! Each build has the blocks of both MPIs, because a program exports only those that a library of
//! its link names. They then tell which MPI it was compiled for, and serve the other build too.

macro_rules! blocks {
    ($($(#[$doc:meta])* $name:ident = $symbol:literal [$integers:literal];)*) => {$(
        $(#[$doc])*
        #[unsafe(export_name = $symbol)]
        pub static mut $name: [i32; $integers] = [0; $integers];
    )*};
}

blocks! {
    /// `MPI_BOTTOM`, `MPI_IN_PLACE` and `MPI_STATUS_IGNORE`.
    MPICH_PRIVATE_1 = "mpipriv1_" [7];
    /// `MPI_STATUSES_IGNORE` and `MPI_ERRCODES_IGNORE`.
    MPICH_PRIVATE_2 = "mpipriv2_" [6];
    MPICH_UNWEIGHTED = "mpifcmb5_" [1];
    MPICH_WEIGHTS_EMPTY = "mpifcmb9_" [1];
    MPICH_BUFFER_AUTOMATIC = "mpifcmba_" [1];

    OPEN_MPI_BOTTOM = "mpi_fortran_bottom_" [1];
    OPEN_MPI_IN_PLACE = "mpi_fortran_in_place_" [1];
    OPEN_MPI_STATUS_IGNORE = "mpi_fortran_status_ignore_" [6];
    OPEN_MPI_STATUSES_IGNORE = "mpi_fortran_statuses_ignore_" [6];
    OPEN_MPI_UNWEIGHTED = "mpi_fortran_unweighted_" [1];
}
