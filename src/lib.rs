//! libxsim.so: runs an MPI program as virtual ranks on a simulated network.

mod abi;

mod runtime {
    pub fn unimplemented(name: &str) -> ! {
        eprintln!("xsim: {name} is not implemented");
        std::process::exit(1)
    }
}

mod mpi {
    pub struct Error;
    pub enum ErrorTarget {}
    pub type Result<T> = std::result::Result<T, Error>;
    impl Error {
        pub fn new(_: i32, _: String) -> Error {
            Error
        }
    }
    pub mod environment {
        pub fn wtime() -> f64 {
            crate::runtime::unimplemented("MPI_Wtime")
        }
    }
}
