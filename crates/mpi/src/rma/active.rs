//! Synchronisation in which the target takes part: fences, and post, start, complete and wait.

use std::rc::Rc;

use xsim_base::context;
use xsim_binding::{Call, GroupHandle, Out, WinHandle, consts};
use xsim_engine::activity;

use super::origin::Message;
use super::protocol::{Action, COMPLETED, Header, POSTED, channel};
use super::target::exposure;
use super::window::{Access, Window, check_assertions, out_of_order, resolve};
use crate::group::{self, Group};
use crate::{Error, Result, collective};

/// Cost: a round trip to the targets of unconfirmed operations, then a barrier.
pub fn fence(assertions: i32, win: WinHandle) -> Result<()> {
    let window = resolve(win)?;
    check_assertions(assertions)?;
    window.quiesce(Call::WinFence)?;
    window.fenced.set(assertions & consts::MODE_NOSUCCEED == 0);
    Ok(())
}

pub fn post(origins: GroupHandle, assertions: i32, win: WinHandle) -> Result<()> {
    let window = resolve(win)?;
    let origins = window.subgroup(origins)?;
    check_assertions(assertions)?;
    window.check_not_exposed()?;
    window.exposed_to.set(Some(origins.size()));
    for origin in origins.members() {
        channel(window.id(), POSTED).send(origin, &[]);
    }
    Ok(())
}

/// Waits for the targets' posts.
pub fn start(targets: GroupHandle, assertions: i32, win: WinHandle) -> Result<()> {
    let window = resolve(win)?;
    let targets = window.subgroup(targets)?;
    check_assertions(assertions)?;
    window.check_no_access()?;
    window.access.replace(Access::Started(targets.clone()));
    let posts = channel(window.id(), POSTED);
    activity::run(async move {
        for target in targets.members() {
            posts.receive(target).await;
        }
        Ok(())
    })
}

pub fn complete(win: WinHandle) -> Result<()> {
    let window = resolve(win)?;
    let targets = match &*window.access.borrow() {
        Access::Started(targets) => targets.clone(),
        _ => return out_of_order("MPI_Win_start has not been called"),
    };
    window.access.take();
    for target in targets.members() {
        Message::new(Header::new(window.id(), Action::Complete)).send(target);
    }
    window.finish_locally(..)?;
    window.forget_unconfirmed();
    Ok(())
}

pub fn wait(win: WinHandle) -> Result<()> {
    resolve(win)?.end_exposure()
}

pub fn test(win: WinHandle, done: Out<bool>) -> Result<()> {
    done.set(poll_exposure(win)?);
    if done.get() { wait(win) } else { Ok(()) }
}

/// Whether every origin has ended its access by the rank's clock. If not, that costs a poll.
pub fn poll_exposure(win: WinHandle) -> Result<bool> {
    let window = resolve(win)?;
    let origins = window.awaited_origins()?;
    xsim_engine::await_own_time();
    let is_over = exposure(window.id(), |exposure| {
        exposure.completed >= origins && exposure.last_completed <= context::now()
    });
    if !is_over {
        xsim_engine::failed_poll();
    }
    Ok(is_over)
}

impl Window {
    /// Returns once no rank has an operation under way.
    pub fn quiesce(&self, call: Call) -> Result<()> {
        self.check_no_access()?;
        self.check_not_exposed()?;
        self.finish_remotely(..)?;
        collective::synchronize(&self.comm, call)
    }

    fn subgroup(&self, handle: GroupHandle) -> Result<Rc<Group>> {
        let (group, all) = (group::resolve(handle)?, self.comm.group());
        if group.members().any(|member| all.rank_of(member).is_none()) {
            let detail = "the group has a member that is not in the window";
            return Err(Error::new(consts::ERR_GROUP, detail));
        }
        Ok(group)
    }

    fn awaited_origins(&self) -> Result<u32> {
        let origins = self.exposed_to.get();
        origins.map_or_else(|| out_of_order("MPI_Win_post has not been called"), Ok)
    }

    fn end_exposure(&self) -> Result<()> {
        let (origins, completions) = (self.awaited_origins()?, channel(self.id(), COMPLETED));
        activity::run(async move {
            for _ in 0..origins {
                completions.receive(context::world_rank()).await;
            }
            Ok(())
        })?;
        exposure(self.id(), |exposure| exposure.completed -= origins);
        self.exposed_to.set(None);
        Ok(())
    }
}
