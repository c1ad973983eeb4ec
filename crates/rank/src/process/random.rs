//! The `rand`, `random` and `drand48` families, on glibc's reentrant forms of them.

use super::PerRank;
use super::per_rank::CPointer;
use std::ffi::{c_char, c_int, c_long, c_uint, c_ushort};

replacements! {
    "rand" | "random" => random,
    "srand" | "srandom" => srandom,
    "initstate" => initstate,
    "setstate" => setstate,
    "drand48" => drand48,
    "erand48" => erand48,
    "lrand48" => lrand48,
    "nrand48" => nrand48,
    "mrand48" => mrand48,
    "jrand48" => jrand48,
    "srand48" => srand48,
    "seed48" => seed48,
    "lcong48" => lcong48,
}

/// `struct random_data`.
#[repr(C)]
#[derive(Default)]
struct Additive {
    front_and_rear: [usize; 2],
    /// One word past the start of the state array.
    state: CPointer<i32>,
    shape: [c_int; 3],
    end: usize,
}

/// `struct drand48_data`.
#[repr(C)]
#[derive(Default)]
struct Congruential {
    value: [c_ushort; 3],
    previous: [c_ushort; 3],
    increment: c_ushort,
    initialised: c_ushort,
    multiplier: u64,
}

type Words = *mut c_ushort;

unsafe extern "C" {
    safe fn random_r(data: &mut Additive, result: &mut i32) -> c_int;
    safe fn srandom_r(seed: c_uint, data: &mut Additive) -> c_int;
    fn initstate_r(seed: c_uint, state: *mut c_char, size: usize, data: &mut Additive) -> c_int;
    fn setstate_r(state: *mut c_char, data: &mut Additive) -> c_int;
    safe fn drand48_r(data: &mut Congruential, result: &mut f64) -> c_int;
    safe fn lrand48_r(data: &mut Congruential, result: &mut c_long) -> c_int;
    safe fn mrand48_r(data: &mut Congruential, result: &mut c_long) -> c_int;
    safe fn srand48_r(seed: c_long, data: &mut Congruential) -> c_int;
    fn erand48_r(value: Words, data: &mut Congruential, result: &mut f64) -> c_int;
    fn nrand48_r(value: Words, data: &mut Congruential, result: &mut c_long) -> c_int;
    fn jrand48_r(value: Words, data: &mut Congruential, result: &mut c_long) -> c_int;
    fn seed48_r(seed: Words, data: &mut Congruential) -> c_int;
    fn lcong48_r(parameters: Words, data: &mut Congruential) -> c_int;
}

/// With the state array that a process starts with.
static ADDITIVE: PerRank<(Additive, [i32; 32])> = PerRank::new();
static CONGRUENTIAL: PerRank<Congruential> = PerRank::new();

fn additive<R>(call: impl FnOnce(&mut Additive) -> R) -> R {
    ADDITIVE.with(|(data, array)| {
        if data.state.0.is_null() {
            // SAFETY: the array is boxed with the data, and never moves.
            unsafe { initstate_r(1, array.as_mut_ptr().cast(), size_of_val(array), data) };
        }
        call(data)
    })
}

/// Returns the state array that `call` replaced, or null if it failed.
fn replace_state(call: impl FnOnce(&mut Additive) -> c_int) -> *mut i32 {
    additive(|data| {
        let old = data.state.0.wrapping_sub(1);
        if call(data) == 0 {
            old
        } else {
            std::ptr::null_mut()
        }
    })
}

fn draw<T: Default>(call: impl FnOnce(&mut Congruential, &mut T) -> c_int) -> T {
    let mut result = T::default();
    CONGRUENTIAL.with(|data| call(data, &mut result));
    result
}

extern "C" fn random() -> c_long {
    let mut result = 0;
    additive(|data| random_r(data, &mut result));
    result.into()
}

extern "C" fn srandom(seed: c_uint) {
    additive(|data| srandom_r(seed, data));
}

unsafe extern "C" fn initstate(seed: c_uint, state: *mut c_char, size: usize) -> *mut i32 {
    // SAFETY: the caller's arguments.
    replace_state(|data| unsafe { initstate_r(seed, state, size, data) })
}

unsafe extern "C" fn setstate(state: *mut c_char) -> *mut i32 {
    // SAFETY: the caller's argument.
    replace_state(|data| unsafe { setstate_r(state, data) })
}

extern "C" fn drand48() -> f64 {
    draw(|data, result| drand48_r(data, result))
}

extern "C" fn lrand48() -> c_long {
    draw(|data, result| lrand48_r(data, result))
}

extern "C" fn mrand48() -> c_long {
    draw(|data, result| mrand48_r(data, result))
}

unsafe extern "C" fn erand48(value: Words) -> f64 {
    // SAFETY: the caller's argument.
    draw(|data, result| unsafe { erand48_r(value, data, result) })
}

unsafe extern "C" fn nrand48(value: Words) -> c_long {
    // SAFETY: the caller's argument.
    draw(|data, result| unsafe { nrand48_r(value, data, result) })
}

unsafe extern "C" fn jrand48(value: Words) -> c_long {
    // SAFETY: the caller's argument.
    draw(|data, result| unsafe { jrand48_r(value, data, result) })
}

extern "C" fn srand48(seed: c_long) {
    CONGRUENTIAL.with(|data| srand48_r(seed, data));
}

unsafe extern "C" fn seed48(seed: Words) -> Words {
    CONGRUENTIAL.with(|data| {
        // SAFETY: the caller's argument.
        unsafe { seed48_r(seed, data) };
        data.previous.as_mut_ptr()
    })
}

unsafe extern "C" fn lcong48(parameters: Words) {
    // SAFETY: the caller's argument.
    CONGRUENTIAL.with(|data| unsafe { lcong48_r(parameters, data) });
}
