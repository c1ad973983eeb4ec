//! Messages from memory that `xsim_shared_malloc` gave, which holds nothing worth copying.
//!
//! Such a message has the price of its data, but carries only a mark and the data's length.

use xsim_rank::UserBytes;

/// Shorter data is copied as fast as it is looked up.
const LEAST: usize = 1 << 10;
const MARK: &[u8] = b"\0xsim:hollow\0";

type Message = [u8; MARK.len() + size_of::<usize>()];

fn message(length: usize) -> Message {
    let mut message = Message::default();
    let (mark, rest) = message.split_at_mut(MARK.len());
    mark.copy_from_slice(MARK);
    rest.copy_from_slice(&length.to_le_bytes());
    message
}

/// What to send for data that a collective has made from the application's.
#[inline(always)]
pub fn unless_worthless(data: &[u8]) -> &[u8] {
    match data.len() >= LEAST && xsim_rank::hollow::is_everything() {
        true => xsim_rank::hollow::bytes(data.len()),
        false => data,
    }
}

/// What to send in place of data whose bytes need not travel.
#[inline]
pub fn stand_in(data: &[u8]) -> Option<Message> {
    (data.len() >= LEAST && is_shared(data)).then(|| message(data.len()))
}

fn is_shared(data: &[u8]) -> bool {
    xsim_rank::is_shared(data.as_ptr().addr())
}

/// The length of the data that a message stands for.
pub fn length(payload: &[u8]) -> Option<usize> {
    let length = payload.strip_prefix(MARK)?.try_into().ok()?;
    Some(usize::from_le_bytes(length))
}

/// Ends the receive of such a message, given the place for its data unless that has gaps.
#[cold]
pub fn arrive(place: Option<UserBytes>, length: usize, unpack: impl FnOnce(&[u8])) {
    match place {
        Some(run) if is_shared(&run.lend()) => {}
        Some(_) => xsim_base::warn_once(
            "a collective's data came through memory from xsim_shared_malloc, so a rank that \
             receives it into memory of its own gets nothing",
        ),
        // That takes processor time.
        None => unpack(&vec![0; length]),
    }
}
