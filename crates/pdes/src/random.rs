use rand_xoshiro::rand_core::{RngCore, SeedableRng};

/// Eight bytes of state, so that each of a million entities can afford its own.
pub type RandomStream = rand_xoshiro::SplitMix64;

/// The stream of one model entity. It does not depend on which process holds the entity.
pub fn random_stream(seed: u64, entity: u64) -> RandomStream {
    let scramble = |value| RandomStream::seed_from_u64(value).next_u64();
    RandomStream::seed_from_u64(scramble(scramble(seed) ^ entity))
}
