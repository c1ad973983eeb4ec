//! Reads each rank's events, and answers the questions of its calls from them.

use super::names::Names;
use super::pace::Pace;
use crate::encoding::reduces_at_once;
use crate::give_up;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::fmt::Display;
use std::ops::Range;
use std::path::PathBuf;
use xsim_base::{LocalRank, ThreadCell, context};
use xsim_binding::{Call, NamedType};
use xsim_engine::timer::spending::Spent;
use xsim_engine::{RequestId, Stuck};
use xsim_mpi::tape::{self, Question, Tape};
use xsim_observe::sites;
use xsim_pdes::Time;
use xsim_recording::{Action, Form, Manifest, Recording, Result, Site, Spending, Streams};

pub struct Settings {
    /// This native process's, and its number.
    pub ranks: Range<u32>,
    pub process: usize,
    pub may_cancel: bool,
    /// Gives each rank the mean's time outside MPI.
    pub has_even_work: bool,
    /// Where to write every call with its times.
    pub timed: Option<PathBuf>,
}

/// Makes a call, with the arguments that the player holds.
pub type Repeat = fn() -> xsim_mpi::Result<()>;

/// Those who make the calls. They use the player, which therefore cannot name them.
pub struct Performers {
    pub row: fn(Call) -> Option<Repeat>,
    pub plain: Repeat,
    pub usual_call: fn(&[u8]) -> Option<Call>,
    pub let_go: fn(RequestId),
}

pub struct Player {
    performers: Performers,
    manifest: &'static Manifest,
    streams: Streams,
    /// The manifest's, where this library has them.
    calls: Vec<(Option<Call>, Option<Repeat>)>,
    pace: Pace,
    pub names: Names,
    /// The site of each rank's last call.
    sites: Vec<u32>,
    /// Those of the call that is starting.
    pub arguments: Vec<u8>,
    /// By rank, what has been read ahead of its call.
    answers: FxHashMap<usize, VecDeque<Option<u64>>>,
    reductions: FxHashMap<usize, Reductions>,
}

/// The bytes and the time of each use of the program's function in one call.
#[derive(Default)]
struct Reductions {
    uses: VecDeque<(u64, u64)>,
    has_begun: bool,
}

pub enum Step {
    Spend(Spent, Time),
    Call(Call, Form, Repeat),
    Nothing,
    End,
}

pub static PLAYER: ThreadCell<Player> = ThreadCell::empty();

fn rank() -> usize {
    context::local_rank().index()
}

pub fn start(recording: &'static Recording, settings: &Settings, performers: Performers) -> Result {
    let manifest = recording.manifest();
    let known = |name: &str| Call::ALL.iter().copied().find(|call| call.name() == name);
    let calls = manifest.calls.iter().map(|call| known(&call.name));
    let let_go = performers.let_go;
    PLAYER.fill(Player {
        manifest,
        pace: Pace::new(recording, settings.ranks.clone(), settings.has_even_work)?,
        streams: recording.streams(settings.ranks.clone())?,
        calls: Vec::from_iter(calls.map(|call| (call, call.and_then(performers.row)))),
        names: Names::new(settings.ranks.len(), &manifest.datatypes),
        sites: vec![u32::MAX; settings.ranks.len()],
        arguments: Vec::new(),
        answers: FxHashMap::default(),
        reductions: FxHashMap::default(),
        performers,
    });
    let site = |site: Site| sites::Site {
        file: site.file,
        line: site.line,
        function: site.function,
        address: site.address,
    };
    sites::set_names(manifest.sites.iter().cloned().map(site).collect());
    Stuck::find_places_with(place_of);
    tape::insert(Tape {
        is_replay: true,
        may_cancel: settings.may_cancel,
        ask,
        answer: |_, _| {},
        reduce,
        extent,
        let_go,
    });
    Ok(())
}

impl Player {
    /// Ends the run, because the current rank's stream has this.
    #[cold]
    pub fn refuse(&self, what: impl Display) -> ! {
        give_up(self.streams.damaged(rank(), what))
    }

