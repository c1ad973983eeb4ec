//! Error codes and their strings. The simulator's own codes are plain classes.

use xsim_binding::{Out, Text, TextOut, consts};

use super::classes;
use crate::{Error, Result, state};

const FIRST_ADDED: i32 = consts::ERR_LASTCODE + 1;

/// A class or code that the application added. A class is its own class.
struct Added {
    class: i32,
    text: String,
}

/// Indexed from [`FIRST_ADDED`], with gaps where some were deleted.
#[derive(Default)]
struct AddedCodes(Vec<Option<Added>>);

fn with_added<R>(code: i32, action: impl FnOnce(&mut Added) -> R) -> Option<R> {
    let position = usize::try_from(code.checked_sub(FIRST_ADDED)?).ok()?;
    state::local_if_used(|AddedCodes(codes): &mut AddedCodes| {
        codes.get_mut(position)?.as_mut().map(action)
    })
    .flatten()
}

fn add(class: Option<i32>) -> i32 {
    state::local(|AddedCodes(codes): &mut AddedCodes| {
        let code = FIRST_ADDED + codes.len() as i32;
        codes.push(Some(Added {
            class: class.unwrap_or(code),
            text: String::new(),
        }));
        code
    })
}

fn class_of(code: i32) -> Option<i32> {
    classes::predefined(code)
        .and(Some(code))
        .or_else(|| with_added(code, |added| added.class))
}

fn not_added(code: i32) -> Error {
    Error::new(
        consts::ERR_ARG,
        format!("{code} is not an error code that this rank added"),
    )
}

/// How a fatal error's message names the code.
pub(super) fn label(code: i32) -> String {
    match (
        classes::predefined(code),
        with_added(code, |added| added.text.clone()),
    ) {
        (Some(class), _) => class.name.into(),
        (None, Some(text)) if !text.is_empty() => format!("error code {code}: {}", text.trim_end()),
        (None, _) => format!("error code {code}"),
    }
}

/// The value of the attribute `MPI_LASTUSEDCODE`.
pub fn last_used_code() -> i32 {
    let added = state::local_if_used(|AddedCodes(codes): &mut AddedCodes| codes.len());
    consts::ERR_LASTCODE + added.unwrap_or(0) as i32
}

/// A callback may fail with any number, so an unknown code is not an error in itself.
pub fn error_class(code: i32, class: Out<i32>) -> Result<()> {
    class.set(class_of(code).unwrap_or(consts::ERR_UNKNOWN));
    Ok(())
}

pub fn error_string(code: i32, string: TextOut, length: Out<i32>) -> Result<()> {
    let text = classes::predefined(code)
        .map(|class| format!("{} ({})", class.meaning, class.name))
        .or_else(|| with_added(code, |added| added.text.clone()))
        .unwrap_or_else(|| format!("Unknown error code {code}"));
    length.set(string.set(&text, consts::MAX_ERROR_STRING as usize) as i32);
    Ok(())
}

pub fn add_error_class(class: Out<i32>) -> Result<()> {
    class.set(add(None));
    Ok(())
}

pub fn add_error_code(class: i32, code: Out<i32>) -> Result<()> {
    if class_of(class) != Some(class) {
        return Err(Error::new(
            consts::ERR_ARG,
            format!("{class} is not an error class"),
        ));
    }
    code.set(add(Some(class)));
    Ok(())
}

pub fn add_error_string(code: i32, text: Text) -> Result<()> {
    with_added(code, |added| added.text = text.to_string()).ok_or_else(|| not_added(code))
}

pub fn delete_error_string(code: i32) -> Result<()> {
    with_added(code, |added| added.text.clear()).ok_or_else(|| not_added(code))
}

/// Deletes a code, or a class that has no codes left.
pub fn delete_error_code(code: i32) -> Result<()> {
    let is_class = with_added(code, |added| added.class == code).ok_or_else(|| not_added(code))?;
    state::local(|AddedCodes(codes): &mut AddedCodes| {
        let position = (code - FIRST_ADDED) as usize;
        if is_class
            && codes[position + 1..]
                .iter()
                .flatten()
                .any(|added| added.class == code)
        {
            return Err(Error::new(
                consts::ERR_ARG,
                "the error class still has codes",
            ));
        }
        codes[position] = None;
        while codes.pop_if(|last| last.is_none()).is_some() {}
        Ok(())
    })
}
