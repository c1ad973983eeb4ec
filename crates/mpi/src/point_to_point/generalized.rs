//! Generalised requests, which the application completes itself.

use crate::{Error, Result};
use std::rc::Rc;
use xsim_binding::{
    Address, GrequestCancel, GrequestFree, GrequestQuery, Out, RequestHandle, Status, consts,
};
use xsim_engine::handles::{self, Generalized};
use xsim_engine::timer::as_application;

struct Callbacks {
    query: GrequestQuery,
    free: GrequestFree,
    cancel: GrequestCancel,
    state: Address,
}

fn checked(name: &str, callback: impl FnOnce() -> i32) -> Result<()> {
    match as_application(callback) {
        consts::SUCCESS => Ok(()),
        code => Err(Error::new(
            code,
            format!("the request's {name} function returned {code}"),
        )),
    }
}

impl Generalized for Callbacks {
    fn query(&self) -> Result<Status> {
        let mut status = Status::EMPTY;
        checked("query", || self.query.call(self.state, &mut status)).map(|()| status)
    }

    fn free(&self) -> Result<()> {
        checked("free", || self.free.call(self.state))
    }

    fn cancel(&self, complete: bool) -> Result<()> {
        checked("cancel", || self.cancel.call(self.state, complete))
    }
}

pub fn grequest_start(
    query: GrequestQuery,
    free: GrequestFree,
    cancel: GrequestCancel,
    state: Address,
    request: Out<RequestHandle>,
) -> Result<()> {
    request.set(handles::handle(handles::generalized(Rc::new(Callbacks {
        query,
        free,
        cancel,
        state,
    }))));
    Ok(())
}

pub fn grequest_complete(request: RequestHandle) -> Result<()> {
    handles::complete_generalized(request)
}
