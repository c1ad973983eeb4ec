//! The engine on its own: no launcher, no program and no MPI calls.

mod matching;
mod messages;
mod reference;
mod world;
