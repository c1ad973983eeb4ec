//! What the dynamic linker has loaded: segments, dependencies, imports and constructors.

mod exports;

use crate::memory::{PAGE, Span, page_down};
use libc::{Elf64_Phdr, Elf64_Sym, PF_W, PF_X, PT_DYNAMIC, PT_GNU_RELRO, PT_LOAD, PT_TLS};
use std::ffi::{CStr, OsStr, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use xsim_base::arch::relocation;

const DT_NEEDED: i64 = 1;
const DT_PLTRELSZ: i64 = 2;
const DT_PLTGOT: i64 = 3;
const DT_STRTAB: i64 = 5;
const DT_SYMTAB: i64 = 6;
const DT_RELA: i64 = 7;
const DT_RELASZ: i64 = 8;
const DT_INIT: i64 = 12;
const DT_FINI: i64 = 13;
const DT_SONAME: i64 = 14;
const DT_JMPREL: i64 = 23;
const DT_INIT_ARRAY: i64 = 25;
const DT_FINI_ARRAY: i64 = 26;
const DT_INIT_ARRAYSZ: i64 = 27;
const DT_FINI_ARRAYSZ: i64 = 28;
const DT_PREINIT_ARRAY: i64 = 32;
const DT_PREINIT_ARRAYSZ: i64 = 33;

const WORD: usize = size_of::<usize>();

#[repr(C)]
#[derive(Clone, Copy)]
struct Dynamic {
    tag: i64,
    value: usize,
}

#[repr(C)]
struct Relocation {
    offset: usize,
    kind: u32,
    symbol: u32,
    addend: isize,
}

/// A symbol that an object takes from another.
pub struct Import {
    pub name: &'static CStr,
    pub place: Place,
}

pub enum Place {
    /// The word here holds the symbol's address.
    Slot(usize),
    /// The variable itself was moved into the executable.
    Copy(Span),
    Other,
}

/// The executable or a shared library. It must stay loaded for as long as this is used.
#[derive(Clone)]
pub struct Object {
    /// Empty for the executable.
    pub path: &'static CStr,
    base: usize,
    headers: &'static [Elf64_Phdr],
    tls_module: usize,
}

impl PartialEq for Object {
    fn eq(&self, other: &Object) -> bool {
        std::ptr::eq(self.headers, other.headers)
    }
}

/// Every loaded object in the order of loading, the executable first.
pub fn loaded() -> Vec<Object> {
    unsafe extern "C" fn add(info: *mut libc::dl_phdr_info, _: usize, list: *mut c_void) -> c_int {
        // SAFETY: the linker describes a loaded object, and `list` is the vector below.
        unsafe {
            let info = &*info;
            (*list.cast::<Vec<Object>>()).push(Object {
                path: CStr::from_ptr(info.dlpi_name),
                base: info.dlpi_addr as usize,
                headers: std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()),
                tls_module: info.dlpi_tls_modid,
            });
        }
        0
    }
    let mut objects = Vec::new();
    // SAFETY: `add` expects this vector.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut objects).cast()) };
    objects
}

impl Object {
    pub fn is_executable(&self) -> bool {
        self.path.is_empty()
    }

    pub fn file(&self) -> PathBuf {
        match self.is_executable() {
            true => std::env::current_exe().unwrap_or_default(),
            false => OsStr::from_bytes(self.path.to_bytes()).into(),
        }
    }

