//! Holds back a rank whose plain loads and stores other ranks can observe.

use crate::{alarm, with};
use xsim_base::{attention, context};

/// Adds a reason for the current rank not to run ahead of the others.
pub fn forbid_run_ahead() {
    count_bans(1);
}

/// Takes one such reason away.
pub fn allow_run_ahead() {
    count_bans(-1);
}

fn count_bans(change: i16) {
    with(|engine| {
        engine.run_ahead_bans = engine.run_ahead_bans.saturating_add_signed(change.into());
        let rank = engine.current();
        rank.run_ahead_bans = rank.run_ahead_bans.saturating_add_signed(change);
    });
    attention::request();
}

/// After a call or a sleep, lets the others catch up with a rank that may not run ahead.
pub(crate) fn enforce_bans() {
    if with(|engine| engine.run_ahead_bans == 0) {
        return;
    }
    attention::request();
    if context::can_suspend() && with(|engine| engine.current().run_ahead_bans > 0) {
        alarm::await_own_time();
    }
}
