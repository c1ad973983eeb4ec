//! This native process's part of a recording, while the ranks run.

use super::counted::Counted;
use super::output::{Argument, Kept, KeptRequests, Output};
use crate::encoding::reduces_at_once;
use crate::give_up;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use xsim_base::{ThreadCell, context};
use xsim_binding::{Array, Call, NamedType, RequestHandle};
use xsim_engine::timer::spending::{self, Spent};
use xsim_mpi::tape::{self, Question, Tape};
use xsim_pdes::Time;
use xsim_recording::{Action, Dependence, Extent, Form, PartWriter, Spending};

pub struct Recorder {
    pub writer: PartWriter,
    /// Each call and site that has been seen, with how often.
    pub calls: Vec<(Call, u32, u64)>,
    places: FxHashMap<(Call, u32), u32>,
    pub counted: Counted,
    pub notes: Notes,
    arguments: Vec<u8>,
    /// The time so far of the program's reduction function, while that runs.
    reducing: Option<u64>,
    /// By rank, what was measured in the callbacks of a call that had waited before it ran them.
    after_call: FxHashMap<usize, u64>,
}

/// What the manifest says of all parts together.
#[derive(Default, Serialize, Deserialize)]
pub struct Notes {
    pub dependence: Dependence,
    pub extents: Vec<Extent>,
    pub reduced_bytes: u64,
    pub reduction_picos: u64,
}

pub static RECORDER: ThreadCell<Recorder> = ThreadCell::empty();

fn rank() -> usize {
    context::local_rank().index()
}

impl Kept {
    #[inline]
    pub fn of(argument: impl Argument) -> Kept {
        argument.keep(&RECORDER.borrow().counted, false)
    }

    pub fn all(requests: Array<RequestHandle>, length: usize) -> KeptRequests {
        let counted = &RECORDER.borrow().counted;
        let keep = |request: RequestHandle| match request.keep(counted, false) {
            Kept::Counted(number) => number,
            Kept::Number(_) => 0,
        };
        (!requests.is_null()).then(|| requests.iter(length).map(keep).collect())
    }
}

/// Records from now on. The engine has started, with this many ranks, and none has run.
pub fn start(writer: PartWriter, ranks: u32, may_cancel: bool) {
    RECORDER.fill(Recorder {
        writer,
        calls: Vec::new(),
        places: FxHashMap::default(),
        counted: Counted::new(ranks),
        notes: Notes::default(),
        arguments: Vec::new(),
        reducing: None,
        after_call: FxHashMap::default(),
    });
    xsim_observe::sites::start();
    spending::listen(spend);
    tape::insert(Tape {
        is_replay: false,
        may_cancel,
        ask,
        answer,
        reduce,
        extent,
        let_go: |_| {},
    });
    context::divert_calls();
}

impl Recorder {
    pub fn write_call(&mut self, site: u32, form: Form, arguments: &dyn Fn(&mut Output)) {
        let made = context::call().expect("a call is in progress");
        let call = *self.places.entry((made, site)).or_insert_with(|| {
            self.calls.push((made, site, 0));
            self.calls.len() as u32 - 1
        });
        self.calls[call as usize].2 += 1;
        self.arguments.clear();
        arguments(&mut Output {
            bytes: &mut self.arguments,
            counted: &mut self.counted,
            has_failed: form == Form::Failed,
        });
        (self.writer)
            .write(rank(), Action::Call { call, form }, &self.arguments)
            .unwrap_or_else(|error| give_up(error));
        if !self.after_call.is_empty() && waits_before_callbacks(made) {
            let work = self.after_call.remove(&rank()).unwrap_or(0);
            self.writer.add_work(rank(), work);
        }
    }

    fn write(&mut self, action: Action) {
        (self.writer.write(rank(), action, &[])).unwrap_or_else(|error| give_up(error));
    }
}

fn waits_before_callbacks(call: Call) -> bool {
    use Call::*;
    matches!(
        call,
        CommDup
            | CommDupWithInfo
            | CommIdup
            | CommIdupWithInfo
            | CommDisconnect
            | WinFree
            | Waitall
    )
}

fn spend(how: Spent, time: Time) {
    let (recorder, picos) = (&mut *RECORDER.borrow(), time.picos());
    if let Some(so_far) = &mut recorder.reducing {
        *so_far = so_far.saturating_add(picos);
        return;
    }
    let spending = match how {
        Spent::Measured if context::call().is_some_and(waits_before_callbacks) => {
            *recorder.after_call.entry(rank()).or_default() += picos;
            return;
        }
        Spent::Measured => return recorder.writer.add_work(rank(), picos),
        Spent::Declared => Spending::Declared,
        Spent::Asleep => Spending::Asleep,
        Spent::Spinning => Spending::Spinning,
    };
    recorder.notes.dependence.spins += u64::from(how == Spent::Spinning);
    recorder.write(Action::Spend(spending, picos));
}

fn ask() -> Question {
    let place = RECORDER.borrow().writer.ask(rank());
    Question::Open(place.unwrap_or_else(|error| give_up(error)))
}

fn answer(place: u64, answer: u64) {
    let written = RECORDER.borrow().writer.answer(place, answer);
    written.unwrap_or_else(|error| give_up(error));
}

/// The function's time is the algorithm's, and not the rank's own: another would call it less or more.
fn reduce(bytes: usize, function: &mut dyn FnMut()) {
    let outer = RECORDER.borrow().reducing.replace(0);
    function();
    let (recorder, bytes) = (&mut *RECORDER.borrow(), bytes as u64);
    let picos = std::mem::replace(&mut recorder.reducing, outer).unwrap_or(0);
    if let Some(so_far) = &mut recorder.reducing {
        *so_far = so_far.saturating_add(picos);
        return;
    }
    let notes = &mut recorder.notes;
    notes.reduced_bytes = notes.reduced_bytes.saturating_add(bytes);
    notes.reduction_picos = notes.reduction_picos.saturating_add(picos);
    if reduces_at_once(context::call()) {
        recorder.write(Action::Reduction { bytes, picos });
    }
}

fn extent(representation: &str, datatype: Option<NamedType>, bytes: i64) -> i64 {
    let extent = Extent {
        representation: representation.to_owned(),
        datatype: datatype.map_or("", NamedType::name).to_owned(),
        bytes,
    };
    let extents = &mut RECORDER.borrow().notes.extents;
    if !extents.contains(&extent) {
        extents.push(extent);
    }
    bytes
}
