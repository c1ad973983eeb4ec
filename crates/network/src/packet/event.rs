//! What travels on links, and its form between processes.

use super::calendar::Entry;
use crate::notice::{Notice, NoticeKind, RECORD};
use bytemuck::{Pod, Zeroable, bytes_of, pod_read_unaligned};
use xsim_pdes::{Link, Time};

/// A packet on its way to `router`, which acts on it at `time`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Packet {
    pub time: u64,
    /// For the endpoints, like `tag`.
    pub stamp: u64,
    pub router: u32,
    /// The router or rank that sent it last, which gets the credit.
    pub sender: u32,
    pub sender_port: u32,
    pub source: u32,
    pub destination: u32,
    /// What the routing of the present level remembers. Zero on entering a level.
    pub course: u32,
    pub tag: u32,
    pub last_byte: u16,
    pub channel: u8,
    /// The class of the link that it came by.
    pub link: u8,
}

impl Packet {
    pub const MOST_BYTES: u64 = 1 << u16::BITS;

    #[inline]
    pub fn bytes(&self) -> u32 {
        u32::from(self.last_byte) + 1
    }
}

impl Entry for Packet {
    type Tie = (u32, u32, u8);

    #[inline]
    fn time(&self) -> u64 {
        self.time
    }

    #[inline]
    fn place(&self) -> u32 {
        self.router
    }

    #[inline]
    fn tie(&self) -> Self::Tie {
        (self.sender, self.sender_port, self.link)
    }
}

/// Room that has become free at the far end of a port of `place`, a router or a rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Credit {
    pub time: u64,
    pub place: u32,
    pub port: u32,
    pub channel: u32,
    pub bytes: u32,
}

impl Credit {
    /// A rank's reminder to itself, which is a credit of no bytes.
    pub fn alarm(time: u64, rank: u32) -> Credit {
        Credit {
            time,
            place: rank,
            ..Credit::default()
        }
    }
}

impl Entry for Credit {
    /// Two credits of one channel have the same effect in either order.
    type Tie = u32;

    #[inline]
    fn time(&self) -> u64 {
        self.time
    }

    #[inline]
    fn place(&self) -> u32 {
        self.place
    }

    #[inline]
    fn tie(&self) -> u32 {
        self.channel
    }
}

/// An event for another process.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Record {
    Packet(Packet),
    RouterCredit(Credit),
    RankCredit(Credit),
    Notice(Notice),
}

const PACKET: u8 = 0;
const ROUTER_CREDIT: u8 = 1;
const RANK_CREDIT: u8 = 2;
const NOTICE: u8 = 3;

impl Record {
    #[inline]
    pub fn post(&self, process: usize, link: &mut Link) {
        let mut post = |kind, time, body: &[u8]| {
            link.post(process, Time::from_picos(time), &[&[RECORD, kind], body]);
        };
        match self {
            Record::Packet(packet) => post(PACKET, packet.time, bytes_of(packet)),
            Record::RouterCredit(credit) => post(ROUTER_CREDIT, credit.time, bytes_of(credit)),
            Record::RankCredit(credit) => post(RANK_CREDIT, credit.time, bytes_of(credit)),
            Record::Notice(notice) => {
                let pair = u64::from(notice.source) << u32::BITS | u64::from(notice.destination);
                let is_tail = u64::from(notice.kind == NoticeKind::Tail);
                let words = [pair, notice.token, is_tail];
                post(NOTICE, notice.time.picos(), bytes_of(&words));
            }
        }
    }

    #[inline]
    pub fn read(time: Time, record: &[u8]) -> Record {
        match record {
            [RECORD, PACKET, body @ ..] => Record::Packet(pod_read_unaligned(body)),
            [RECORD, ROUTER_CREDIT, body @ ..] => Record::RouterCredit(pod_read_unaligned(body)),
            [RECORD, RANK_CREDIT, body @ ..] => Record::RankCredit(pod_read_unaligned(body)),
            [RECORD, NOTICE, body @ ..] => {
                let [pair, token, is_tail]: [u64; 3] = pod_read_unaligned(body);
                Record::Notice(Notice {
                    time,
                    source: (pair >> u32::BITS) as u32,
                    destination: pair as u32,
                    token,
                    kind: [NoticeKind::Head, NoticeKind::Tail][is_tail as usize],
                })
            }
            _ => panic!("a record of the packet model is damaged"),
        }
    }
}
