//! Switches between ranks, and what safe code is kept from doing meanwhile.

use std::cell::RefCell;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use xsim_base::{LocalRank, WorldRank};
use xsim_rank::{Block, Resumed, UserBytes, resume, suspend};

/// Too many for a stack each.
const RANKS: u32 = 9000;

thread_local!(static BUFFERS: RefCell<Vec<UserBytes>> = const { RefCell::new(Vec::new()) });

/// Hands over eight bytes of its stack, waits, and ends with the first of them.
fn rank_main() -> ! {
    let number = BUFFERS.with_borrow(Vec::len) as u32;
    let mut bytes = u64::from(number).to_le_bytes();
    let address = (&raw mut bytes).expose_provenance();
    // SAFETY: the frame lasts until the rank ends, and the test uses the bytes only before that.
    let buffer = unsafe { UserBytes::new(LocalRank::new(number), address, bytes.len()) };
    BUFFERS.with_borrow_mut(|all| all.push(buffer));
    suspend();
    xsim_rank::end(black_box(&mut bytes)[0])
}

fn panics<R>(action: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(action)).is_err()
}

/// One test, because the ranks belong to the thread that starts them.
#[test]
fn ranks_that_share_a_stack_keep_their_own_bytes() {
    let block = Block {
        first: WorldRank::FIRST,
        count: RANKS,
    };
    xsim_rank::start_without_program(block, 64 << 10, rank_main).unwrap();
    assert!(LocalRank::all(RANKS).all(|rank| resume(rank) == Resumed::Suspended));
    let buffers = BUFFERS.take();
    for (number, buffer) in (0_u64..).zip(&buffers) {
        assert_eq!(*buffer.lend(), number.to_le_bytes());
        assert!(!buffer.try_store(&[0; 9]), "more than fits");
        assert!(buffer.try_store(&[!(number as u8)]));
    }

    let loan = buffers[1].lend();
    assert!(panics(|| resume(LocalRank::FIRST)), "while bytes are lent");
    drop(loan);
    assert!(panics(|| buffers[0].part(4..9)), "past the end");
    assert!(panics(suspend), "outside any rank");
    let elsewhere = std::thread::spawn(|| resume(LocalRank::FIRST));
    assert!(elsewhere.join().is_err(), "on another thread");

    for rank in LocalRank::all(RANKS) {
        assert_eq!(resume(rank), Resumed::Exited(!(rank.get() as u8)));
    }
    assert!(panics(|| resume(LocalRank::FIRST)), "after its end");
}
