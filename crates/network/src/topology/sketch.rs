//! A topology as a list of links, for drawing.

/// How the vertices are best laid out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Arrangement {
    /// In rows, by their distance from the nearest element.
    Rows,
    /// Around a circle, with a gap after every so many.
    Circle { group: u32 },
    /// By their coordinates in a box with these sides.
    Lattice(Vec<u32>),
}

/// The vertices are the elements, and then the routers that hold none.
#[derive(Clone, Debug)]
pub struct Sketch {
    pub arrangement: Arrangement,
    /// Each link's ends, and its place among the level's cables: 0 where all links are alike.
    pub links: Vec<([u32; 2], u32)>,
}

impl Sketch {
    pub(super) fn new(arrangement: Arrangement, links: impl Iterator<Item = [u32; 2]>) -> Sketch {
        let links = links.map(|ends| (ends, 0)).collect();
        Sketch { arrangement, links }
    }
}

/// The links of `elements` to their routers, which have `each` of them.
pub(super) fn element_links(elements: u32, each: u32) -> impl Iterator<Item = [u32; 2]> {
    (0..elements).map(move |element| [element, elements + element / each])
}
