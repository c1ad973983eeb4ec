//! The few host MPI calls that the transport needs, behind a safe face.
//!
//! They are looked up in the host's own library, because in the global scope these names belong to
//! the simulator. Errors are fatal in the host, so return codes say nothing.

use crate::HostError;
use crate::loading::{self, Loaded, with_settings};
use std::ffi::{c_char, c_int, c_void};
use std::mem::MaybeUninit;
use xsim_binding::host::{RawHandle, RawStatus};
use xsim_binding::{CommHandle, Handle, NamedType, StatusOut, consts};

type Comm = RawHandle;
type Datatype = RawHandle;
type Request = RawHandle;

macro_rules! host_functions {
    ($($field:ident = $name:literal ($($parameter:ty),*);)*) => {
        struct Functions {
            $($field: unsafe extern "C" fn($($parameter),*) -> c_int,)*
        }

        impl Functions {
            fn find(library: Loaded) -> Result<Functions, HostError> {
                Ok(Functions {
                    // SAFETY: the parameters are those that the MPI standard gives this name.
                    $($field: unsafe {
                        std::mem::transmute::<*mut c_void, unsafe extern "C" fn($($parameter),*) -> c_int>(
                            library.symbol($name)?,
                        )
                    },)*
                })
            }
        }
    };
}

host_functions! {
    init = c"PMPI_Init"(*mut c_int, *mut *mut *mut c_char);
    finalize = c"PMPI_Finalize"();
    barrier = c"PMPI_Barrier"(Comm);
    abort = c"PMPI_Abort"(Comm, c_int);
    rank = c"PMPI_Comm_rank"(Comm, *mut c_int);
    size = c"PMPI_Comm_size"(Comm, *mut c_int);
    attribute = c"PMPI_Comm_get_attr"(Comm, c_int, *mut *const c_int, *mut c_int);
    send = c"PMPI_Send"(*const u8, c_int, Datatype, c_int, c_int, Comm);
    isend = c"PMPI_Isend"(*const u8, c_int, Datatype, c_int, c_int, Comm, *mut Request);
    test = c"PMPI_Test"(*mut Request, *mut c_int, *mut RawStatus);
    iprobe = c"PMPI_Iprobe"(c_int, c_int, Comm, *mut c_int, *mut RawStatus);
    count = c"PMPI_Get_count"(*const RawStatus, Datatype, *mut c_int);
    recv = c"PMPI_Recv"(*mut u8, c_int, Datatype, c_int, c_int, Comm, *mut RawStatus);
}

pub(crate) struct Library {
    functions: Functions,
    world: Comm,
    byte: Datatype,
    pub process: usize,
    pub processes: usize,
}

/// A send in progress. The host reads `bytes` until [`Library::has_left`] says otherwise.
pub(crate) struct Sending {
    request: Request,
    bytes: std::mem::ManuallyDrop<Vec<u8>>,
}

impl Library {
    pub fn start() -> Result<Library, HostError> {
        with_settings(Library::start_as_programs_do)
    }

    pub fn start_as_programs_do() -> Result<Library, HostError> {
        let functions = Functions::find(Loaded::open()?)?;
        loading::before_start();
        let (world, byte) = (CommHandle::WORLD.to_c(), NamedType::Uint8.handle().to_c());
        let (mut process, mut processes) = (0, 0);
        // SAFETY: MPI_Init accepts null arguments, and the outputs are valid.
        unsafe {
            (functions.init)(std::ptr::null_mut(), std::ptr::null_mut());
            (functions.rank)(world, &mut process);
            (functions.size)(world, &mut processes);
        }
        let (process, processes) = (process as usize, processes as usize);
        Ok(Library {
            functions,
            world,
            byte,
            process,
            processes,
        })
    }

    /// The launcher's number for the part of its command line that started this process.
    pub fn application_number(&self) -> Option<u32> {
        let (mut value, mut found) = (std::ptr::null(), 0);
        // SAFETY: the outputs are valid, and the attribute is the address of an `int`.
        unsafe {
            (self.functions.attribute)(self.world, consts::APPNUM, &mut value, &mut found);
            (found != 0).then(|| *value)?.try_into().ok()
        }
    }

