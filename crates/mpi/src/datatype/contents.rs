//! Decoding a datatype: the arguments of its constructor, in the order that the standard gives.

use std::slice;

use xsim_binding::{Array, DatatypeHandle, Out, consts};

use super::recipe::{Recipe, Unit};
use super::{Datatype, resolve};
use crate::{Error, Result};

#[derive(Default)]
struct Contents<'a> {
    combiner: i32,
    integers: Vec<i32>,
    addresses: Vec<i64>,
    large_counts: Vec<i64>,
    types: &'a [Datatype],
    large: bool,
}

impl<'a> Contents<'a> {
    /// `large_call` says whether the caller has room for large counts.
    fn of(datatype: &'a Datatype, large_call: bool) -> Result<Contents<'a>> {
        let mut contents = Contents {
            combiner: consts::COMBINER_NAMED,
            ..Contents::default()
        };
        if let Some(derived) = &datatype.derived {
            if derived.large && !large_call {
                let detail = "a datatype from a large-count constructor needs this call's _c form";
                return Err(Error::new(consts::ERR_TYPE, detail));
            }
            contents.large = derived.large;
            contents.combiner = combiner(&derived.recipe);
            contents.types = contents.add_arguments(&derived.recipe);
        }
        Ok(contents)
    }

    fn add(&mut self, unit: Unit, values: &[i64]) {
        match unit {
            _ if self.large => self.large_counts.extend(values),
            Unit::Bytes => self.addresses.extend(values),
            Unit::Extents => self.integers.extend(values.iter().map(|&v| v as i32)),
        }
    }

    fn add_counts(&mut self, values: &[i64]) {
        self.add(Unit::Extents, values);
    }

    fn add_blocks(&mut self, lengths: &[i64], unit: Unit, displacements: &[i64]) {
        self.add_counts(&[displacements.len() as i64]);
        self.add_counts(lengths);
        self.add(unit, displacements);
    }

    /// Returns the arguments that are datatypes.
    fn add_arguments(&mut self, recipe: &'a Recipe) -> &'a [Datatype] {
        let old = match recipe {
            Recipe::Anonymous => return &[],
            Recipe::Dup(old) => old,
            Recipe::Contiguous(count, old) => {
                self.add_counts(&[*count]);
                old
            }
            Recipe::Vector {
                count,
                length,
                stride,
                unit,
                old,
            } => {
                self.add_counts(&[*count, *length]);
                self.add(*unit, &[*stride]);
                old
            }
            Recipe::Indexed {
                lengths,
                displacements,
                unit,
                old,
            } => {
                self.add_blocks(lengths, *unit, displacements);
                old
            }
            Recipe::IndexedBlock {
                length,
                displacements,
                unit,
                old,
            } => {
                self.add_blocks(&[*length], *unit, displacements);
                old
            }
            Recipe::Struct {
                lengths,
                displacements,
                types,
            } => {
                self.add_blocks(lengths, Unit::Bytes, displacements);
                return types;
            }
            Recipe::Subarray(array, old) => {
                self.integers.push(array.sizes.len() as i32);
                self.add_counts(&array.sizes);
                self.add_counts(&array.subsizes);
                self.add_counts(&array.starts);
                self.integers.push(array.order);
                old
            }
            Recipe::Darray(array, old) => {
                let dimensions = array.sizes.len() as i32;
                self.integers.extend([array.size, array.rank, dimensions]);
                self.add_counts(&array.sizes);
                self.integers.extend(&array.distributions);
                self.integers.extend(&array.arguments);
                self.integers.extend(&array.grid);
                self.integers.push(array.order);
                old
            }
            Recipe::Resized { lower, extent, old } => {
                self.add(Unit::Bytes, &[*lower, *extent]);
                old
            }
            Recipe::Kind {
                combiner,
                precision,
                range,
                ..
            } => {
                if *combiner != consts::COMBINER_F90_INTEGER {
                    self.integers.push(*precision);
                }
                self.integers.push(*range);
                return &[];
            }
        };
        slice::from_ref(old)
    }

    fn lengths(&self) -> [i64; 4] {
        [
            self.integers.len(),
            self.addresses.len(),
            self.large_counts.len(),
            self.types.len(),
        ]
        .map(|length| length as i64)
    }
}

fn combiner(recipe: &Recipe) -> i32 {
    use Unit::{Bytes, Extents};
    match recipe {
        Recipe::Anonymous => consts::COMBINER_NAMED,
        Recipe::Dup(_) => consts::COMBINER_DUP,
        Recipe::Contiguous(..) => consts::COMBINER_CONTIGUOUS,
        Recipe::Vector { unit: Extents, .. } => consts::COMBINER_VECTOR,
        Recipe::Vector { unit: Bytes, .. } => consts::COMBINER_HVECTOR,
        Recipe::Indexed { unit: Extents, .. } => consts::COMBINER_INDEXED,
        Recipe::Indexed { unit: Bytes, .. } => consts::COMBINER_HINDEXED,
        Recipe::IndexedBlock { unit: Extents, .. } => consts::COMBINER_INDEXED_BLOCK,
        Recipe::IndexedBlock { unit: Bytes, .. } => consts::COMBINER_HINDEXED_BLOCK,
        Recipe::Struct { .. } => consts::COMBINER_STRUCT,
        Recipe::Subarray(..) => consts::COMBINER_SUBARRAY,
        Recipe::Darray(..) => consts::COMBINER_DARRAY,
        Recipe::Resized { .. } => consts::COMBINER_RESIZED,
        Recipe::Kind { combiner, .. } => *combiner,
    }
}

pub fn envelope(
    datatype: DatatypeHandle,
    integers: Out<i64>,
    addresses: Out<i64>,
    large_counts: Out<i64>,
    types: Out<i64>,
    combiner: Out<i32>,
    large: bool,
) -> Result<()> {
    let datatype = resolve(datatype)?;
    let contents = Contents::of(&datatype, large)?;
    let outputs = [integers, addresses, large_counts, types];
    for (output, length) in outputs.into_iter().zip(contents.lengths()) {
        output.set(length);
    }
    combiner.set(contents.combiner);
    Ok(())
}

pub fn arguments(
    datatype: DatatypeHandle,
    max_integers: i64,
    max_addresses: i64,
    max_large_counts: i64,
    max_types: i64,
    integers: Array<i32>,
    addresses: Array<i64>,
    large_counts: Array<i64>,
    types: Array<DatatypeHandle>,
    large: bool,
) -> Result<()> {
    let datatype = resolve(datatype)?;
    if let Some(named) = datatype.named() {
        let detail = format!("{} is predefined, and has no contents", named.name());
        return Err(Error::new(consts::ERR_TYPE, detail));
    }
    let contents = Contents::of(&datatype, large)?;
    let room = [max_integers, max_addresses, max_large_counts, max_types];
    let names = ["integers", "addresses", "large counts", "datatypes"];
    for ((needed, room), name) in contents.lengths().into_iter().zip(room).zip(names) {
        if needed > room.max(0) {
            let detail = format!("there is room for {room} {name}, but the datatype has {needed}");
            return Err(Error::new(consts::ERR_ARG, detail));
        }
    }
    store(integers, contents.integers);
    store(addresses, contents.addresses);
    store(large_counts, contents.large_counts);
    store(types, contents.types.iter().map(Datatype::share));
    Ok(())
}

/// The datatypes that [`arguments`] gives handles for.
pub fn constituents(datatype: DatatypeHandle) -> Result<Vec<Datatype>> {
    Ok(Contents::of(&resolve(datatype)?, true)?.types.to_vec())
}

fn store<T: xsim_binding::Element>(array: Array<T>, values: impl IntoIterator<Item = T>) {
    for (index, value) in values.into_iter().enumerate() {
        array.set(index, value);
    }
}
