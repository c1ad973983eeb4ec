//! One process's share of one run.

use super::nodes::Nodes;
use super::{Experiment, Run, TrafficError};
use crate::packet::{Layout, Meter, Record, Routers};
use xsim_pdes::{Batch, Link, Partition, Time, Waited};

struct Simulation<'a> {
    routers: Routers,
    nodes: Nodes,
    link: &'a mut Link,
    /// No event is handled at or after this time.
    end: u64,
}

pub(super) fn run(
    experiment: &Experiment,
    load: f64,
    link: &mut Link,
    progress: impl FnMut(Time),
) -> Result<Run, TrafficError> {
    let layout = Layout::new(&experiment.network, experiment.seed)?;
    let partition = Partition::new(experiment.network.ranks(), link.processes());
    let meter = Meter::new(experiment.warmup..experiment.duration);
    let routers = Routers::new(layout, partition, link.process(), meter)?;
    let end = if experiment.drain {
        Time::NEVER
    } else {
        experiment.duration
    }
    .picos();
    let block = partition.block(link.process());
    let mut simulation = Simulation {
        nodes: Nodes::new(experiment, load, end, block, &routers)?,
        routers,
        link,
        end,
    };
    simulation.run(progress)?;
    let Simulation { routers, nodes, .. } = simulation;
    let mut tally = nodes.arrivals.tally;
    tally.in_flight += routers.packets_held();
    Ok(tally.into_run(experiment, load, routers.usage(link), link))
}

impl Simulation<'_> {
    fn run(&mut self, mut progress: impl FnMut(Time)) -> Result<(), TrafficError> {
        loop {
            let next = match self.routers.earliest().min(self.nodes.earliest()) {
                next if next < self.end => Time::from_picos(next),
                _ => Time::NEVER,
            };
            if next < self.safe_before() {
                self.run_window(next.picos())?;
                progress(next);
                continue;
            }
            match self.link.wait(next)? {
                Waited::Records(batch) => self.receive(batch),
                Waited::LookAgain => {}
                Waited::Finished => return Ok(()),
            }
        }
    }

    /// Whole windows only, since a part of one costs as much sorting as all of it.
    fn safe_before(&self) -> Time {
        match self.link.horizon() {
            Time::NEVER => Time::NEVER,
            horizon => {
                let past_boundary = horizon.picos() % self.routers.layout().window();
                Time::from_picos(horizon.picos() - past_boundary)
            }
        }
    }

    fn run_window(&mut self, now: u64) -> Result<(), TrafficError> {
        self.routers.turn_to(now);
        self.nodes.run_window(now, &mut self.routers, self.link);
        for lane in self.routers.open_window(now) {
            (self.routers).run_lane(lane, self.end, self.link, &mut self.nodes.arrivals);
            // Taking batches as they come keeps them in the cache. They are all for later windows.
            while let Some(batch) = self.link.poll()? {
                self.receive(batch);
            }
        }
        self.routers.close_window();
        Ok(self.routers.check_clock()?)
    }

    fn receive(&mut self, batch: Batch) {
        for (time, record) in batch.records() {
            if let Some(Record::RankCredit(credit)) =
                self.routers.receive(Record::read(time, record))
            {
                self.nodes.receive(credit);
            }
        }
        self.link.recycle(batch);
    }
}
