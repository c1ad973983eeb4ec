//! One rank's attribute keys. A freed key lasts until its last attribute is deleted.

use xsim_binding::{Address, CopyAttribute, DeleteAttribute, Kind, consts};

use crate::{Error, Result};

#[derive(Clone, Copy)]
pub struct Keyval {
    pub kind: Kind,
    pub copy: CopyAttribute,
    pub delete: DeleteAttribute,
    pub extra_state: Address,
}

struct Slot {
    keyval: Keyval,
    attributes: u32,
    freed: bool,
}

impl Slot {
    fn is_vacant(&self) -> bool {
        self.freed && self.attributes == 0
    }
}

#[derive(Default)]
pub struct Keyvals(Vec<Slot>);

fn position(key: i32) -> usize {
    key.wrapping_sub(consts::FIRST_USER_KEYVAL).cast_unsigned() as usize
}

impl Keyvals {
    pub fn create(&mut self, keyval: Keyval) -> i32 {
        let slot = Slot {
            keyval,
            attributes: 0,
            freed: false,
        };
        let position = self
            .0
            .iter()
            .position(Slot::is_vacant)
            .unwrap_or(self.0.len());
        match self.0.get_mut(position) {
            Some(vacant) => *vacant = slot,
            None => self.0.push(slot),
        }
        consts::FIRST_USER_KEYVAL + position as i32
    }

    pub fn get(&self, kind: Kind, key: i32) -> Result<Keyval> {
        let detail = match self.0.get(position(key)).filter(|slot| !slot.is_vacant()) {
            Some(slot) if slot.keyval.kind == kind => return Ok(slot.keyval),
            Some(_) => "the attribute key was made for another kind of object",
            None => "the attribute key is predefined, freed or invalid",
        };
        Err(Error::new(consts::ERR_KEYVAL, detail))
    }

    pub fn free(&mut self, kind: Kind, key: i32) -> Result<()> {
        self.get(kind, key)?;
        self.0[position(key)].freed = true;
        Ok(())
    }

    pub fn attach(&mut self, key: i32) {
        self.0[position(key)].attributes += 1;
    }

    pub fn detach(&mut self, key: i32) {
        self.0[position(key)].attributes -= 1;
    }
}
