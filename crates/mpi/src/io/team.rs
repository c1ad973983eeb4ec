//! The messages of one collective call on a file. Each step takes ⌈log₂ n⌉ rounds.

use xsim_base::{CommRank, WorldRank};
use xsim_binding::{Call, consts};
use xsim_engine::Channel;

use crate::comm::Comm;
use crate::{Error, Result};

pub struct Team {
    comm: Comm,
    channel: Channel,
}

pub fn word(bytes: &[u8], index: usize) -> i64 {
    i64::from_ne_bytes(bytes.as_chunks().0[index])
}

impl Team {
    pub fn new(comm: &Comm, call: Call) -> Team {
        let tag = comm.next_sequence() as i32 & i32::MAX;
        Team {
            comm: comm.clone(),
            channel: Channel::new(comm.context() + 1, tag, call, 0),
        }
    }

    /// The first rank acts for all, and keeps the shared file pointer.
    pub fn is_first(&self) -> bool {
        self.comm.rank() == CommRank::FIRST
    }

    pub fn is_last(&self) -> bool {
        self.comm.rank().get() == self.comm.size() - 1
    }

    fn distances(&self) -> impl Iterator<Item = u32> + use<> {
        (0..self.comm.size().next_power_of_two().ilog2()).map(|round| 1 << round)
    }

    /// The member so many places on, round the ring.
    fn ahead(&self, places: u32) -> WorldRank {
        self.comm.group().ahead(self.comm.rank(), places)
    }

    async fn maximum<const N: usize>(&self, mut words: [i64; N]) -> [i64; N] {
        for distance in self.distances() {
            let to = self.ahead(distance);
            let from = self.ahead(self.comm.size() - distance);
            self.channel
                .send(to, words.map(i64::to_ne_bytes).as_flattened());
            let theirs = self.channel.receive(from).await;
            words = std::array::from_fn(|index| words[index].max(word(&theirs, index)));
        }
        words
    }

    pub async fn barrier(&self) {
        self.maximum([]).await;
    }

    /// A barrier that fails everywhere unless all give the same value.
    pub async fn check_same(&self, value: i64, name: &str) -> Result<()> {
        let [highest, lowest_inverted] = self.maximum([value, !value]).await;
        if highest != !lowest_inverted {
            let lowest = !lowest_inverted;
            let detail = format!("the ranks give {name} from {lowest} to {highest}");
            return Err(Error::new(consts::ERR_NOT_SAME, detail));
        }
        Ok(())
    }

    /// A barrier that fails everywhere if `outcome` is an error anywhere.
    pub async fn check_all<T>(&self, outcome: Result<T>) -> Result<T> {
        let class = outcome
            .as_ref()
            .map_or_else(Error::class, |_| consts::SUCCESS);
        let [worst] = self.maximum([class.into()]).await;
        match worst as i32 {
            class if outcome.is_ok() && class != consts::SUCCESS => {
                Err(Error::new(class, "the call failed on another rank"))
            }
            _ => outcome,
        }
    }

    /// A barrier that spreads the offset that one rank has.
    pub async fn broadcast(&self, offset: Option<i64>) -> i64 {
        self.maximum([offset.unwrap_or(0)]).await[0]
    }

    /// The sum over this rank and all before it.
    pub async fn running_total(&self, mut total: i64) -> i64 {
        let (rank, size) = (self.comm.rank().get(), self.comm.size());
        for distance in self.distances() {
            if rank + distance < size {
                let to = self.ahead(distance);
                self.channel.send(to, &total.to_ne_bytes());
            }
            if rank >= distance {
                let theirs = self.channel.receive(self.ahead(size - distance)).await;
                total = total.saturating_add(word(&theirs, 0));
            }
        }
        total
    }
}
