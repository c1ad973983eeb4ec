//! The collective operations, and the algorithms that each can run.

use Algorithm::*;

macro_rules! algorithms {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Algorithm { $($variant,)* }

        impl Algorithm {
            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }
        }
    };
}

algorithms! {
    Binomial = "binomial",
    Bruck = "bruck",
    Dissemination = "dissemination",
    InPlace = "in-place",
    Leaders = "leaders",
    Linear = "linear",
    OrderedHalving = "ordered-halving",
    Pairwise = "pairwise",
    Rabenseifner = "rabenseifner",
    RecursiveDoubling = "recursive-doubling",
    RecursiveHalving = "recursive-halving",
    Ring = "ring",
    ScatterDoubling = "scatter-doubling",
    ScatterRing = "scatter-ring",
    Scattered = "scattered",
    Tree = "tree",
}

macro_rules! operations {
    ($($variant:ident = $name:literal: $($algorithm:ident)*,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Operation { $($variant,)* }

        impl Operation {
            pub const ALL: &[Operation] = &[$(Operation::$variant,)*];

            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }

            /// Those that `-xsim-coll` may name.
            pub fn algorithms(self) -> &'static [Algorithm] {
                match self {
                    $(Operation::$variant => &[$($algorithm),*],)*
                }
            }
        }
    };
}

operations! {
    Barrier = "barrier": Dissemination Tree,
    Bcast = "bcast": Binomial ScatterDoubling ScatterRing Tree,
    Gather = "gather": Binomial Linear,
    Gatherv = "gatherv": Linear,
    Scatter = "scatter": Binomial Linear,
    Scatterv = "scatterv": Linear,
    Allgather = "allgather": RecursiveDoubling Bruck Ring,
    Allgatherv = "allgatherv": RecursiveDoubling Bruck Ring,
    Alltoall = "alltoall": Bruck Scattered Pairwise,
    Alltoallv = "alltoallv": Scattered Pairwise,
    Alltoallw = "alltoallw": Scattered Pairwise,
    Reduce = "reduce": Binomial Rabenseifner Tree,
    Allreduce = "allreduce": RecursiveDoubling Rabenseifner Ring Tree,
    ReduceScatter = "reduce_scatter": RecursiveHalving Pairwise OrderedHalving,
    ReduceScatterBlock = "reduce_scatter_block": RecursiveHalving Pairwise OrderedHalving,
    Scan = "scan": RecursiveDoubling,
    Exscan = "exscan": RecursiveDoubling,
    NeighborAllgather = "neighbor_allgather": Linear,
    NeighborAllgatherv = "neighbor_allgatherv": Linear,
    NeighborAlltoall = "neighbor_alltoall": Linear,
    NeighborAlltoallv = "neighbor_alltoallv": Linear,
    NeighborAlltoallw = "neighbor_alltoallw": Linear,
}