    /// Returns when `bytes` may be reused.
    pub fn send_and_wait(&self, to: usize, bytes: &[u8]) {
        let count = c_int::try_from(bytes.len()).expect("the message is short enough");
        // SAFETY: the call only reads the slice, and has finished with it when it returns.
        unsafe {
            (self.functions.send)(bytes.as_ptr(), count, self.byte, to as c_int, 0, self.world)
        };
    }

    /// Waits for a message of [`Library::send_and_wait`] that fits in `bytes`.
    pub fn wait_and_receive(&self, from: usize, bytes: &mut [u8]) {
        let (start, count) = (bytes.as_mut_ptr(), bytes.len() as c_int);
        let (from, mut status) = (from as c_int, MaybeUninit::uninit());
        // SAFETY: the call writes no more than the slice holds.
        unsafe {
            (self.functions.recv)(
                start,
                count,
                self.byte,
                from,
                0,
                self.world,
                status.as_mut_ptr(),
            )
        };
    }

    pub fn send(&self, to: usize, tag: i32, bytes: Vec<u8>) -> Sending {
        let count = c_int::try_from(bytes.len()).expect("long batches are sent in pieces");
        let (start, to) = (bytes.as_ptr(), to as c_int);
        let mut request = MaybeUninit::uninit();
        // SAFETY: `Sending` never frees the bytes before the send ends; the call sets `request`.
        let request = unsafe {
            let (byte, world) = (self.byte, self.world);
            (self.functions.isend)(start, count, byte, to, tag, world, request.as_mut_ptr());
            request.assume_init()
        };
        Sending {
            request,
            bytes: std::mem::ManuallyDrop::new(bytes),
        }
    }

    /// The buffer of a send that has ended.
    pub fn has_left(&self, sending: &mut Sending) -> Option<Vec<u8>> {
        let (mut done, mut status) = (0, MaybeUninit::uninit());
        // SAFETY: the request is live or null, and the outputs are valid.
        unsafe { (self.functions.test)(&mut sending.request, &mut done, status.as_mut_ptr()) };
        (done != 0).then(|| std::mem::take(&mut *sending.bytes))
    }

    /// The sender, tag and length of the next message from `from`, or from anyone.
    pub fn probe(&self, from: Option<usize>) -> Option<(usize, i32, usize)> {
        let (mut found, mut length, mut status) = (0, 0, RawStatus::default());
        let from = from.map_or(consts::ANY_SOURCE, |from| from as c_int);
        // SAFETY: the outputs are valid.
        unsafe {
            (self.functions.iprobe)(from, consts::ANY_TAG, self.world, &mut found, &mut status)
        };
        if found == 0 {
            return None;
        }
        // SAFETY: the probe filled the status in.
        let status = unsafe {
            (self.functions.count)(&status, self.byte, &mut length);
            StatusOut::new(&raw const status as usize).get()
        };
        Some((status.source as usize, status.tag, length as usize))
    }

    /// Appends the message that [`Library::probe`] described to `bytes`.
    pub fn receive(&self, (from, tag, length): (usize, i32, usize), bytes: &mut Vec<u8>) {
        bytes.reserve(length);
        let (end, count) = (
            bytes.spare_capacity_mut().as_mut_ptr().cast(),
            length as c_int,
        );
        let mut status = MaybeUninit::uninit();
        // SAFETY: there is room for `length` more bytes, and the probed message fills it.
        unsafe {
            let (byte, world) = (self.byte, self.world);
            (self.functions.recv)(
                end,
                count,
                byte,
                from as c_int,
                tag,
                world,
                status.as_mut_ptr(),
            );
            bytes.set_len(bytes.len() + length);
        }
    }

    pub fn finalize(self) {
        // Over TCP, MPICH hangs if one process answers a peer's goodbye before saying its own: the
        // peer then stops listening. So all say theirs together, after a pause in which none answers.
        if crate::launcher::spans_hosts(self.processes) {
            // The first barrier may open connections, which lets processes leave it far apart.
            for _ in 0..2 {
                // SAFETY: every process comes here, with no other collective in progress.
                unsafe { (self.functions.barrier)(self.world) };
            }
            std::thread::sleep(std::time::Duration::from_millis(250));
        }
        // SAFETY: taking `self` makes this the last call.
        unsafe { (self.functions.finalize)() };
    }

    /// Has the launcher kill every process.
    pub fn abort(self, status: i32) {
        // SAFETY: taking `self` makes this the last call.
        unsafe { (self.functions.abort)(self.world, status) };
    }
}
