//! What a rank did, step by step. All times are picoseconds.

use crate::varint::{put, take};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// The measured compute time since the last event, with the recording's `cpu` factor in it.
    pub work: u64,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    End,
    Spend(Spending, u64),
    /// The next call met a question whose answer the program did not choose. This is where the
    /// answer is kept, since it may have come much later.
    Question(u64),
    /// The program's own reduction function took this time for so many bytes.
    Reduction {
        bytes: u64,
        picos: u64,
    },
    /// A writer numbers `call` among its own calls, and a reader among the manifest's.
    Call {
        call: u32,
        form: Form,
    },
}

/// Time outside MPI that was not measured, and that no `cpu` factor changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spending {
    /// In `xsim_compute`.
    Declared,
    Asleep,
    /// In a loop that waits for the clock or for memory to change.
    Spinning,
}

/// What the bytes that come with a call hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Nothing: the call takes no time, and changes nothing that does.
    Inert,
    /// Its arguments, as signed numbers.
    Made,
    /// The same, for a call that returned an error.
    Failed,
    /// A [`crate::plain::Operation`].
    Plain,
}

const FORMS: [Form; 4] = [Form::Inert, Form::Made, Form::Failed, Form::Plain];
const SPENDINGS: [Spending; 3] = [Spending::Declared, Spending::Asleep, Spending::Spinning];

// An event starts with one of these, and with its work.
const END: u64 = 0;
const QUESTION: u64 = 1;
const REDUCTION: u64 = 2;
const FIRST_SPENDING: u64 = 3;
const FIRST_CALL: u64 = 8;

impl Action {
    pub(crate) fn has_arguments(self) -> bool {
        matches!(self, Action::Call { form, .. } if form != Form::Inert)
    }
}

impl Event {
    #[inline]
    pub(crate) fn encode(self, bytes: &mut Vec<u8>) {
        let work = self.work;
        let mut numbers = |all: &[u64]| all.iter().for_each(|&number| put(bytes, number));
        match self.action {
            Action::End => numbers(&[END, work]),
            Action::Question(place) => numbers(&[QUESTION, work, place]),
            Action::Reduction { bytes, picos } => numbers(&[REDUCTION, work, bytes, picos]),
            Action::Spend(how, picos) => numbers(&[FIRST_SPENDING + how as u64, work, picos]),
            Action::Call { call, form } => {
                let choice = u64::from(call) * FORMS.len() as u64 + form as u64;
                numbers(&[FIRST_CALL + choice, work]);
            }
        }
    }

    #[inline]
    pub(crate) fn decode(mut next: impl FnMut() -> Option<u8>) -> Option<Event> {
        let mut number = || take(&mut next);
        let (head, work) = (number()?, number()?);
        let action = match head {
            END => Action::End,
            QUESTION => Action::Question(number()?),
            REDUCTION => Action::Reduction {
                bytes: number()?,
                picos: number()?,
            },
            FIRST_SPENDING..FIRST_CALL => {
                Action::Spend(*SPENDINGS.get((head - FIRST_SPENDING) as usize)?, number()?)
            }
            _ => Action::Call {
                call: ((head - FIRST_CALL) / FORMS.len() as u64).try_into().ok()?,
                form: FORMS[(head - FIRST_CALL) as usize % FORMS.len()],
            },
        };
        Some(Event { work, action })
    }
}
