//! Fixed-size containers for lanes, which need neither allocation nor bounds checks in a hot loop.

use std::ops::{Index, IndexMut};

/// The most lanes, a power of two.
pub const LANES: usize = 64;

/// A value for each lane.
pub struct PerLane<T>([T; LANES]);

impl<T: Default> Default for PerLane<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| T::default()))
    }
}

impl<T> Index<u8> for PerLane<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, lane: u8) -> &T {
        &self.0[usize::from(lane) % LANES]
    }
}

impl<T> IndexMut<u8> for PerLane<T> {
    #[inline(always)]
    fn index_mut(&mut self, lane: u8) -> &mut T {
        &mut self.0[usize::from(lane) % LANES]
    }
}

/// Lanes in order, each at most once.
#[derive(Default)]
pub struct Queue {
    lanes: PerLane<u8>,
    len: u8,
}

impl Queue {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.into()
    }

    #[inline(always)]
    pub fn push(&mut self, lane: u8) {
        self.lanes[self.len] = lane;
        self.len += 1;
    }

    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = u8> {
        let len = usize::from(std::mem::take(&mut self.len));
        self.lanes.0[..len].iter().copied()
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> u8 {
        self.lanes[place as u8]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = u8> {
        self.lanes.0[..self.len()].iter().copied()
    }

    /// Goes through the lanes, and drops those that are not kept.
    #[inline(always)]
    pub fn sift(&mut self) -> Sift<'_> {
        Sift { len: self.len, queue: self, next: 0, kept: 0 }
    }
}

pub struct Sift<'a> {
    queue: &'a mut Queue,
    len: u8,
    next: u8,
    kept: u8,
}

impl Sift<'_> {
    #[inline(always)]
    pub fn take(&mut self) -> Option<u8> {
        self.next += 1;
        (self.next <= self.len).then(|| self.queue.lanes[self.next - 1])
    }

    /// Keeps the lane that was taken last.
    #[inline(always)]
    pub fn keep(&mut self, lane: u8) {
        self.queue.lanes[self.kept] = lane;
        self.kept += 1;
    }
}

impl Drop for Sift<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.queue.len = self.kept;
    }
}
