//! What a recording has to know of a call beyond its arguments, and a replay to tell it.
//!
//! A *question* is something that the program does not choose: which message a wildcard takes, or
//! what a file holds. It is asked during the call, and may be answered much later.

use crate::{Error, ErrorTarget, Result, state};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::OnceLock;
use xsim_base::WorldRank;
use xsim_binding::{NamedType, Status};
use xsim_engine::handles::{self, Generalized, Match};
use xsim_engine::{Pattern, RequestId, UserBuffer, receive};

pub struct Tape {
    pub is_replay: bool,
    /// If the program may cancel receives, each is a question, and not only the wildcards.
    pub may_cancel: bool,
    pub ask: fn() -> Question,
    pub answer: fn(u64, u64),
    /// Gets the program's own function for reducing so many bytes, to time it or to stand for it.
    pub reduce: fn(usize, &mut dyn FnMut()),
    /// Gets what a data representation says that a type's extent is, and gives the one to use.
    pub extent: fn(&str, Option<NamedType>, i64) -> i64,
    /// Hears of each operation that the rank is about to collect.
    pub let_go: fn(RequestId),
}

#[derive(Clone, Copy)]
pub enum Question {
    /// The answer goes to this place.
    Open(u64),
    Answered(u64),
    /// Nothing is recorded, or the recorded run never learnt the answer.
    Unasked,
}

static TAPE: OnceLock<Tape> = OnceLock::new();

pub fn insert(tape: Tape) {
    TAPE.get_or_init(|| tape);
}

#[inline(always)]
pub(crate) fn is_on() -> bool {
    TAPE.get().is_some()
}

pub(crate) fn is_replay() -> bool {
    TAPE.get().is_some_and(|tape| tape.is_replay)
}

/// The rank itself has to ask, in the course of its call.
pub(crate) fn ask() -> Question {
    TAPE.get().map_or(Question::Unasked, |tape| (tape.ask)())
}

impl Question {
    fn answer(self, answer: u64) {
        if let (Question::Open(place), Some(tape)) = (self, TAPE.get()) {
            (tape.answer)(place, answer);
        }
    }

    /// For work that fails, or else has an amount. In a replay it fails as it did, or else `work`
    /// gets the recorded amount.
    pub(crate) fn settle<T>(
        self,
        work: impl FnOnce(Option<usize>) -> Result<T>,
        amount: impl FnOnce(&T) -> usize,
    ) -> Result<T> {
        let outcome = match self {
            Question::Answered(answer) if answer % 2 == 1 => {
                Err(Error::new((answer / 2) as i32, "it failed when recorded"))
            }
            Question::Answered(answer) => work(Some(answer as usize / 2)),
            _ => work(None),
        };
        self.answer(match &outcome {
            Ok(done) => 2 * amount(done) as u64,
            Err(error) => 2 * error.class() as u64 + 1,
        });
        outcome
    }
}

/// The nonblocking receives whose matches are still to be recorded, or in a replay those that are
/// still to be cancelled.
#[derive(Default)]
struct OpenReceives(FxHashMap<RequestId, Question>);

/// Any other answer for a receive is one more than its sender's world rank.
const CANCELLED: u64 = 0;

#[cold]
#[inline(never)]
pub(crate) fn start_receive(
    buffer: UserBuffer,
    mut pattern: Pattern,
    target: ErrorTarget,
) -> RequestId {
    let may_cancel = TAPE.get().is_some_and(|tape| tape.may_cancel);
    let question = match may_cancel || pattern.source == WorldRank::ANY {
        true => ask(),
        false => Question::Unasked,
    };
    match question {
        Question::Answered(CANCELLED) => {
            let id = handles::generalized(Rc::new(Unmatched));
            state::shared(|OpenReceives(open): &mut OpenReceives| open.insert(id, question));
            return id;
        }
        Question::Answered(answer) => pattern.source = WorldRank::new((answer - 1) as u32),
        _ => {}
    }
    let id = receive::start(buffer, pattern, target);
    if let Question::Open(_) = question {
        state::shared(|OpenReceives(open): &mut OpenReceives| open.insert(id, question));
    }
    id
}

/// Stands for a receive that will be cancelled, and so must take no message meanwhile.
struct Unmatched;

impl Generalized for Unmatched {
    fn query(&self) -> Result<Status> {
        Ok(Status {
            cancelled: true,
            ..Status::EMPTY
        })
    }

    fn free(&self) -> Result<()> {
        Ok(())
    }

    fn cancel(&self, _complete: bool) -> Result<()> {
        Ok(())
    }
}

/// In a replay, cancels an operation if that succeeded when it was recorded.
pub fn cancel(id: RequestId) -> Result<()> {
    match state::shared(|OpenReceives(open): &mut OpenReceives| open.remove(&id)) {
        Some(_) => handles::complete_generalized(handles::handle(id)),
        None => Ok(()),
    }
}

/// The application is about to collect or free this operation.
#[inline(always)]
pub fn let_go_of(id: RequestId) {
    match TAPE.get() {
        None => {}
        Some(tape) if tape.is_replay => (tape.let_go)(id),
        Some(_) => note_match(id),
    }
}

#[cold]
#[inline(never)]
fn note_match(id: RequestId) {
    let question = state::shared(|OpenReceives(open): &mut OpenReceives| open.remove(&id));
    match question.and_then(|question| Some((question, handles::match_of(id)?))) {
        Some((question, Match::Cancelled)) => question.answer(CANCELLED),
        Some((question, Match::From(sender, _))) => question.answer(u64::from(sender.get()) + 1),
        None => {}
    }
}

pub(crate) fn reduce(bytes: usize, mut function: impl FnMut()) {
    match TAPE.get() {
        Some(tape) => (tape.reduce)(bytes, &mut function),
        None => function(),
    }
}

pub(crate) fn extent(representation: &str, datatype: Option<NamedType>, given: i64) -> i64 {
    (TAPE.get()).map_or(given, |tape| (tape.extent)(representation, datatype, given))
}
