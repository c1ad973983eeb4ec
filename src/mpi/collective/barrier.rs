use xsim_binding::CommHandle;

use super::form::Form;
use super::selection::{self, Algorithm};
use super::team::Team;
use super::{inter, settings};
use crate::mpi::{Result, comm};

pub fn start(form: Form, comm: CommHandle) -> Result<()> {
    let comm = comm::resolve(comm)?;
    if let Some(sides) = inter::Sides::of(form, &comm) {
        return sides.barrier();
    }
    let algorithm = selection::fixed(form);
    if algorithm == Algorithm::Dissemination {
        return form.launch(&comm, algorithm, dissemination);
    }
    let tree = settings::tree(form.operation);
    form.launch(&comm, algorithm, move |team| async move {
        tree.fan_in(&team, None, &mut []).await;
        tree.fan_out(&team, &mut []).await;
        Ok(())
    })
}

/// Each round signals the rank twice as far ahead as the last. Cost: ⌈lg p⌉α.
fn dissemination(team: Team) -> impl Future<Output = Result<()>> {
    let mut distance = 1;
    async move {
        while distance < team.size {
            team.send(team.ahead(distance), &[]);
            team.receive(team.behind(distance), 0).await;
            distance *= 2;
        }
        Ok(())
    }
}
