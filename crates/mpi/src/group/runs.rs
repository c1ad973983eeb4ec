//! Sequences of ranks as arithmetic runs.

/// The members `first`, `first + stride`, ... which stand from position `start` in their sequence.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub struct Run {
    pub start: u32,
    pub count: u32,
    pub first: u32,
    pub stride: i32,
}

impl Run {
    #[inline]
    pub fn member(self, offset: u32) -> u32 {
        self.first
            .wrapping_add(offset.wrapping_mul(self.stride.cast_unsigned()))
    }

    pub fn members(self) -> impl Iterator<Item = u32> {
        (0..self.count).map(move |offset| self.member(offset))
    }

    #[inline]
    pub fn offset_of(self, member: u32) -> Option<u32> {
        let distance = member.wrapping_sub(self.first).cast_signed();
        let offset = match self.stride {
            1 => distance,
            stride if distance % stride == 0 => distance / stride,
            _ => return None,
        };
        Some(offset.cast_unsigned()).filter(|&offset| offset < self.count)
    }
}

/// Collects ranks into runs. Equal sequences give equal runs, however they are fed in.
#[derive(Default)]
pub struct Runs(Vec<Run>);

impl Runs {
    pub fn push(&mut self, member: u32) {
        match self.0.last_mut() {
            Some(last) if last.count == 1 && last.first != member => {
                last.stride = member.wrapping_sub(last.first).cast_signed();
                last.count = 2;
            }
            Some(last) if last.member(last.count) == member => last.count += 1,
            last => {
                let start = last.map_or(0, |last| last.start + last.count);
                self.0.push(Run {
                    start,
                    count: 1,
                    first: member,
                    stride: 1,
                });
            }
        }
    }

    pub fn push_run(&mut self, first: u32, stride: i32, count: u32) {
        // Whatever came before, the last run has this stride after three members.
        let singly = count.min(3);
        let head = Run {
            start: 0,
            count: singly,
            first,
            stride,
        };
        head.members().for_each(|member| self.push(member));
        if let Some(last) = self.0.last_mut() {
            last.count += count - singly;
        }
    }

    pub fn as_slice(&self) -> &[Run] {
        &self.0
    }
}

impl FromIterator<u32> for Runs {
    fn from_iter<I: IntoIterator<Item = u32>>(members: I) -> Self {
        let mut runs = Self::default();
        members.into_iter().for_each(|member| runs.push(member));
        runs
    }
}
