//! `dlopen`. A library is loaded once, and then constructed by each rank that opens it.
//!
//! The linker relocates and constructs in one call. In between, the start-up code of every library
//! calls `__gmon_start__` if anything defines it, and that is where the new ones are taken over.

use super::{PerRank, exit, fail};
use crate::rank::program::elf::{self, Object};
use crate::rank::program::{self, Module, sharing};
use crate::rank::{lifecycle, memory, switch};
use crate::runtime;
use std::arch::naked_asm;
use std::ffi::{c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

replacements! {
    "dlopen" => dlopen,
}

struct Opened {
    /// The objects that were loaded before the `dlopen` in progress.
    before: Vec<Object>,
    /// The modules that it has brought.
    arriving: Vec<Module>,
    modules: Vec<&'static Module>,
}

static OPENED: Mutex<Opened> = Mutex::new(Opened {
    before: Vec::new(),
    arriving: Vec::new(),
    modules: Vec::new(),
});
static AWAITING_CONSTRUCTORS: AtomicBool = AtomicBool::new(false);
static CONSTRUCTED: PerRank<Vec<*const Module>> = PerRank::new();

fn opened() -> MutexGuard<'static, Opened> {
    OPENED.lock().unwrap_or_else(PoisonError::into_inner)
}

#[unsafe(no_mangle)]
pub extern "C" fn __gmon_start__() {
    if AWAITING_CONSTRUCTORS.load(Relaxed) && runtime::on_scheduler_thread() {
        AWAITING_CONSTRUCTORS.store(false, Relaxed);
        let mut opened = opened();
        opened.arriving = program::adopt(&elf::loaded(), |new| !opened.before.contains(new));
    }
}

#[unsafe(naked)]
unsafe extern "C" fn dlopen(path: *const c_char, flags: c_int) -> *mut c_void {
    naked_asm!("mov rdx, [rsp]", "jmp {}", sym open_for)
}

/// Calls `function` so that it returns through the `ret` instruction at `through`. That is how
/// `dlopen` knows its caller, whose run path and `$ORIGIN` it uses.
#[unsafe(naked)]
unsafe extern "C" fn call_through(
    path: *const c_char,
    flags: c_int,
    function: usize,
    through: usize,
) -> *mut c_void {
    naked_asm!(
        "lea rax, [rip + 2f]",
        "push rax",
        "push rcx",
        "jmp rdx",
        "2: ret"
    )
}

fn return_instruction(object: &Object) -> Option<usize> {
    const RET: u8 = 0xc3;
    object.code().find_map(|span| {
        // SAFETY: code is readable and constant.
        let code = unsafe { memory::bytes(span.clone()) };
        Some(span.start + code.iter().position(|&byte| byte == RET)?)
    })
}

unsafe extern "C" fn open_for(path: *const c_char, flags: c_int, caller: usize) -> *mut c_void {
    let before = elf::loaded();
    let calling = before.iter().find(|object| object.contains(caller));
    let through = return_instruction(calling.unwrap_or(&before[0])).expect("code returns");
    let can_adopt = runtime::on_scheduler_thread();
    if can_adopt {
        opened().before.clone_from(&before);
        AWAITING_CONSTRUCTORS.store(true, Relaxed);
    }
    let real = libc::dlopen as *const () as usize;
    // SAFETY: the caller's arguments. Other ranks may need the library after this one closes it.
    let handle = unsafe { call_through(path, flags | libc::RTLD_NODELETE, real, through) };
    let adopted = can_adopt && !AWAITING_CONSTRUCTORS.swap(false, Relaxed);
    if handle.is_null() || path.is_null() {
        return handle;
    }
    let objects = elf::loaded();
    let new = || objects.iter().filter(|object| !before.contains(object));
    if let Some(reason) = new().find_map(sharing::other_mpi) {
        fail(2, reason);
    }
    if adopted {
        admit();
    } else if let Some(object) = new().next() {
        let library = object.path.to_string_lossy();
        eprintln!(
            "xsim: warning: the global variables of {library} are not private to each rank, \
             because a second thread loaded it or it lacks the usual start-up code"
        );
    }
    // SAFETY: the handle is new, and its link map starts with the base, name and dynamic section.
    let dynamic_section = unsafe {
        let mut map: *const [usize; 3] = std::ptr::null();
        libc::dlinfo(handle, libc::RTLD_DI_LINKMAP, (&raw mut map).cast());
        (*map)[2]
    };
    let root = objects.iter().position(|o| o.contains(dynamic_section));
    for index in sharing::dependencies_first(&objects, root.into_iter()) {
        construct(&objects[index]);
    }
    handle
}

fn admit() {
    let modules = std::mem::take(&mut opened().arriving).leak();
    program::rebind(modules, super::replacement);
    if let Err(cause) = switch::bulk().add(program::segments(modules), switch::resident()) {
        fail(1, format_args!("out of memory for a library: {cause}"));
    }
    opened().modules.extend(&*modules);
}

fn construct(object: &Object) {
    let found = opened()
        .modules
        .iter()
        .copied()
        .find(|m| m.object == *object);
    let is_new = |module: &&Module| {
        let module = std::ptr::from_ref(*module);
        CONSTRUCTED.with(|all| (!all.contains(&module)).then(|| all.push(module)).is_some())
    };
    let Some(module) = found.filter(is_new) else {
        return;
    };
    for &destructor in module.destructors.iter().rev() {
        // SAFETY: a destructor ignores its arguments.
        exit::call_at_exit(unsafe { std::mem::transmute::<usize, exit::Destructor>(destructor) });
    }
    for &constructor in &module.constructors {
        // SAFETY: the module's dependencies have been constructed.
        unsafe { program::call(constructor, lifecycle::arguments()) };
    }
}