    /// The current rank's compute time, and what it does after that.
    #[inline(never)]
    pub fn next_step(&mut self) -> (Time, Step) {
        let rank = rank();
        let event = self.streams.next(rank, &mut self.arguments);
        let event = event.unwrap_or_else(|error| give_up(error));
        if !self.reductions.is_empty() {
            self.age_reductions(event.action);
        }
        let step = match event.action {
            Action::Call { call, form } => self.call(call as usize, form),
            Action::Spend(how, picos) => {
                let how = match how {
                    Spending::Declared => Spent::Declared,
                    Spending::Asleep => Spent::Asleep,
                    Spending::Spinning => Spent::Spinning,
                };
                Step::Spend(how, self.pace.unmeasured(picos))
            }
            Action::Question(place) => {
                let answer = self.streams.answer(rank, place);
                let answer = answer.unwrap_or_else(|error| give_up(error));
                self.answers.entry(rank).or_default().push_back(answer);
                Step::Nothing
            }
            Action::Reduction { bytes, picos } => {
                let reductions = self.reductions.entry(rank).or_default();
                reductions.uses.push_back((bytes, picos));
                Step::Nothing
            }
            Action::End => Step::End,
        };
        (self.pace.work(rank, event), step)
    }

    #[inline]
    fn call(&mut self, index: usize, form: Form) -> Step {
        let described = &self.manifest.calls[index];
        sites::set_current(described.site);
        self.sites[rank()] = described.site;
        match (form, self.calls[index]) {
            (Form::Inert, (Some(call), _)) => Step::Call(call, form, || Ok(())),
            (Form::Inert, (None, _)) => Step::Nothing,
            (Form::Plain, (Some(call), _)) => Step::Call(call, form, self.performers.plain),
            (Form::Plain, (None, _)) => match (self.performers.usual_call)(&self.arguments) {
                Some(call) => Step::Call(call, form, self.performers.plain),
                None => self.refuse("an operation that cannot be read"),
            },
            (_, (Some(call), Some(repeat))) => Step::Call(call, form, repeat),
            _ => xsim_base::fail_rank(format_args!(
                "this version of xsim cannot replay its {}",
                described.name
            )),
        }
    }

    /// Drops the times that the last reduction has left, because its algorithm was another.
    #[cold]
    fn age_reductions(&mut self, action: Action) {
        let Some(reductions) = self.reductions.get_mut(&rank()) else {
            return;
        };
        if reductions.has_begun {
            self.reductions.remove(&rank());
        } else if let Action::Call { call, .. } = action {
            reductions.has_begun = reduces_at_once(self.calls[call as usize].0);
        }
    }
}

fn place_of(rank: LocalRank) -> String {
    let site = PLAYER.try_borrow().and_then(|player| {
        let manifest = player.manifest;
        manifest.sites.get(player.sites[rank.index()] as usize)
    });
    site.map(Site::to_string).unwrap_or_default()
}

fn ask() -> Question {
    let player = &mut *PLAYER.borrow();
    let Some(answers) = player.answers.get_mut(&rank()) else {
        return Question::Unasked;
    };
    let answer = answers.pop_front().flatten();
    if answers.is_empty() {
        player.answers.remove(&rank());
    }
    answer.map_or(Question::Unasked, Question::Answered)
}

/// Takes the time that this use of the function took, or else the mean for so many bytes.
fn reduce(bytes: usize, _: &mut dyn FnMut()) {
    let (mut player, bytes) = (PLAYER.borrow(), bytes as u64);
    let (all_bytes, all_picos) = (
        player.manifest.reduced_bytes,
        player.manifest.reduction_picos,
    );
    let mean = u128::from(all_picos) * u128::from(bytes) / u128::from(all_bytes.max(1));
    let recorded = (player.reductions.get_mut(&rank()))
        .filter(|_| reduces_at_once(context::call()))
        .and_then(|reductions| reductions.uses.pop_front_if(|next| next.0 == bytes));
    let picos = recorded.map_or(mean.try_into().unwrap_or(u64::MAX), |(_, picos)| picos);
    let time = player.pace.reduction(picos);
    drop(player);
    xsim_engine::spend_again(Spent::Measured, time);
}

fn extent(representation: &str, datatype: Option<NamedType>, unknown: i64) -> i64 {
    let wanted = (representation, datatype.map_or("", NamedType::name));
    let mut extents = PLAYER.borrow().manifest.extents.iter();
    let found = extents.find(|extent| (&*extent.representation, &*extent.datatype) == wanted);
    found.map_or(unknown, |extent| extent.bytes)
}
