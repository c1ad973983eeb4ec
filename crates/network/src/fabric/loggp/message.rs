use crate::fabric::{Notice, NoticeKind, RECORD};
use xsim_pdes::{Event, Link, Time};

/// What a message waits for next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// To leave its rank for a port that another process holds.
    Leave,
    Inject,
    Eject,
    Head,
    Tail,
}

impl Stage {
    pub(super) const ALL: [Stage; 5] = [
        Stage::Leave,
        Stage::Inject,
        Stage::Eject,
        Stage::Head,
        Stage::Tail,
    ];
}

/// The order of the fields is the order in which a port serves messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Message {
    /// Of its next event.
    pub time: Time,
    pub source: u32,
    pub sent: Time,
    pub order: u64,
    pub destination: u32,
    pub token: u64,
    /// From the first byte to the last.
    pub duration: Time,
    /// The latency from one port to the other.
    pub across: Time,
    /// The outermost that it crosses.
    pub level: u8,
}

impl Event for Message {
    fn time(&self) -> Time {
        self.time
    }
}

impl Message {
    pub(super) fn notice(&self, kind: NoticeKind) -> Notice {
        Notice {
            time: self.time,
            source: self.source,
            destination: self.destination,
            token: self.token,
            kind,
        }
    }

    pub(super) fn post(&self, stage: Stage, process: usize, link: &mut Link) {
        let words = [
            u64::from(self.source) << u32::BITS | u64::from(self.destination),
            self.sent.picos(),
            self.order,
            self.token,
            self.duration.picos(),
            self.across.picos(),
        ];
        let (header, body) = (
            [RECORD, stage as u8, self.level],
            words.map(u64::to_le_bytes),
        );
        link.post(process, self.time, &[&header, body.as_flattened()]);
    }

    pub(super) fn read(time: Time, record: &[u8]) -> (Stage, Message) {
        let &[RECORD, stage, level, ref body @ ..] = record else {
            panic!("the record is not the fabric's");
        };
        let word = |index: usize| u64::from_le_bytes(body.as_chunks().0[index]);
        let [ranks, sent, order, token, duration, across] = std::array::from_fn(word);
        let message = Message {
            time,
            source: (ranks >> u32::BITS) as u32,
            sent: Time::from_picos(sent),
            order,
            destination: ranks as u32,
            token,
            duration: Time::from_picos(duration),
            across: Time::from_picos(across),
            level,
        };
        (Stage::ALL[usize::from(stage)], message)
    }
}
