use crate::{Link, LookaheadViolation, Time, Waited};

/// One process's share of a simulation.
pub trait Model {
    type Error: From<LookaheadViolation>;

    /// The time of its earliest event, or [`Time::NEVER`].
    fn next_time(&self) -> Time;

    /// Handles at least one event, and none at or after [`Link::horizon`].
    fn advance(&mut self, link: &mut Link) -> Result<(), Self::Error>;

    /// Takes a record that another process posted for `time`.
    fn receive(&mut self, time: Time, record: &[u8]);
}

/// Runs `model` until no process has an event left.
pub fn run<M: Model>(model: &mut M, link: &mut Link) -> Result<(), M::Error> {
    loop {
        let next = model.next_time();
        if next < link.horizon() {
            model.advance(link)?;
            continue;
        }
        match link.wait(next)? {
            Waited::Records(batch) => {
                batch
                    .records()
                    .for_each(|(time, record)| model.receive(time, record));
                link.recycle(batch);
            }
            Waited::LookAgain => {}
            Waited::Finished => return Ok(()),
        }
    }
}
