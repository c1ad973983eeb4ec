//! A name for each row of the API table.

macro_rules! calls {
    ($($variant:ident = $name:literal,)*) => {
        /// An MPI function. Its large-count, Fortran and profiling forms are the same call.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u16)]
        pub enum Call {
            $($variant,)*
        }

        impl Call {
            /// In order, so that `ALL[call as usize] == call`.
            pub const ALL: &[Call] = &[$(Call::$variant,)*];

            pub const fn name(self) -> &'static str {
                const NAMES: &[&str] = &[$($name,)*];
                NAMES[self as usize]
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/calls.rs"));

impl std::fmt::Display for Call {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}
