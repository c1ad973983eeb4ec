//! The portable representation "external32": big-endian, with sizes that the standard fixes.

use std::sync::Arc;

use rustc_apfloat::ieee::Quad;
use rustc_apfloat::{Float, FloatConvert};
use xsim_base::arch::LongDouble;
use xsim_binding::{NamedType, consts};

use super::Datatype;
use super::layout::{Assembly, Layout, Shape};
use super::predefined::{self, Form, Number};
use crate::{Error, Result};

/// The numbers that make up a type that is not a pair.
struct Encoding {
    number: Number,
    parts: usize,
    native: usize,
    external: usize,
}

fn encoding(named: NamedType) -> Encoding {
    let (number, parts) = match predefined::form(named) {
        Form::Numeric(number) | Form::Logical(number) | Form::Opaque(number) => (number, 1),
        Form::Complex(part) => (part, 2),
        Form::Byte => (Number::Unsigned(1), 1),
        Form::Marker | Form::Pair(..) => unreachable!("signatures hold only basic types"),
    };
    let native = number.size().into();
    let external = match named {
        NamedType::Long | NamedType::UnsignedLong => 4,
        NamedType::Wchar => 2,
        _ => native,
    };
    Encoding {
        number,
        parts,
        native,
        external,
    }
}

/// The length of one copy in external32.
pub fn size(layout: &Layout) -> i64 {
    match (&layout.shape, layout.element) {
        (Shape::Leaf, None) => 0,
        (Shape::Leaf, Some(named)) => (encoding(named).parts * encoding(named).external) as i64,
        (Shape::Repeat { count, child, .. }, _) => count * size(child),
        (Shape::Pieces(pieces), _) => pieces.iter().map(|p| p.count * size(&p.child)).sum(),
    }
}

/// Where the datatype's data lies in a file whose basic types have the sizes that `size_of` gives:
/// displacements that were given in extents change with the elements, and nothing is aligned.
pub fn layout(
    datatype: &Datatype,
    size_of: &dyn Fn(&Datatype) -> Result<i64>,
) -> Result<Arc<Layout>> {
    let in_file = |part: &Datatype| layout(part, size_of);
    if let Some(derived) = &datatype.derived {
        return derived.recipe.layout(&in_file);
    }
    if let Some(Form::Pair(value, index)) = datatype.named().map(predefined::form) {
        let (value, index) = (in_file(&value.into())?, in_file(&index.into())?);
        let mut pair = Assembly::new();
        pair.add(0, 1, &value)?;
        pair.add(value.size, 1, &index)?;
        return Ok(Arc::new(pair.finish()));
    }
    let size = match datatype.size() {
        0 => 0,
        _ => size_of(datatype)?,
    };
    Ok(Arc::new(Layout::leaf(datatype.element(), size, 1)))
}

/// Converts `count` packed copies of `layout`. Fails if a value does not fit its external size.
pub fn encode(layout: &Layout, count: i64, mut packed: &[u8]) -> Result<Vec<u8>> {
    let mut encoded = Vec::with_capacity((count * size(layout)) as usize);
    let mut unfit = None;
    layout.signature(count, &mut |named, count| {
        let how = encoding(named);
        let (stretch, rest) = packed.split_at(count as usize * how.parts * how.native);
        packed = rest;
        for number in stretch.chunks_exact(how.native) {
            let mut bits = widen(number, how.number);
            if how.number == Number::Extended {
                let extended =
                    LongDouble::from_bits(bits & (u128::MAX >> (128 - LongDouble::BITS)));
                bits = FloatConvert::<Quad>::convert(extended, &mut false)
                    .value
                    .to_bits();
            }
            if bits != widen(&bits.to_le_bytes()[..how.external], how.number) {
                unfit = Some((named, bits as i128));
            }
            encoded.extend_from_slice(&bits.to_be_bytes()[16 - how.external..]);
        }
    });
    unfit.map_or(Ok(encoded), |(named, value)| {
        let (name, bytes) = (named.name(), encoding(named).external);
        let detail = format!("the {name} value {value} does not fit in external32's {bytes} bytes");
        Err(Error::new(consts::ERR_CONVERSION, detail))
    })
}

/// Converts up to `count` copies of `layout` to packed data, as far as `encoded` goes.
pub fn decode(layout: &Layout, count: i64, mut encoded: &[u8]) -> Vec<u8> {
    let mut packed = Vec::with_capacity(encoded.len());
    layout.signature(count, &mut |named, count| {
        let how = encoding(named);
        let length = encoded.len().min(count as usize * how.parts * how.external);
        let (stretch, rest) = encoded.split_at(length);
        encoded = rest;
        for number in stretch.chunks_exact(how.external) {
            let mut little = [0; 16];
            let little = &mut little[..how.external];
            little.copy_from_slice(number);
            little.reverse();
            let mut bits = widen(little, how.number);
            if how.number == Number::Extended {
                let quad = Quad::from_bits(bits);
                bits = FloatConvert::<LongDouble>::convert(quad, &mut false)
                    .value
                    .to_bits();
            }
            packed.extend_from_slice(&bits.to_le_bytes()[..how.native]);
        }
    });
    packed
}

fn widen(little_endian: &[u8], number: Number) -> u128 {
    let negative = matches!(number, Number::Signed(_)) && little_endian.last() >= Some(&0x80);
    let mut bytes = [if negative { 0xff } else { 0 }; 16];
    bytes[..little_endian.len()].copy_from_slice(little_endian);
    u128::from_le_bytes(bytes)
}
