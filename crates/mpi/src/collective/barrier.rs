//! `MPI_Barrier`: no rank leaves before all have entered.

use xsim_binding::Call;
use xsim_engine::{Channel, activity};

use super::algorithm::Algorithm;
use super::form::Form;
use super::selection;
use super::settings;
use super::team::Team;
use crate::Result;
use crate::comm::Comm;

pub fn start(form: Form, comm: &Comm) -> Result<()> {
    let algorithm = selection::fixed(form);
    if algorithm == Algorithm::Dissemination {
        return form.launch(comm, algorithm, dissemination);
    }
    let tree = settings::tree(form.operation);
    form.launch(comm, algorithm, move |team| async move {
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

/// A barrier that is part of another call.
pub fn synchronize(comm: &Comm, call: Call) -> Result<()> {
    let tag = comm.next_sequence().cast_signed();
    let channel = Channel::new(comm.context() + 1, tag, call, 0);
    let team = Team::new(channel, comm.group().clone(), comm.rank());
    activity::run(dissemination(team))
}
