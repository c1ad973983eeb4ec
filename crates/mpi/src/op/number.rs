//! Numbers as they lie in packed data, at any alignment.

use rustc_apfloat::Float;
use rustc_apfloat::ieee::Quad;
use xsim_base::arch::LongDouble;

pub trait Stored: Copy {
    const SIZE: usize;
    /// `bytes` is exactly `SIZE` long, here and in `store`.
    fn load(bytes: &[u8]) -> Self;
    fn store(self, bytes: &mut [u8]);
}

/// Integers wrap, as they do in practice in C.
pub trait Arithmetic: Stored + PartialOrd {
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn is_true(self) -> bool;
    fn from_truth(truth: bool) -> Self;
}

macro_rules! primitives {
    ($($number:ty),* => $plus:path, $minus:path, $times:path) => {$(
        impl Stored for $number {
            const SIZE: usize = size_of::<Self>();

            #[inline]
            fn load(bytes: &[u8]) -> Self {
                Self::from_ne_bytes(bytes.try_into().expect("a whole number"))
            }

            #[inline]
            fn store(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_ne_bytes());
            }
        }

        impl Arithmetic for $number {
            fn plus(self, other: Self) -> Self {
                $plus(self, other)
            }

            fn minus(self, other: Self) -> Self {
                $minus(self, other)
            }

            fn times(self, other: Self) -> Self {
                $times(self, other)
            }

            fn is_true(self) -> bool {
                self != Self::default()
            }

            fn from_truth(truth: bool) -> Self {
                truth.into()
            }
        }
    )*};
}

primitives!(i8, i16, i32, i64, u8, u16, u32, u64 =>
    Self::wrapping_add, Self::wrapping_sub, Self::wrapping_mul);
primitives!(f32, f64 => std::ops::Add::add, std::ops::Sub::sub, std::ops::Mul::mul);

/// A 16-byte floating-point type that Rust lacks, computed in software.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Wide<F>(F);

pub type Extended = Wide<LongDouble>;
pub type Binary128 = Wide<Quad>;

impl<F: Float> Stored for Wide<F> {
    const SIZE: usize = 16;

    fn load(bytes: &[u8]) -> Self {
        let mut bits = [0; 16];
        bits[..F::BITS / 8].copy_from_slice(&bytes[..F::BITS / 8]);
        Wide(F::from_bits(u128::from_le_bytes(bits)))
    }

    fn store(self, bytes: &mut [u8]) {
        bytes.copy_from_slice(&self.0.to_bits().to_le_bytes());
    }
}

impl<F: Float> Arithmetic for Wide<F> {
    fn plus(self, other: Self) -> Self {
        Wide((self.0 + other.0).value)
    }

    fn minus(self, other: Self) -> Self {
        Wide((self.0 - other.0).value)
    }

    fn times(self, other: Self) -> Self {
        Wide((self.0 * other.0).value)
    }

    fn is_true(self) -> bool {
        !self.0.is_zero()
    }

    fn from_truth(truth: bool) -> Self {
        Wide(F::from_u128(truth.into()).value)
    }
}

/// A complex number, or a value with its index.
impl<A: Stored, B: Stored> Stored for (A, B) {
    const SIZE: usize = A::SIZE + B::SIZE;

    #[inline]
    fn load(bytes: &[u8]) -> Self {
        let (first, second) = bytes.split_at(A::SIZE);
        (A::load(first), B::load(second))
    }

    #[inline]
    fn store(self, bytes: &mut [u8]) {
        let (first, second) = bytes.split_at_mut(A::SIZE);
        self.0.store(first);
        self.1.store(second);
    }
}
