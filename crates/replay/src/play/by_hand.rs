//! The calls that the generator cannot replay.

use super::input::Input;
use xsim_binding::DatatypeHandle;
use xsim_mpi::Result;
use xsim_mpi::datatype::contents;

pub fn mpi_type_get_contents() -> Result<()> {
    let mut input = Input::new();
    let constituents = contents::constituents(input.value())?;
    let names = Vec::from_iter(
        constituents
            .iter()
            .map(|_| input.created::<DatatypeHandle>()),
    );
    input.close();
    for (constituent, created) in constituents.iter().zip(names) {
        created.view().set(constituent.share());
        created.settle();
    }
    Ok(())
}
