//! Small segments, kept whole after each rank's record.

use super::{Whereabouts, offset_in};
use crate::memory::{self, Span};

const WORD: usize = size_of::<u64>();

pub struct Inline {
    /// Each segment with its offset in a rank's image.
    spans: Vec<(Span, usize)>,
    pristine: Vec<u8>,
}

impl Inline {
    /// The present contents of `spans` become what every rank starts from.
    pub fn new(spans: Vec<Span>) -> Inline {
        let mut pristine = Vec::new();
        let place = |span: Span| {
            let offset = pristine.len();
            // SAFETY: the span holds variables, and no rank is running.
            pristine.extend_from_slice(unsafe { memory::bytes(span.clone()) });
            pristine.resize(pristine.len().next_multiple_of(WORD), 0);
            (span, offset)
        };
        let spans = spans.into_iter().map(place).collect();
        Inline { spans, pristine }
    }

    /// The size of a rank's image, a multiple of eight.
    pub fn size(&self) -> usize {
        self.pristine.len()
    }

    /// The image of a rank that has not started.
    #[inline]
    pub fn pristine(&self) -> usize {
        self.pristine.as_ptr() as usize
    }

    /// Saves the variables in the image at `leaving` and loads them from the one at `coming`.
    ///
    /// # Safety
    /// Both are images, and no rank is running.
    #[inline]
    pub unsafe fn exchange(&self, leaving: usize, coming: usize) {
        for (span, offset) in &self.spans {
            let (length, mut done) = (span.end - span.start, 0);
            let places = |done| [span.start, leaving + offset, coming + offset].map(|a| a + done);
            while done + WORD <= length {
                // SAFETY: the word is within the span and the images.
                unsafe { exchange::<u64>(places(done)) };
                done += WORD;
            }
            while done < length {
                // SAFETY: the byte is within the span and the images.
                unsafe { exchange::<u8>(places(done)) };
                done += 1;
            }
        }
    }

    #[inline]
    pub fn find(&self, image: usize, range: &Span) -> Option<Whereabouts> {
        self.spans.iter().find_map(|(span, offset)| {
            let inside = offset_in(span, range)?;
            Some(inside.map_or(Whereabouts::Scattered, |at| {
                Whereabouts::At(image + offset + at)
            }))
        })
    }
}

/// # Safety
/// All three places are valid for a `T`.
#[inline(always)]
unsafe fn exchange<T: Copy>([live, leaving, coming]: [usize; 3]) {
    #[repr(C, packed)]
    #[derive(Clone, Copy)]
    struct Unaligned<T>(T);
    let [live, leaving, coming] = [live, leaving, coming].map(|at| at as *mut Unaligned<T>);
    // SAFETY: the caller passes three valid places.
    unsafe {
        leaving.write(live.read());
        live.write(coming.read());
    }
    // Vector code costs more to set up than these few words to copy.
    xsim_base::arch::keep_scalar();
}
