//! The predefined error classes.

use xsim_binding::consts;

pub struct Class {
    pub name: &'static str,
    pub meaning: &'static str,
}

macro_rules! classes {
    ($($constant:ident $meaning:literal)*) => {
        pub fn predefined(class: i32) -> Option<Class> {
            match class {
                $(consts::$constant => Some(Class {
                    name: concat!("MPI_", stringify!($constant)),
                    meaning: $meaning,
                }),)*
                _ => None,
            }
        }
    };
}

classes! {
    SUCCESS "No error"
    ERR_BUFFER "Invalid buffer pointer"
    ERR_COUNT "Invalid count"
    ERR_TYPE "Invalid datatype"
    ERR_TAG "Invalid tag"
    ERR_COMM "Invalid communicator"
    ERR_RANK "Invalid rank"
    ERR_ROOT "Invalid root"
    ERR_GROUP "Invalid group"
    ERR_OP "Invalid reduction operation"
    ERR_TOPOLOGY "Invalid topology"
    ERR_DIMS "Invalid dimensions"
    ERR_ARG "Invalid argument"
    ERR_UNKNOWN "Unknown error"
    ERR_TRUNCATE "Message truncated"
    ERR_OTHER "Error of no other class"
    ERR_INTERN "Internal error"
    ERR_IN_STATUS "The statuses hold the errors"
    ERR_PENDING "The request is still pending"
    ERR_REQUEST "Invalid request"
    ERR_ACCESS "Permission denied"
    ERR_AMODE "Invalid file access mode"
    ERR_BAD_FILE "Invalid file name"
    ERR_CONVERSION "A data conversion function failed"
    ERR_DUP_DATAREP "The data representation is already defined"
    ERR_FILE_EXISTS "The file exists"
    ERR_FILE_IN_USE "The file is in use"
    ERR_FILE "Invalid file handle"
    ERR_INFO "Invalid info object"
    ERR_INFO_KEY "Invalid info key"
    ERR_INFO_VALUE "Invalid info value"
    ERR_INFO_NOKEY "No such info key"
    ERR_IO "Input or output failed"
    ERR_NAME "Invalid service name"
    ERR_NO_MEM "Out of memory"
    ERR_NOT_SAME "Arguments differ between the ranks"
    ERR_NO_SPACE "No space left"
    ERR_NO_SUCH_FILE "No such file"
    ERR_PORT "Invalid port"
    ERR_QUOTA "Quota exceeded"
    ERR_READ_ONLY "The file is read-only"
    ERR_SERVICE "The service is not published"
    ERR_SPAWN "Spawning failed"
    ERR_UNSUPPORTED_DATAREP "Unsupported data representation"
    ERR_UNSUPPORTED_OPERATION "Unsupported operation"
    ERR_WIN "Invalid window"
    ERR_BASE "Invalid base address"
    ERR_LOCKTYPE "Invalid lock type"
    ERR_KEYVAL "Invalid attribute key"
    ERR_RMA_CONFLICT "Conflicting accesses to a window"
    ERR_RMA_SYNC "Wrong synchronisation of one-sided calls"
    ERR_SIZE "Invalid size"
    ERR_DISP "Invalid displacement"
    ERR_ASSERT "Invalid assertion"
    ERR_RMA_RANGE "The target is outside the window"
    ERR_RMA_ATTACH "The memory cannot be attached"
    ERR_RMA_SHARED "The memory cannot be shared"
    ERR_RMA_FLAVOR "Wrong flavour of window"
    ERR_SESSION "Invalid session"
    ERR_PROC_ABORTED "A peer aborted"
    ERR_VALUE_TOO_LARGE "The value is too large to store"
    ERR_ERRHANDLER "Invalid error handler"
    T_ERR_NOT_INITIALIZED "The tool interface is not initialised"
    T_ERR_INVALID "Invalid use of the tool interface"
    T_ERR_INVALID_INDEX "No variable, category or event has that index"
    T_ERR_INVALID_NAME "No variable, category or event has that name"
    T_ERR_INVALID_HANDLE "Invalid handle of the tool interface"
    T_ERR_INVALID_SESSION "Invalid session of the tool interface"
}
