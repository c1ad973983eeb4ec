//! A datatype as bytes, for the target of a one-sided call in another native process.
//!
//! The nodes of the layout come children first, each once however often it is used.

use std::collections::BTreeMap;
use std::sync::Arc;

use xsim_binding::NamedType;

use super::Datatype;
use super::layout::{Assembly, Bounds, Layout, Shape};

const DERIVED: u8 = u8::MAX;
const END: i64 = 0;
const LEAF: i64 = 1;
const REPEAT: i64 = 2;
const PIECES: i64 = 3;

impl Datatype {
    /// Appends one byte for a predefined type.
    pub fn serialize(&self, bytes: &mut Vec<u8>) {
        if let Some(named) = self.named() {
            return bytes.push(named as u8);
        }
        bytes.push(DERIVED);
        let mut writer = Writer {
            bytes,
            written: BTreeMap::new(),
        };
        writer.node(self.layout());
        writer.words([END]);
    }

    /// Takes what [`Datatype::serialize`] wrote from the front of `bytes`.
    pub fn deserialize(bytes: &mut &[u8]) -> Datatype {
        match *bytes.split_off_first().expect("a serialized datatype") {
            DERIVED => Datatype::anonymous(read_nodes(bytes).expect("a serialized layout")),
            named => NamedType::ALL[usize::from(named)].into(),
        }
    }
}

struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    written: BTreeMap<*const Layout, i64>,
}

impl Writer<'_> {
    fn words<const N: usize>(&mut self, words: [i64; N]) {
        self.bytes
            .extend_from_slice(words.map(i64::to_ne_bytes).as_flattened());
    }

    fn node(&mut self, layout: &Layout) -> i64 {
        if let Some(&number) = self.written.get(&(layout as *const Layout)) {
            return number;
        }
        match &layout.shape {
            Shape::Leaf => self.words([LEAF, layout.size, layout.alignment.into()]),
            Shape::Repeat {
                count,
                stride,
                child,
            } => {
                let child = self.node(child);
                self.words([REPEAT, *count, *stride, child]);
            }
            Shape::Pieces(pieces) => {
                let children: Vec<_> = pieces.iter().map(|p| self.node(&p.child)).collect();
                self.words([PIECES, pieces.len() as i64]);
                for (piece, child) in pieces.iter().zip(children) {
                    self.words([piece.offset, piece.count, child]);
                }
            }
        }
        let element = layout.element.map_or(DERIVED, |named| named as u8);
        self.words([layout.bounds.lower, layout.bounds.upper, element.into()]);
        let number = self.written.len() as i64;
        self.written.insert(layout, number);
        number
    }
}

fn read_nodes(bytes: &mut &[u8]) -> Option<Arc<Layout>> {
    let mut word = || Some(i64::from_ne_bytes(bytes.split_off(..8)?.try_into().ok()?));
    let mut nodes: Vec<Arc<Layout>> = Vec::new();
    loop {
        let mut layout = match word()? {
            LEAF => Layout::leaf(None, word()?, word()? as u8),
            REPEAT => {
                let repeated = Layout::repeat(word()?, word()?, nodes.get(word()? as usize)?);
                Arc::unwrap_or_clone(repeated.ok()?)
            }
            PIECES => {
                let mut pieces = Assembly::new();
                for _ in 0..word()? {
                    let added = pieces.add(word()?, word()?, nodes.get(word()? as usize)?);
                    added.ok()?;
                }
                pieces.finish()
            }
            _ => return nodes.pop(),
        };
        layout.bounds = Bounds::new(word()?, word()?).ok()?;
        layout.element = NamedType::ALL.get(word()? as usize).copied();
        nodes.push(Arc::new(layout));
    }
}
