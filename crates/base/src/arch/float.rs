//! The floating-point environment: rounding, traps and exception flags, for SSE and x87.

use std::arch::asm;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// C's `long double`, whose 80 bits are padded to [`LONG_DOUBLE_BYTES`].
pub type LongDouble = rustc_apfloat::ieee::X87DoubleExtended;
pub const LONG_DOUBLE_BYTES: u8 = 16;

const SSE_DEFAULT: u32 = 0x1f80;
const X87_DEFAULT: u16 = 0x37f;
const FLAGS: u16 = 0x3f;

/// Modes are always switched. The flags take a third of a switch, and few programs read them.
static FLAGS_ARE_READ: AtomicBool = AtomicBool::new(true);

/// Stops switching the exception flags, for a program that has no way to see them.
pub fn ignore_float_flags() {
    FLAGS_ARE_READ.store(false, Relaxed);
}

/// Whether machine code may read the exception flags. A chance match only costs speed.
pub fn may_read_float_flags(code: &[u8]) -> bool {
    // Every `stmxcsr`, plain or VEX-encoded, ends like this.
    code.windows(3).any(|bytes| match *bytes {
        [0x0f | 0xf8 | 0x78, 0xae, operand] => operand & 0x38 == 0x18 && operand < 0xc0,
        _ => false,
    })
}

#[derive(Clone, Copy)]
pub struct FloatEnvironment {
    sse: u32,
    x87_control: u16,
    x87_flags: u16,
}

impl FloatEnvironment {
    pub const DEFAULT: FloatEnvironment = FloatEnvironment {
        sse: SSE_DEFAULT,
        x87_control: X87_DEFAULT,
        x87_flags: 0,
    };

    /// Saves the environment, and leaves the default modes in force for the scheduler.
    #[inline(always)]
    pub fn take() -> FloatEnvironment {
        let (mut x87_control, mut status) = (0_u16, 0_u16);
        // SAFETY: these only read registers, into valid places.
        unsafe {
            asm!("fnstcw [{}]", in(reg) &mut x87_control, options(nostack, preserves_flags));
            if FLAGS_ARE_READ.load(Relaxed) {
                asm!("fnstsw ax", out("ax") status, options(nostack, nomem, preserves_flags));
            }
        }
        let taken = FloatEnvironment {
            sse: read_sse(),
            x87_control,
            x87_flags: status & FLAGS,
        };
        if taken.has_sse_modes() {
            write_sse(SSE_DEFAULT);
        }
        if taken.uses_x87() {
            Self::DEFAULT.write_x87();
        }
        taken
    }

    /// The simulator never computes with x87, so that unit is still as [`Self::take`] left it.
    #[inline(always)]
    pub fn restore(self) {
        if self.has_sse_modes() || FLAGS_ARE_READ.load(Relaxed) && read_sse() != self.sse {
            write_sse(self.sse);
        }
        if self.uses_x87() {
            self.write_x87();
        }
    }

    #[inline(always)]
    fn has_sse_modes(self) -> bool {
        self.sse & !u32::from(FLAGS) != SSE_DEFAULT
    }

    #[inline(always)]
    fn uses_x87(self) -> bool {
        self.x87_control != X87_DEFAULT || self.x87_flags != 0
    }

    #[cold]
    #[inline(never)]
    fn write_x87(self) {
        const ALL_REGISTERS_EMPTY: u32 = 0xffff;
        let (control, status) = (self.x87_control.into(), self.x87_flags.into());
        let image: [u32; 7] = [control, status, ALL_REGISTERS_EMPTY, 0, 0, 0, 0];
        // SAFETY: the x87 registers are empty across calls, and Rust does not use them.
        unsafe { asm!("fnclex", "fldenv [{}]", in(reg) &image, options(nostack, readonly)) };
    }
}

/// The dynamic linker spills these registers onto the stack when it binds a function. What the
/// simulator leaves in them is often all ones, which a variable that was never set reads as NaN.
#[inline(always)]
pub fn clear_vector_registers() {
    // SAFETY: the registers that it changes are declared.
    unsafe {
        asm!(
            ".irp number, 0,1,2,3,4,5,6,7",
            "xorps xmm\\number, xmm\\number",
            ".endr",
            out("xmm0") _, out("xmm1") _, out("xmm2") _, out("xmm3") _,
            out("xmm4") _, out("xmm5") _, out("xmm6") _, out("xmm7") _,
            options(nostack, nomem, preserves_flags),
        )
    };
}

#[inline(always)]
fn read_sse() -> u32 {
    let mut value = 0;
    // SAFETY: only reads a register, into a valid place.
    unsafe { asm!("stmxcsr [{}]", in(reg) &mut value, options(nostack, preserves_flags)) };
    value
}

#[inline(always)]
fn write_sse(value: u32) {
    // SAFETY: the value is the default, or one that the application had set for itself.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &value, options(nostack, readonly)) };
}