    /// The name by which other objects ask for this one.
    pub fn name(&self) -> &'static [u8] {
        match self.value(DT_SONAME) {
            Some(offset) => self.string(offset).to_bytes(),
            None => file_name(self.path),
        }
    }

    pub fn needs(&self, other: &Object) -> bool {
        let mut needed = self.entries().filter(|(_, entry)| entry.tag == DT_NEEDED);
        needed.any(|(_, entry)| file_name(self.string(entry.value)) == other.name())
    }

    /// The index of the library that it names first.
    pub fn first_needed(&self, objects: &[Object]) -> Option<usize> {
        let name = file_name(self.string(self.value(DT_NEEDED)?));
        objects.iter().position(|object| object.name() == name)
    }

    pub fn contains(&self, address: usize) -> bool {
        self.segments(PT_LOAD)
            .any(|(_, span)| span.contains(&address))
    }

    /// The address as the object's file has it.
    pub fn offset_of(&self, address: usize) -> usize {
        address - self.base
    }

    pub fn code(&self) -> impl Iterator<Item = Span> {
        let code = self.segments(PT_LOAD).filter(|s| s.0.p_flags & PF_X != 0);
        code.map(|(_, span)| span)
    }

    /// The code, and the data that never changes.
    pub fn constants(&self) -> impl Iterator<Item = Span> {
        let constant = self
            .segments(PT_LOAD)
            .filter(|s| s.0.p_flags & (PF_W | libc::PF_R) == libc::PF_R);
        constant.map(|(_, span)| span)
    }

    /// GCC builds trampolines for nested procedures on the stack.
    pub fn needs_executable_stack(&self) -> bool {
        self.segments(libc::PT_GNU_STACK)
            .any(|(header, _)| header.p_flags & PF_X != 0)
    }

    /// Each writable segment, and where the part that its file initialises ends.
    pub fn writable(&self) -> impl Iterator<Item = (Span, usize)> {
        let data = self.segments(PT_LOAD).filter(|s| s.0.p_flags & PF_W != 0);
        data.map(|(header, span)| (span.clone(), span.start + header.p_filesz as usize))
    }

    /// The parts of the writable segments that belong to the dynamic linker.
    pub fn linker_tables(&self) -> impl Iterator<Item = Span> {
        const RESERVED_SLOTS: usize = 3;
        let slots = RESERVED_SLOTS + self.table::<Relocation>(DT_JMPREL, DT_PLTRELSZ).len();
        let lazy = self
            .address(DT_PLTGOT)
            .filter(|_| slots > RESERVED_SLOTS)
            .map(|start| start..start + slots * WORD);
        let fixed = self.segments(PT_GNU_RELRO).chain(self.segments(PT_DYNAMIC));
        fixed.map(|(_, span)| span).chain(lazy)
    }

    /// The calling thread's copy of the thread-local variables.
    pub fn thread_locals(&self) -> Option<Span> {
        unsafe extern "C" {
            fn __tls_get_addr(module_and_offset: &[usize; 2]) -> usize;
        }
        let (_, image) = self.segments(PT_TLS).find(|(_, span)| !span.is_empty())?;
        // SAFETY: the module number is the linker's own, for an object that has such a block.
        let start = unsafe { __tls_get_addr(&[self.tls_module, 0]) };
        Some(start..start + image.len())
    }

    pub fn imports(&self) -> impl Iterator<Item = Import> {
        self.references(false)
    }

    /// With `own`, also those to its own symbols, for which another object's may be taken.
    pub fn references(&self, own: bool) -> impl Iterator<Item = Import> {
        let symbols = self.address(DT_SYMTAB).unwrap_or(0) as *const Elf64_Sym;
        let strings = self.address(DT_STRTAB).unwrap_or(0);
        let eager = self.table::<Relocation>(DT_RELA, DT_RELASZ);
        let lazy = self.table::<Relocation>(DT_JMPREL, DT_PLTRELSZ);
        let named = eager.iter().chain(lazy).filter(|entry| entry.symbol != 0);
        named.filter_map(move |entry| {
            // SAFETY: the linker has already used this index.
            let symbol = unsafe { &*symbols.add(entry.symbol as usize) };
            let address = self.base + entry.offset;
            let place = match entry.kind {
                relocation::COPY => Place::Copy(address..address + symbol.st_size as usize),
                _ if symbol.st_shndx != 0 && !own => return None,
                relocation::GLOBAL_DATA | relocation::JUMP_SLOT => Place::Slot(address),
                relocation::ADDRESS if entry.addend == 0 => Place::Slot(address),
                _ => Place::Other,
            };
            // SAFETY: a symbol's name is an offset into the string table.
            let name = unsafe { CStr::from_ptr((strings + symbol.st_name as usize) as *const _) };
            Some(Import { name, place })
        })
    }

    /// Stores a word in the object, even where the linker has made it read-only.
    ///
    /// # Safety
    /// `address` is a slot or dynamic entry of this object, and `value` is fit for it.
    pub unsafe fn patch(&self, address: usize, value: usize) {
        let Some((header, _)) = self.segments(PT_LOAD).find(|s| s.1.contains(&address)) else {
            return;
        };
        let sealed = |(_, span): (_, Span)| (span.start..page_down(span.end)).contains(&address);
        let protected = header.p_flags & PF_W == 0 || self.segments(PT_GNU_RELRO).any(sealed);
        let executable = header.p_flags & PF_X != 0;
        let usual = libc::PROT_READ | if executable { libc::PROT_EXEC } else { 0 };
        let page = page_down(address) as *mut c_void;
        // SAFETY: the page is this object's, and gets its protection back.
        unsafe {
            if protected {
                libc::mprotect(page, PAGE, usual | libc::PROT_WRITE);
            }
            (address as *mut usize).write_unaligned(value);
            if protected {
                libc::mprotect(page, PAGE, usual);
            }
        }
    }

    /// The functions that the executable wants run before any library's constructors.
    pub fn early_constructors(&self) -> Vec<usize> {
        self.table(DT_PREINIT_ARRAY, DT_PREINIT_ARRAYSZ).to_vec()
    }

    /// In the order of running.
    pub fn constructors(&self) -> Vec<usize> {
        let array = self.table(DT_INIT_ARRAY, DT_INIT_ARRAYSZ).iter().copied();
        self.address(DT_INIT).into_iter().chain(array).collect()
    }

    /// In the order of running.
    pub fn destructors(&self) -> Vec<usize> {
        let array = self.table(DT_FINI_ARRAY, DT_FINI_ARRAYSZ).iter().copied();
        array.rev().chain(self.address(DT_FINI)).collect()
    }

    /// Leaves the linker no constructors or destructors to run.
    pub fn disarm(&self) {
        extern "C" fn nothing() {}
        for (address, entry) in self.entries() {
            let value = match entry.tag {
                DT_INIT | DT_FINI => (nothing as *const () as usize).wrapping_sub(self.base),
                DT_PREINIT_ARRAYSZ | DT_INIT_ARRAYSZ | DT_FINI_ARRAYSZ => 0,
                _ => continue,
            };
            // SAFETY: an empty array, or a function that takes any arguments.
            unsafe { self.patch(address + std::mem::offset_of!(Dynamic, value), value) };
        }
    }

    fn segments(&self, kind: u32) -> impl Iterator<Item = (&Elf64_Phdr, Span)> {
        let headers = self.headers.iter().filter(move |h| h.p_type == kind);
        headers.map(|header| {
            let start = self.base.wrapping_add(header.p_vaddr as usize);
            (header, start..start + header.p_memsz as usize)
        })
    }

    fn entries(&self) -> impl Iterator<Item = (usize, Dynamic)> {
        self.segments(PT_DYNAMIC)
            .flat_map(|(_, span)| span.step_by(size_of::<Dynamic>()))
            // SAFETY: the dynamic segment is an array of these.
            .map(|address| (address, unsafe { *(address as *const Dynamic) }))
            .take_while(|(_, entry)| entry.tag != 0)
    }

    fn value(&self, tag: i64) -> Option<usize> {
        let (_, entry) = self.entries().find(|(_, entry)| entry.tag == tag)?;
        Some(entry.value)
    }

    /// glibc relocates some entries in place and leaves others relative to the base.
    fn address(&self, tag: i64) -> Option<usize> {
        let value = self.value(tag)?;
        let relocated = self.contains(value);
        Some(value.wrapping_add(if relocated { 0 } else { self.base }))
    }

    fn table<T>(&self, start: i64, bytes: i64) -> &'static [T] {
        match (self.address(start), self.value(bytes)) {
            // SAFETY: callers pair each pair of tags with its entry type.
            (Some(start), Some(bytes @ 1..)) => unsafe {
                std::slice::from_raw_parts(start as *const T, bytes / size_of::<T>())
            },
            _ => &[],
        }
    }

    fn string(&self, offset: usize) -> &'static CStr {
        let strings = self.address(DT_STRTAB).expect("names need a string table");
        // SAFETY: the offset comes from the object's own dynamic entries.
        unsafe { CStr::from_ptr((strings + offset) as *const _) }
    }
}

fn file_name(path: &CStr) -> &[u8] {
    let mut parts = path.to_bytes().rsplit(|&byte| byte == b'/');
    parts.next().unwrap_or_default()
}
