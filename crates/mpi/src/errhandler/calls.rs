//! The functions that make, invoke and free error handlers.

use xsim_binding::{Call, ErrhandlerHandle, ErrorFunction, Handle, Out, consts};

use super::{Handlers, UserHandler};
use crate::{Error, ErrorTarget, Result, state};

/// Makes a handler for objects with handles of type `H`.
pub fn create<H: Handle>(function: ErrorFunction, handler: Out<ErrhandlerHandle>) -> Result<()> {
    if function.is_null() {
        return Err(Error::new(
            consts::ERR_ARG,
            "the handler's function is a null pointer",
        ));
    }
    let user = UserHandler {
        kind: H::KIND,
        function,
        references: 1,
    };
    handler.set(state::local(|handlers: &mut Handlers| {
        handlers.created.insert(user)
    }));
    Ok(())
}

pub fn free(handler: Out<ErrhandlerHandle>) -> Result<()> {
    state::local(|handlers: &mut Handlers| {
        handlers
            .kind(handler.get())
            .map(|_| handlers.release(handler.get()))
    })?;
    handler.set(ErrhandlerHandle::NULL);
    Ok(())
}

/// What the `call_errhandler` functions do once they have checked `target`.
pub fn invoke(target: ErrorTarget, call: Call, code: i32) {
    super::raise(
        target,
        call,
        Error::new(code, "the application raised an error"),
    );
}
