//! Groups a rank's events into MPI calls, and the compute time between them.

use super::comms::Comms;
use super::losses::Losses;
use super::trace::{Action, Call, Caller, Message, Rank, Request, Scope, Step, Trace};
use crate::archive::{self, Definitions, Event, Reader, Region};
use crate::error::{Error, Result};
use std::collections::HashMap;
use std::rc::Rc;
use xsim_recording::Site;

const PICOS_PER_SECOND: u128 = 1_000_000_000_000;
/// What EZTrace calls a whole thread.
const NO_FUNCTION: &str = "Working";

struct Grouping<'a> {
    known: &'a Definitions,
    comms: &'a Comms<'a>,
    trace: &'a mut Trace,
    losses: &'a mut Losses,
    rank: Rank,
    stack: Vec<Scope>,
    /// How deep the stack was when the present call began.
    call_depth: Option<usize>,
    now: u64,
    /// When the present stretch of compute began.
    since: Option<u64>,
    /// The step of each open request.
    requests: HashMap<u64, usize>,
    /// The step of a collective that began in the present call.
    collective: Option<usize>,
}

/// Adds the next rank to the trace.
pub fn read(
    reader: &Reader,
    thread: u64,
    comms: &Comms,
    trace: &mut Trace,
    losses: &mut Losses,
) -> Result<()> {
    let mut grouping = Grouping {
        known: &reader.definitions,
        comms,
        trace,
        losses,
        rank: Rank::default(),
        stack: Vec::new(),
        call_depth: None,
        now: 0,
        since: None,
        requests: HashMap::new(),
        collective: None,
    };
    let mut outcome = Ok(());
    reader.events(thread, |ticks, event| {
        if outcome.is_ok() {
            outcome = grouping.take(ticks, event);
        }
    })?;
    outcome?;
    if let (Some(_), Some(call)) = (grouping.call_depth, grouping.rank.calls.last()) {
        return Err(Error::invalid(format!(
            "the trace ends inside {}",
            call.caller.name
        )));
    }
    let mut rank = grouping.rank;
    rank.last_work = grouping.now.saturating_sub(grouping.since.unwrap_or(0));
    trace.ranks.push(rank);
    Ok(())
}

