//! A recorded call's arguments by name, and the plain operations that they amount to.

use super::input::Input;
use super::player::PLAYER;
use crate::encoding::sentinel;
use xsim_binding::{Address, Call, CommHandle, DatatypeHandle, RequestHandle, consts};
use xsim_mpi::{comm, datatype};
use xsim_recording::plain::{self, Collective, Message, Operation};

const COLLECTIVES: [(&str, Collective); 17] = [
    ("barrier", Collective::Barrier),
    ("bcast", Collective::Bcast),
    ("gather", Collective::Gather),
    ("gatherv", Collective::Gatherv),
    ("scatter", Collective::Scatter),
    ("scatterv", Collective::Scatterv),
    ("allgather", Collective::Allgather),
    ("allgatherv", Collective::Allgatherv),
    ("alltoall", Collective::Alltoall),
    ("alltoallv", Collective::Alltoallv),
    ("alltoallw", Collective::Alltoallv),
    ("reduce", Collective::Reduce),
    ("allreduce", Collective::Allreduce),
    ("reduce_scatter", Collective::ReduceScatter),
    ("reduce_scatter_block", Collective::ReduceScatterBlock),
    ("scan", Collective::Scan),
    ("exscan", Collective::Exscan),
];

#[derive(Default)]
pub struct Described {
    /// A datatype is given by its size, and a single value as a list of one.
    values: Vec<(&'static str, Vec<i64>)>,
    comm: Option<CommHandle>,
    /// Those that the call is given, each with the rank's number for it.
    pub requests: Vec<(u64, RequestHandle)>,
    pub message: Option<u64>,
    /// The number of the request or message that it makes.
    pub made: Option<u64>,
}

impl Described {
    /// Reads the arguments of the call that is starting, and leaves them for it.
    pub fn read(call: Call, parameters: &'static str) -> Described {
        let (mut described, mut input) = (Described::default(), Input::new());
        for word in parameters.split_whitespace() {
            let numbers = match word.ends_with("[]") {
                true => input.numbers(None).unwrap_or_default().into_vec(),
                false => vec![input.number()],
            };
            described
                .values
                .push((word.trim_end_matches("[]"), numbers));
        }
        drop(input);
        let names = &mut PLAYER.borrow().names;
        for (name, numbers) in &mut described.values {
            for number in numbers {
                let counted = names
                    .name::<RequestHandle>(*number)
                    .map(|it| it.number().into());
                match *name {
                    "comm" => described.comm = Some(names.handle(*number)),
                    "request" | "requests" if call != Call::GrequestComplete => {
                        (described.requests).extend(counted.map(|it| (it, names.handle(*number))));
                    }
                    "message" => described.message = counted,
                    "request*" | "message*" => described.made = counted.map(|latest| latest + 1),
                    _ if name.ends_with("type") || name.ends_with("types") => {
                        let found = datatype::resolve(names.handle::<DatatypeHandle>(*number));
                        *number = found.map_or(0, |datatype| datatype.size());
                    }
                    _ => {}
                }
            }
        }
        described
    }

    pub fn comm(&self) -> Option<CommHandle> {
        self.comm
    }

    /// The first of these arguments that the call has.
    fn list(&self, names: &[&str]) -> Option<&[i64]> {
        let named = |name: &&str| self.values.iter().find(|value| value.0 == *name);
        names.iter().find_map(named).map(|value| &value.1[..])
    }

    fn value(&self, names: &[&str]) -> Option<i64> {
        self.list(names)?.first().copied()
    }

    /// The bytes of each block on the side `send` or `recv`.
    fn bytes(&self, side: &str) -> Vec<u64> {
        let [count, counts, one, each] =
            ["count", "counts", "type", "types"].map(|end| format!("{side}{end}"));
        let counts = self.list(&[&count, &counts, "count"]).unwrap_or_default();
        let sizes = self.list(&[&one, &each, "datatype"]).unwrap_or_default();
        let bytes = |(&count, &size): (&i64, &i64)| count.saturating_mul(size).max(0) as u64;
        counts.iter().zip(sizes.iter().cycle()).map(bytes).collect()
    }

    fn is_in_place(&self, buffer: &str) -> bool {
        self.value(&[buffer]) == sentinel(Address::IN_PLACE.get())
    }

    /// `found` is what a blocking receive has got, or a matched probe before it.
    pub fn operations(
        &self,
        call: Call,
        comm: plain::Comm,
        found: Option<Message>,
    ) -> Vec<Operation> {
        let name = call
            .name()
            .trim_start_matches("MPI_")
            .trim_end_matches("_init")
            .to_lowercase();
        let is_named = |known: &str| name == known || name.strip_prefix('i') == Some(known);
        if let Some(&(_, kind)) = COLLECTIVES.iter().find(|known| is_named(known.0)) {
            return Vec::from_iter(self.collective(kind, comm));
        }
        if self.value(&["partitions"]).is_some() || self.value(&["datatype", "sendtype"]).is_none()
        {
            return Vec::new();
        }
        let message = |peer: &str, tag: &str, side: &str| {
            let peer = self
                .value(&[peer])
                .filter(|&peer| peer != i64::from(consts::PROC_NULL))?;
            Some(Message {
                peer: peer.max(0) as u32,
                tag: self.value(&[tag, "tag"])?.max(0) as u32,
                comm,
                bytes: *self.bytes(side).first()?,
            })
        };
        let (sent, request) = (message("dest", "sendtag", "send"), self.made);
        let asked = message("source", "recvtag", "recv").filter(|_| request.is_some());
        let send = |message| Operation::Send {
            message,
            is_synchronous: is_named("ssend"),
            is_buffered: is_named("bsend"),
            request,
        };
        let receive = |message| Operation::Receive { message, request };
        match (sent, found.or(asked)) {
            (Some(sent), Some(received)) if request.is_none() => {
                vec![Operation::Exchange { sent, received }]
            }
            (sent, received) => {
                Vec::from_iter(sent.map(send).into_iter().chain(received.map(receive)))
            }
        }
    }

    fn collective(&self, kind: Collective, comm: plain::Comm) -> Option<Operation> {
        use Collective::*;
        let own = comm::resolve_intra(self.comm?).ok()?.rank().index();
        let (mut sent, mut received) = (self.bytes("send"), self.bytes("recv"));
        if self.is_in_place("sendbuf") {
            sent = received.clone();
        } else if self.is_in_place("recvbuf") {
            received = sent.clone();
        }
        let own_of = |blocks: &[u64]| blocks.get(own).or(blocks.first()).copied().unwrap_or(0);
        let bytes = match kind {
            Scatter | Scatterv | ReduceScatter | ReduceScatterBlock => own_of(&received),
            _ => own_of(&sent),
        };
        let only_for = |kinds: &[Collective], list| {
            if kinds.contains(&kind) {
                list
            } else {
                Vec::new()
            }
        };
        Some(Operation::Collective {
            kind,
            comm,
            root: self.value(&["root"]).map(|root| root as u32),
            bytes,
            sent_to: only_for(&[Scatterv, Alltoallv], sent),
            received_from: only_for(&[Gatherv, Allgatherv, Alltoallv, ReduceScatter], received),
            request: self.made,
        })
    }
}
