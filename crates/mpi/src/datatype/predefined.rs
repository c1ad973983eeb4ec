//! What each predefined datatype is on 64-bit Linux with GCC.

use std::sync::{Arc, LazyLock};

use xsim_binding::NamedType;

use super::layout::{Assembly, Layout};

/// How one number is stored, with its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Signed(u8),
    Unsigned(u8),
    /// IEEE 754 binary.
    Float(u8),
    /// C's `long double`.
    Extended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Numeric(Number),
    Logical(Number),
    Complex(Number),
    /// A value and its index, for `MPI_MINLOC` and `MPI_MAXLOC`.
    Pair(NamedType, NamedType),
    Byte,
    /// Data that no reduction applies to.
    Opaque(Number),
    /// `MPI_LB` and `MPI_UB`.
    Marker,
}

impl Number {
    pub const fn size(self) -> u8 {
        match self {
            Number::Signed(size) | Number::Unsigned(size) | Number::Float(size) => size,
            Number::Extended => xsim_base::arch::LONG_DOUBLE_BYTES,
        }
    }
}

pub const fn form(named: NamedType) -> Form {
    use NamedType as T;
    use Number::{Extended, Float, Signed, Unsigned};
    match named {
        T::Char | T::SignedChar | T::Character | T::Integer1 | T::Int8 => Form::Numeric(Signed(1)),
        T::Short | T::Integer2 | T::Int16 => Form::Numeric(Signed(2)),
        T::Int | T::Integer | T::Integer4 | T::Int32 => Form::Numeric(Signed(4)),
        T::Long | T::LongLong | T::Integer8 | T::Int64 => Form::Numeric(Signed(8)),
        T::Aint | T::Offset | T::Count => Form::Numeric(Signed(8)),
        T::UnsignedChar | T::Uint8 => Form::Numeric(Unsigned(1)),
        T::UnsignedShort | T::Uint16 => Form::Numeric(Unsigned(2)),
        T::Unsigned | T::Uint32 => Form::Numeric(Unsigned(4)),
        T::UnsignedLong | T::UnsignedLongLong | T::Uint64 => Form::Numeric(Unsigned(8)),
        T::Float | T::Real | T::Real4 => Form::Numeric(Float(4)),
        T::Double | T::DoublePrecision | T::Real8 => Form::Numeric(Float(8)),
        T::Real16 => Form::Numeric(Float(16)),
        T::LongDouble => Form::Numeric(Extended),
        T::CBool | T::CxxBool | T::Logical1 => Form::Logical(Unsigned(1)),
        T::Logical2 => Form::Logical(Unsigned(2)),
        T::Logical | T::Logical4 => Form::Logical(Unsigned(4)),
        T::Logical8 => Form::Logical(Unsigned(8)),
        T::Complex | T::Complex8 | T::CFloatComplex | T::CxxFloatComplex => Form::Complex(Float(4)),
        T::DoubleComplex | T::Complex16 => Form::Complex(Float(8)),
        T::CDoubleComplex | T::CxxDoubleComplex => Form::Complex(Float(8)),
        T::Complex32 => Form::Complex(Float(16)),
        T::CLongDoubleComplex | T::CxxLongDoubleComplex => Form::Complex(Extended),
        T::FloatInt => Form::Pair(T::Float, T::Int),
        T::DoubleInt => Form::Pair(T::Double, T::Int),
        T::LongInt => Form::Pair(T::Long, T::Int),
        T::ShortInt => Form::Pair(T::Short, T::Int),
        T::TwoInt => Form::Pair(T::Int, T::Int),
        T::LongDoubleInt => Form::Pair(T::LongDouble, T::Int),
        T::TwoInteger => Form::Pair(T::Integer, T::Integer),
        T::TwoReal => Form::Pair(T::Real, T::Real),
        T::TwoDoublePrecision => Form::Pair(T::DoublePrecision, T::DoublePrecision),
        T::Byte => Form::Byte,
        T::Packed => Form::Opaque(Unsigned(1)),
        T::Wchar => Form::Opaque(Unsigned(4)),
        T::Lb | T::Ub => Form::Marker,
    }
}

pub const fn size(named: NamedType) -> u8 {
    match form(named) {
        Form::Numeric(number) | Form::Logical(number) | Form::Opaque(number) => number.size(),
        Form::Complex(part) => 2 * part.size(),
        Form::Pair(value, index) => size(value) + size(index),
        Form::Byte => 1,
        Form::Marker => 0,
    }
}

/// The size of a type that fills its extent with data, and otherwise zero.
#[inline]
pub fn plain_size(named: NamedType) -> u8 {
    const SIZES: [u8; NamedType::ALL.len()] = {
        let mut sizes = [0; NamedType::ALL.len()];
        let mut next = 0;
        while next < sizes.len() {
            let named = NamedType::ALL[next];
            sizes[next] = match form(named) {
                Form::Pair(value, index) if size(value) != size(index) => 0,
                _ => size(named),
            };
            next += 1;
        }
        sizes
    };
    SIZES[named as usize]
}

pub fn layout(named: NamedType) -> &'static Arc<Layout> {
    static LAYOUTS: LazyLock<Vec<Arc<Layout>>> =
        LazyLock::new(|| NamedType::ALL.iter().copied().map(build).collect());
    &LAYOUTS[named as usize]
}

fn build(named: NamedType) -> Arc<Layout> {
    let leaf = |alignment| Layout::leaf(Some(named), size(named).into(), alignment);
    Arc::new(match form(named) {
        Form::Marker => Layout::empty(),
        Form::Complex(part) => leaf(part.size()),
        Form::Pair(value, index) => {
            let mut pair = Assembly::new();
            let layout = pair
                .add(0, 1, &build(value))
                .and_then(|()| pair.add(size(value).max(size(index)).into(), 1, &build(index)))
                .and_then(|()| Arc::new(pair.finish()).padded());
            Layout {
                element: Some(named),
                ..Arc::unwrap_or_clone(layout.expect("a pair is small"))
            }
        }
        _ => leaf(size(named)),
    })
}