impl Grouping<'_> {
    fn picos(&self, ticks: u64) -> u64 {
        let ticks = u128::from(ticks.saturating_sub(self.known.start));
        let picos = ticks * PICOS_PER_SECOND / u128::from(self.known.ticks_per_second);
        picos.try_into().unwrap_or(u64::MAX)
    }

    fn take(&mut self, ticks: u64, event: Event) -> Result<()> {
        self.now = self.now.max(self.picos(ticks));
        let since = *self.since.get_or_insert(self.now);
        match event {
            Event::Enter(region) => self.enter(Scope::Region(region)),
            Event::EnterFrame(frame) => self.enter(Scope::Frame(frame)),
            Event::Leave(_) | Event::LeaveFrame(_) => self.leave(),
            Event::Flush(end) => {
                self.since = Some(since.saturating_add(self.picos(end).saturating_sub(self.now)));
            }
            Event::Gap => self.losses.gaps += 1,
            _ if self.call_depth.is_some() => self.communicate(event)?,
            _ => {
                return Err(Error::invalid(
                    "it communicates outside any MPI function; trace those too",
                ));
            }
        }
        Ok(())
    }

    fn region(&self, scope: Scope) -> Option<&Region> {
        self.known.regions.get(&match scope {
            Scope::Region(region) => region,
            Scope::Frame(frame) => self.known.frames.get(&frame)?.region,
        })
    }

    fn enter(&mut self, scope: Scope) {
        if self.call_depth.is_none() && self.region(scope).is_some_and(Region::is_mpi) {
            let key = [Some(scope), self.stack.last().copied()];
            if !self.trace.callers.contains_key(&key) {
                let caller = Rc::new(self.caller(scope));
                self.trace.callers.insert(key, caller);
            }
            self.call_depth = Some(self.stack.len());
            self.rank.calls.push(Call {
                caller: self.trace.callers[&key].clone(),
                work: self.now.saturating_sub(self.since.unwrap_or(0)),
                enter: self.now,
                leave: self.now,
                ends: Vec::new(),
            });
        }
        self.stack.push(scope);
    }

    fn leave(&mut self) {
        self.stack.pop();
        if self.call_depth == Some(self.stack.len()) {
            (self.call_depth, self.collective, self.since) = (None, None, Some(self.now));
            self.call().leave = self.now;
        }
    }

    fn call(&mut self) -> &mut Call {
        self.rank.calls.last_mut().expect("a call has begun")
    }

    fn caller(&self, scope: Scope) -> Caller {
        let call = self.region(scope).expect("it is one of MPI's");
        let (outer, place) = match scope {
            Scope::Region(_) => (self.stack.last().copied(), None),
            Scope::Frame(frame) => {
                let parent = self.known.frames[&frame].parent;
                let place = self
                    .known
                    .frames
                    .get(&parent)
                    .and_then(|it| it.place.clone());
                (Some(Scope::Frame(parent)), place)
            }
        };
        let function = outer.and_then(|outer| self.region(outer));
        let function = function.filter(|function| function.name != NO_FUNCTION);
        // A function's own line is where it starts, and not where it makes the call.
        let place = place.or((call.line > 0).then(|| (call.file.clone(), call.line)));
        let file = function.filter(|it| it.line > 0).map(|it| it.file.clone());
        let site = Site {
            line: place.as_ref().map(|place| place.1),
            file: place.map(|place| place.0).or(file),
            function: function.map(|function| function.name.clone()),
            address: None,
        };
        Caller {
            name: standard_name(&call.name),
            site,
        }
    }

    fn communicate(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Send(sent) => self.start(self.send(sent)?, None),
            Event::SendStarted(sent, request) => self.start(self.send(sent)?, Some(request)),
            Event::Receive(got) => self.start(self.receive(got)?, None),
            Event::ReceiveStarted(request) => self.start(Action::Receive(None), Some(request)),
            Event::CollectiveStarted(request) => {
                self.start(Action::Collective(None), Some(request))
            }
            Event::CollectiveBegun => {
                self.collective = Some(self.rank.steps.len());
                self.start(Action::Collective(None), None);
            }
            // EZTrace writes a nonblocking collective's end into whichever call reuses its request.
            Event::Collective(record) => {
                if let Some(step) = self.collective.take() {
                    self.rank.steps[step].action = Action::Collective(Some(record));
                }
            }
            Event::SendEnded(request) => self.end(request, None),
            Event::ReceiveEnded(got, request) => self.end(request, Some(self.receive(got)?)),
            Event::CollectiveEnded(record, request) => {
                self.end(request, Some(Action::Collective(Some(record))))
            }
            Event::Cancelled(request) => self.end(request, Some(Action::Nothing)),
            _ => unreachable!("{event:?} is no communication"),
        }
        Ok(())
    }

    fn message(&self, message: archive::Message) -> Result<Option<Message>> {
        let archive::Message {
            peer,
            comm,
            tag,
            bytes,
        } = message;
        let peer = self
            .comms
            .world_rank(comm, self.trace.ranks.len() as u32, peer)?;
        Ok(peer.map(|peer| Message {
            peer,
            comm,
            tag,
            bytes,
        }))
    }

    fn send(&self, message: archive::Message) -> Result<Action> {
        Ok(self.message(message)?.map_or(Action::Nothing, Action::Send))
    }

    /// A receive that names no rank may have been from any source, and a rehearsal finds out.
    fn receive(&self, message: archive::Message) -> Result<Action> {
        let is_tag_known = |message: &Message| i32::try_from(message.tag).is_ok();
        Ok(Action::Receive(self.message(message)?.filter(is_tag_known)))
    }

    fn start(&mut self, action: Action, request: Option<u64>) {
        self.requests
            .extend(request.map(|request| (request, self.rank.steps.len())));
        self.rank.steps.push(Step {
            call: self.rank.calls.len() - 1,
            action,
            request: request.map_or(Request::None, |_| Request::Open),
        });
    }

    fn end(&mut self, request: u64, outcome: Option<Action>) {
        if let Some(place) = self.requests.remove(&request) {
            let step = &mut self.rank.steps[place];
            (step.action, step.request) = (outcome.unwrap_or(step.action), Request::Ended);
            self.call().ends.push(place);
        }
    }
}

/// `mpi_send_` is `MPI_Send`.
fn standard_name(name: &str) -> String {
    let rest = name["MPI_".len()..]
        .trim_end_matches('_')
        .to_ascii_lowercase();
    let (first, others) = rest.split_at_checked(1).unwrap_or(("", &rest));
    format!("MPI_{}{others}", first.to_ascii_uppercase())
}
