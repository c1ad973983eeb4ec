//! Both schedulers as the manual describes them, with an event for everything and no shortcuts.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};
use xsim_tasks::{Central, Scenario, Stealing, Task};

/// The node and the start, in picoseconds, of each task.
pub type Starts = Vec<(u32, u64)>;

fn tasks(scenario: &Scenario) -> impl Iterator<Item = Task> {
    (0..scenario.workload().count()).map(|index| scenario.workload().task(index))
}

fn delay(scenario: &Scenario, from: u32, to: u32, tasks: usize) -> u64 {
    let path = scenario.network().path(from, to);
    path.latency.picos() + path.transfer(tasks as u64 * scenario.task_bytes).picos()
}

fn cores(scenario: &Scenario) -> Vec<u32> {
    (0..scenario.machine().nodes())
        .map(|node| scenario.machine().cores_of(node))
        .collect()
}

pub fn central(policy: &Central, scenario: &Scenario) -> Starts {
    // Each node's free cores and the node, in the order in which their counts last changed.
    let mut free: Vec<(u32, u32)> = cores(scenario).into_iter().zip(0..).collect();
    let change = |free: &mut Vec<(u32, u32)>, node, by: i32| {
        let count = free
            .remove(free.iter().position(|entry| entry.1 == node).unwrap())
            .0;
        free.push((count.strict_add_signed(by), node));
    };
    let (mut running, mut starts) = (BTreeSet::<(u64, u32, u32, u64)>::new(), Starts::new());
    let (mut now, mut batch_asked) = (0, 0);
    for task in tasks(scenario) {
        if task.number % policy.batch == 0 {
            now = now.max(batch_asked + policy.submit_delay.picos());
            batch_asked = now;
        }
        while let Some(&(known, node, cores, _)) = running.first()
            && (known <= now || free.iter().all(|entry| entry.0 < task.cores))
        {
            running.pop_first();
            change(&mut free, node, cores as i32);
            now = now.max(known);
        }
        let node = free.iter().min_by_key(|entry| Reverse(entry.0)).unwrap().1;
        change(&mut free, node, -(task.cores as i32));
        now += policy.dispatch_cost.picos();
        let start = now + delay(scenario, 0, node, 1);
        let known = start + task.length.picos() + delay(scenario, node, 0, 0);
        running.insert((known, node, task.cores, task.number));
        starts.push((node, start));
    }
    starts
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    End { node: usize, cores: u32, task: u64 },
    Delivery { node: usize, tasks: Vec<u64> },
    Retry { node: usize },
    Decision { node: usize },
    Question { thief: usize, node: usize },
    Request { thief: usize, node: usize },
}

#[derive(Default)]
struct Node {
    free: u32,
    queue: VecDeque<Task>,
    first_stolen: Option<u64>,
    asking: bool,
    interval: u64,
    fullest: (usize, Reverse<usize>),
}

/// With static neighbours. Also returns the number of messages.
pub fn stealing(policy: &Stealing, scenario: &Scenario) -> (Starts, u64) {
    let sizes = cores(scenario);
    let delay = |from, to, tasks| delay(scenario, from as u32, to as u32, tasks);
    let new = |&free: &u32| Node {
        free,
        interval: policy.poll.picos(),
        ..Node::default()
    };
    let mut nodes: Vec<_> = sizes.iter().map(new).collect();
    let mut all: Vec<_> = tasks(scenario).collect();
    all.sort_by_key(|task| sizes.iter().filter(|&&size| size >= task.cores).count());
    for &task in &all {
        nodes[sizes.iter().position(|&size| size >= task.cores).unwrap()]
            .queue
            .push_back(task);
    }
    let (count, size) = (
        (policy.neighbours.get() as usize).min(sizes.len() - 1),
        sizes.len(),
    );
    let neighbours = |node: usize| {
        let before = (1..=count.div_ceil(2)).map(move |step| (node + size - step) % size);
        before.chain((1..=count / 2).map(move |step| (node + step) % size))
    };
    let load = |node: &Node, thief: usize| {
        node.queue
            .iter()
            .filter(|t| t.cores <= sizes[thief] && Some(t.number) != node.first_stolen)
            .count()
    };
    let mut events: BTreeSet<_> = (0..size).map(|node| (0, Event::Retry { node })).collect();
    let (mut starts, mut unstarted, mut messages, mut stop) =
        (vec![(0, 0); all.len()], all.len(), 0, 0);
    while let Some((now, event)) = events.pop_first() {
        let mut back_off = |id: usize, node: &mut Node| {
            events.insert((now + node.interval, Event::Retry { node: id }));
            node.interval = (2 * node.interval).min(policy.poll_cap.picos());
        };
        let id = match event {
            Event::End { node, cores, .. } => {
                nodes[node].free += cores;
                node
            }
            Event::Delivery { node, tasks } if tasks.is_empty() => {
                back_off(node, &mut nodes[node]);
                node
            }
            Event::Delivery { node, tasks } => {
                nodes[node].first_stolen = Some(tasks[0]);
                nodes[node].queue = tasks
                    .iter()
                    .map(|&task| scenario.workload().task(task))
                    .collect();
                (nodes[node].asking, nodes[node].interval) = (false, policy.poll.picos());
                node
            }
            Event::Retry { node } => {
                nodes[node].asking = false;
                node
            }
            Event::Decision { node } => {
                match std::mem::take(&mut nodes[node].fullest) {
                    (0, _) => back_off(node, &mut nodes[node]),
                    (_, Reverse(victim)) => {
                        let request = Event::Request {
                            thief: node,
                            node: victim,
                        };
                        events.insert((now + delay(node, victim, 0), request));
                        messages += 2;
                    }
                }
                node
            }
            Event::Question { thief, node } => {
                let answer = (load(&nodes[node], thief), Reverse(node));
                nodes[thief].fullest = nodes[thief].fullest.max(answer);
                node
            }
            Event::Request { thief, node } => {
                let kept = nodes[node].queue.len() - load(&nodes[node], thief).div_ceil(2);
                let tasks: Vec<_> = nodes[node]
                    .queue
                    .drain(kept..)
                    .map(|task| task.number)
                    .collect();
                let arrival = now + delay(node, thief, tasks.len());
                events.insert((arrival, Event::Delivery { node: thief, tasks }));
                node
            }
        };
        let node = &mut nodes[id];
        while let Some(task) = node.queue.pop_front_if(|task| task.cores <= node.free) {
            let end = now + task.length.picos();
            (starts[task.number as usize], unstarted) = ((id as u32, now), unstarted - 1);
            stop = stop
                .max(end)
                .max(now + scenario.network().lookahead().picos());
            if end > now {
                node.free -= task.cores;
                events.insert((
                    end,
                    Event::End {
                        node: id,
                        cores: task.cores,
                        task: task.number,
                    },
                ));
            }
        }
        let idle = node.queue.is_empty() && node.free > 0;
        if idle && !node.asking && count > 0 && (unstarted > 0 || now < stop) {
            node.asking = true;
            let round_trips = neighbours(id).map(|other| delay(id, other, 0) + delay(other, id, 0));
            events.insert((
                now + round_trips.max().unwrap(),
                Event::Decision { node: id },
            ));
            let question = |node| {
                (
                    now + delay(id, node, 0),
                    Event::Question { thief: id, node },
                )
            };
            events.extend(neighbours(id).map(question));
            messages += 2 * count as u64;
        }
    }
    (starts, messages)
}
