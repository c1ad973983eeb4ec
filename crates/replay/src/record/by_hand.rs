//! The calls that the generator cannot record.

use super::Recorded;
use xsim_binding::{Array, DatatypeHandle};
use xsim_mpi::Result;
use xsim_mpi::datatype::contents;

/// Of its results only the new handles matter, and only the datatype knows their number.
#[allow(clippy::too_many_arguments, reason = "MPI chooses the parameters")]
pub fn mpi_type_get_contents(
    datatype: DatatypeHandle,
    max_integers: i64,
    max_addresses: i64,
    max_large_counts: i64,
    max_types: i64,
    integers: Array<i32>,
    addresses: Array<i64>,
    large_counts: Array<i64>,
    types: Array<DatatypeHandle>,
    is_large: bool,
) -> Result<()> {
    let recorded = Recorded::begin();
    let result = contents::arguments(
        datatype,
        max_integers,
        max_addresses,
        max_large_counts,
        max_types,
        integers,
        addresses,
        large_counts,
        types,
        is_large,
    );
    recorded.end(result, true, &|out| {
        out.value(datatype);
        let count = contents::constituents(datatype).map_or(0, |all| all.len());
        (0..count).for_each(|index| out.created(types.at(index)));
    })
}
