//! The application's own operations, which see data as its datatype lays it out.

use xsim_base::context;
use xsim_binding::{Address, UserFunction};

use crate::datatype::layout::Layout;
use crate::datatype::{Datatype, copy};

/// What `malloc` promises, and so what the function may assume of its buffers.
const ALIGNMENT: usize = 16;

#[derive(Clone, Copy)]
pub struct UserOp {
    pub function: UserFunction,
    pub commutative: bool,
}

pub struct UserReduction {
    pub op: UserOp,
    pub datatype: Datatype,
}

impl UserReduction {
    pub fn apply(&self, input: &[u8], inout: &mut [u8]) {
        let layout = self.datatype.layout();
        let bytes = input.len().min(inout.len()) as i64;
        let count = bytes.checked_div(layout.size).unwrap_or(0);
        if count == 0 {
            return;
        }
        let length = (count * layout.size) as usize;
        if xsim_rank::hollow::is_everything() {
            return self.call(Address::BOTTOM, Address::BOTTOM, count);
        }
        let (input, inout) = (&input[..length], &mut inout[..length]);

        // Some functions use their input as scratch space, so they always get a copy.
        let input = Unpacked::new(&self.datatype, count, input);
        let base = (inout.as_mut_ptr() as usize).wrapping_sub(layout.true_bounds.lower as usize);
        if layout.is_contiguous(count) && base.is_multiple_of(ALIGNMENT) {
            // SAFETY: both hold `count` items.
            unsafe { self.call(Address::new(input.base), Address::new(base), count) };
        } else {
            let result = Unpacked::new(&self.datatype, count, inout);
            // SAFETY: as above.
            unsafe { self.call(Address::new(input.base), Address::new(result.base), count) };
            result.pack(inout);
        }
    }

    pub fn call(&self, input: Address, inout: Address, count: i64) {
        let bytes = (count * self.datatype.size()) as usize;
        crate::tape::reduce(bytes, || self.call_in_steps(input, inout, count));
    }

    fn call_in_steps(&self, input: Address, inout: Address, count: i64) {
        let (function, extent) = (self.op.function, self.datatype.extent());
        self.datatype.with_handle(|handle| {
            for done in (0..count).step_by(function.max_count() as usize) {
                // SAFETY: the items that are left start there.
                let at = |base: Address| unsafe {
                    Address::new(base.get().wrapping_add((done * extent) as usize))
                };
                let part = function.max_count().min(count - done);
                xsim_engine::timer::as_application(|| {
                    function.call(at(input), at(inout), part, handle)
                });
            }
        });
    }
}

/// Packed data spread out again in memory of our own.
struct Unpacked<'a> {
    layout: &'a Layout,
    base: usize,
    _memory: Vec<u8>,
}

impl Unpacked<'_> {
    fn new<'a>(datatype: &'a Datatype, count: i64, packed: &[u8]) -> Unpacked<'a> {
        let layout = datatype.layout();
        let span = datatype.span(count).unwrap_or_else(|_| too_sparse());
        // A function that assigns whole structs also touches the padding of the first and the last.
        let padding = (layout.extent() - layout.true_bounds.length()).clamp(0, 1 << 20) as usize;
        let mut memory = Vec::new();
        memory
            .try_reserve_exact(span.length() as usize + 2 * padding + ALIGNMENT)
            .unwrap_or_else(|_| too_sparse());
        let start = memory.as_mut_ptr() as usize + padding;
        let lowest = start.wrapping_sub(span.lower as usize);
        let base = lowest.wrapping_add(lowest.wrapping_neg() % ALIGNMENT);
        // SAFETY: `memory` has room for the span from `base`, and `packed` holds `count` items.
        unsafe { copy::scatter(layout, base, 0, packed) };
        Unpacked {
            layout,
            base,
            _memory: memory,
        }
    }

    /// `packed` is as long as the data this was made from.
    fn pack(&self, packed: &mut [u8]) {
        // SAFETY: `new` wrote these very bytes.
        unsafe { copy::gather(self.layout, self.base, 0, packed) }
    }
}

fn too_sparse() -> ! {
    let rank = context::world_rank();
    xsim_base::fail(
        1,
        format_args!(
            "rank {rank}: out of memory for a copy of the whole span of the datatype that a \
             user-defined reduction works on"
        ),
    )
}
