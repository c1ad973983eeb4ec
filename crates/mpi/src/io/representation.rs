//! How data is written in a file: as in memory, as external32, or as the application says.

use std::rc::Rc;
use std::sync::Arc;

use xsim_binding::{Address, DatarepConversion, DatarepExtent, Text, consts};
use xsim_engine::timer::as_application;

use crate::datatype::layout::Layout;
use crate::datatype::{Buffer, Datatype, external};
use crate::{Error, Result, state};

#[derive(Clone)]
pub(super) enum Representation {
    Native,
    Internal,
    External,
    Registered(Rc<Registered>),
}

pub(super) struct Registered {
    name: String,
    /// None where the bytes are copied as they are.
    read: Option<DatarepConversion>,
    write: Option<DatarepConversion>,
    extent: DatarepExtent,
    state: Address,
}

#[derive(Default)]
struct Registry(Vec<Representation>);

impl Representation {
    pub fn named(name: &str) -> Result<Representation> {
        let standard = [Self::Native, Self::Internal, Self::External];
        let mut standard = standard.into_iter();
        let registered = |Registry(all): &mut _| all.iter().find(|r| r.name() == name).cloned();
        let found = standard.find(|known| known.name().eq_ignore_ascii_case(name));
        let found = found.or_else(|| state::local_if_used::<Registry, _>(registered).flatten());
        found.ok_or_else(|| {
            let detail = format!(
                "the data representation {name:?} is not native, internal, external32 or a \
                 registered one"
            );
            Error::new(consts::ERR_UNSUPPORTED_DATAREP, detail)
        })
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Native => "native",
            Self::Internal => "internal",
            Self::External => "external32",
            Self::Registered(registered) => &registered.name,
        }
    }

    pub fn converts(&self) -> bool {
        !matches!(self, Self::Native | Self::Internal)
    }

    /// Where a datatype's data lies in a file.
    pub fn layout(&self, datatype: &Datatype) -> Result<Arc<Layout>> {
        match self {
            Self::Native | Self::Internal => Ok(datatype.layout().clone()),
            Self::External => {
                external::layout(datatype, &|basic| Ok(external::size(basic.layout())))
            }
            Self::Registered(user) => external::layout(datatype, &|basic| user.size_of(basic)),
        }
    }

    /// The size of [`Self::layout`], which every access needs, without building that if possible.
    pub fn size(&self, datatype: &Datatype) -> Result<i64> {
        match self {
            Self::Native | Self::Internal => Ok(datatype.size()),
            Self::External => Ok(external::size(datatype.layout())),
            Self::Registered(_) => Ok(self.layout(datatype)?.size),
        }
    }

    /// The `length` bytes that stand for the buffer's data in a file.
    pub fn encode(&self, buffer: &Buffer, length: usize) -> Result<Vec<u8>> {
        match self {
            Self::Native | Self::Internal => Ok(buffer.to_vec()),
            Self::External => {
                external::encode(buffer.datatype().layout(), buffer.count(), &buffer.to_vec())
            }
            Self::Registered(user) => {
                let mut encoded = vec![0; length];
                user.convert(user.write, buffer, &mut encoded, Buffer::pack_from)?;
                Ok(encoded)
            }
        }
    }

    /// Fills the buffer as far as `encoded` goes, and returns how many of its bytes that is.
    pub fn decode(&self, buffer: &Buffer, encoded: &mut [u8]) -> Result<usize> {
        let packed = match self {
            Self::Native | Self::Internal => encoded.to_vec(),
            Self::External => external::decode(buffer.datatype().layout(), buffer.count(), encoded),
            Self::Registered(user) => {
                let copy = |buffer: &Buffer, skip, bytes: &mut _| buffer.unpack_from(skip, bytes);
                return user.convert(user.read, buffer, encoded, copy);
            }
        };
        buffer.unpack(&packed);
        Ok(packed.len())
    }
}

impl Registered {
    fn failure(&self, what: impl std::fmt::Display) -> Error {
        let detail = format!("in the data representation {:?}, {what}", self.name);
        Error::new(consts::ERR_CONVERSION, detail)
    }

    fn check(&self, function: &str, code: i32) -> Result<()> {
        match code {
            consts::SUCCESS => Ok(()),
            _ => Err(self.failure(format_args!("the {function} function returned {code}"))),
        }
    }

    fn size_of(&self, basic: &Datatype) -> Result<i64> {
        let mut size = 0;
        let ask = |handle| as_application(|| self.extent.call(handle, &mut size, self.state));
        self.check("extent", basic.with_handle(ask))?;
        let size = crate::tape::extent(&self.name, basic.element(), size);
        if size <= 0 {
            return Err(self.failure(format_args!("a predefined type has the extent {size}")));
        }
        Ok(size)
    }

    /// Converts the whole elements that `encoded` has room for, one run of a basic type at a time.
    /// Returns their bytes in memory.
    fn convert(
        &self,
        function: Option<DatarepConversion>,
        buffer: &Buffer,
        mut encoded: &mut [u8],
        copy: impl Fn(&Buffer, usize, &mut [u8]),
    ) -> Result<usize> {
        let (datatype, mut runs) = (buffer.datatype(), Vec::new());
        let mut note = |basic, count| runs.push((basic, count));
        datatype.layout().signature(buffer.count(), &mut note);
        let (mut position, mut in_memory) = (0, 0);
        for (basic, mut left) in runs {
            let basic = Datatype::from(basic);
            let size = self.size_of(&basic)?;
            while left > 0 {
                let most = function.map_or(i64::MAX, DatarepConversion::max_count);
                let count = left.min(most).min(encoded.len() as i64 / size);
                if count == 0 {
                    return Ok(in_memory);
                }
                let bytes;
                (bytes, encoded) = encoded.split_at_mut((count * size) as usize);
                match function {
                    Some(function) => self.call(function, buffer, count, bytes, position)?,
                    None if size == basic.size() => copy(buffer, in_memory, bytes),
                    None => return Err(self.failure("a type changes size with no function")),
                }
                (position, left) = (position + count, left - count);
                in_memory += (count * basic.size()) as usize;
            }
        }
        Ok(in_memory)
    }

    fn call(
        &self,
        function: DatarepConversion,
        buffer: &Buffer,
        count: i64,
        encoded: &mut [u8],
        position: i64,
    ) -> Result<()> {
        let code = buffer.datatype().with_handle(|datatype| {
            let memory = (buffer.address(), datatype);
            as_application(|| function.call(memory, count, encoded, position, self.state))
        });
        self.check("conversion", code)
    }
}

pub fn register(
    name: Text,
    read: DatarepConversion,
    write: DatarepConversion,
    extent: DatarepExtent,
    state: Address,
) -> Result<()> {
    let name = name.to_string();
    if name.is_empty() || name.len() >= consts::MAX_DATAREP_STRING as usize {
        let detail = format!("the name {name:?} is empty, or reaches MPI_MAX_DATAREP_STRING");
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    if extent.is_null() {
        return Err(Error::new(consts::ERR_ARG, "the extent function is null"));
    }
    if Representation::named(&name).is_ok() {
        let detail = format!("the data representation {name:?} exists already");
        return Err(Error::new(consts::ERR_DUP_DATAREP, detail));
    }
    let [read, write] = [read, write].map(|f| (!f.copies(xsim_rank::lookup)).then_some(f));
    let registered = Representation::Registered(Rc::new(Registered {
        name,
        read,
        write,
        extent,
        state,
    }));
    state::local(|Registry(all): &mut Registry| all.push(registered));
    Ok(())
}
