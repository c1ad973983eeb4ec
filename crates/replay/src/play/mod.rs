//! Runs ranks that do what a recording says.

mod by_hand;
mod described;
mod even;
mod held;
mod input;
mod names;
mod pace;
mod pinned;
mod plain;
mod player;
mod rows;
mod timed;

pub use player::Settings;
pub use timed::finish;

use player::{PLAYER, Performers, Repeat, Step};
use xsim_base::context;
use xsim_binding::{Call, consts};
use xsim_engine::timer::spending::Spent;
use xsim_mpi::{Error, ErrorTarget};
use xsim_recording::{Form, Recording};

/// Prepares the ranks' streams, once the options have been read.
pub fn start(recording: &'static Recording, settings: Settings) -> xsim_recording::Result {
    plain::start(&recording.manifest().communicators);
    if let Some(folder) = &settings.timed {
        timed::start(folder, settings.process)?;
    }
    let performers = Performers {
        row: |call| rows::row(call).map(|row| row.0),
        plain: plain::perform,
        usual_call: plain::usual_call,
        let_go: timed::let_go,
    };
    player::start(recording, &settings, performers)
}

/// The body of every rank.
pub fn run() -> ! {
    loop {
        let (work, step) = PLAYER.borrow().next_step();
        xsim_engine::spend_again(Spent::Measured, work);
        match step {
            Step::Spend(how, time) => xsim_engine::spend_again(how, time),
            Step::Call(call, form, repeat) => make(call, form, repeat),
            Step::Nothing => {}
            Step::End => xsim_rank::end(0),
        }
    }
}

#[inline(always)]
fn make(call: Call, form: Form, repeat: Repeat) {
    let is_timed = timed::is_on();
    context::set_in_application(true);
    xsim_mpi::call_anytime(call, ErrorTarget::None, || {
        if is_timed {
            timed::enter(call, form, rows::row(call).map_or("", |row| row.1));
        }
        match repeat() {
            Err(error) if form != Form::Failed => refuse(call, error),
            _ => {}
        }
        if is_timed {
            timed::leave();
        }
        Ok(())
    });
    context::set_in_application(false);
}

#[cold]
fn refuse(call: Call, error: Error) {
    // The machine may have given the recorded run hints that it does not give now.
    if error.class() != consts::ERR_INFO_NOKEY {
        let detail = error.detail();
        xsim_base::fail_rank(format_args!("its {call} cannot be replayed: {detail}"));
    }
}
