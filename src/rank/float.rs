//! The floating-point environment: rounding, traps and exception flags, for SSE and x87.

use std::arch::asm;

const SSE_DEFAULT: u32 = 0x1f80;
const X87_DEFAULT: u16 = 0x37f;
const FLAGS: u16 = 0x3f;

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
        let status: u16;
        let mut x87_control = 0_u16;
        // SAFETY: only reads registers, into a valid place.
        unsafe {
            asm!("fnstcw [{}]", "fnstsw ax", in(reg) &mut x87_control, out("ax") status,
                options(nostack, preserves_flags));
        }
        let taken = FloatEnvironment {
            sse: read_sse(),
            x87_control,
            x87_flags: status & FLAGS,
        };
        if taken.sse & !u32::from(FLAGS) != SSE_DEFAULT {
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
        if read_sse() != self.sse {
            write_sse(self.sse);
        }
        if self.uses_x87() {
            self.write_x87();
        }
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
