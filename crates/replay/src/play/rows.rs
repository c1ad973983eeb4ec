//! The generated function that makes each call again.
#![allow(clippy::let_and_return, reason = "all rows have one form")]

use super::held::{Slot, TextRoom, no_statuses};
use super::input::Input;
use super::player::Repeat;
use super::{by_hand, pinned, timed};
use crate::{finished, lengths};
use xsim_binding::*;
use xsim_mpi::Result;

include!(concat!(env!("OUT_DIR"), "/replayed.rs"));
