//! The contents of one section of an index file: numbers and arrays, one after another.
//!
//! A number is 8 bytes. An array is its length in items, zeros up to the next multiple of
//! [`ALIGN`], its items, and zeros again.

use std::borrow::Cow;

use bytemuck::{Pod, Zeroable};

use super::{Array, Mapping, huge_vec};

/// Arrays and sections start on a cache line.
pub const ALIGN: usize = 64;

/// A structure that can be written to a section and used from it in place.
pub trait Persist: Sized {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>);

    /// `None` if the section ends early or contradicts itself.
    fn decode(from: &mut Decoder) -> Option<Self>;

    fn encoded(&self) -> Encoder<'_> {
        let mut out = Encoder::default();
        self.encode(&mut out);
        out.pad();
        out
    }
}

/// Declares a structure's place in a file: its fields in order, each with the values that a file may give it, and then any
/// test that they must pass together.
///
/// `persist!(Table { width in 1..=32, rows } if |table| !table.rows.is_empty());`
macro_rules! persist {
    ($type:ident { $($field:tt $(in $valid:expr)?),* $(,)? } $(if $is_whole:expr)?) => {
        impl $crate::store::Persist for $type {
            fn encode<'a>(&'a self, out: &mut $crate::store::Encoder<'a>) {
                $($crate::store::Persist::encode(&self.$field, out);)*
            }

            fn decode(from: &mut $crate::store::Decoder) -> Option<Self> {
                Some(Self { $($field: $crate::store::Persist::decode(from)?),* })
                    $($(.filter(|read| $valid.contains(&read.$field)))?)*
                    $(.filter($is_whole))?
            }
        }
    };
}
pub(crate) use persist;

/// These types are stored as a number.
trait Number: Copy + Into<u64> + TryFrom<u64> {}
impl Number for u64 {}
impl Number for u32 {}
impl Number for bool {}

impl<T: Number> Persist for T {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number((*self).into());
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        from.number()?.try_into().ok()
    }
}

impl<T: Pod> Persist for Array<T> {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.array(self);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        from.array()
    }
}

/// A last field, before which the section may end.
impl<T: Persist> Persist for Option<T> {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.iter().for_each(|value| value.encode(out));
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(T::decode(from))
    }
}

/// A section's bytes, mostly borrowed from the structure that they describe.
#[derive(Default)]
pub struct Encoder<'a> {
    parts: Vec<Cow<'a, [u8]>>,
    size: usize,
}

impl<'a> Encoder<'a> {
    pub fn number(&mut self, value: u64) {
        self.push(value.to_le_bytes().to_vec().into());
    }

    pub fn array<T: Pod>(&mut self, items: &'a [T]) {
        self.number(items.len() as u64);
        self.pad();
        self.push(bytemuck::cast_slice(items).into());
        self.pad();
    }

    pub fn size(&self) -> u64 {
        self.size as u64
    }

    pub fn parts(&self) -> impl Iterator<Item = &[u8]> {
        self.parts.iter().map(|part| &**part)
    }

    pub fn checksum(&self) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        self.parts().for_each(|part| checksum.update(part));
        checksum.finalize()
    }

    /// A copy of the bytes, aligned as they would be in a file.
    pub fn to_mapping(&self) -> Mapping {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, align(64))]
        struct CacheLine([u8; ALIGN]);

        let mut lines = huge_vec(self.size / ALIGN, CacheLine::zeroed);
        let mut rest: &mut [u8] = bytemuck::cast_slice_mut(&mut lines);
        for part in self.parts() {
            let place;
            (place, rest) = rest.split_at_mut(part.len());
            place.copy_from_slice(part);
        }
        Array::from(lines).into_bytes()
    }

    fn pad(&mut self) {
        self.push(vec![0; self.size.next_multiple_of(ALIGN) - self.size].into());
    }

    fn push(&mut self, part: Cow<'a, [u8]>) {
        self.size += part.len();
        self.parts.push(part);
    }
}

/// Reads back what an [`Encoder`] wrote.
pub struct Decoder {
    section: Mapping,
    at: usize,
}

impl Decoder {
    pub fn new(section: Mapping) -> Self {
        Self { section, at: 0 }
    }

    pub fn number(&mut self) -> Option<u64> {
        let bytes = self.section.get(self.at..)?.first_chunk()?;
        self.at += 8;
        Some(u64::from_le_bytes(*bytes))
    }

    /// A number that must lie in `valid`.
    pub fn number_in(&mut self, valid: std::ops::RangeInclusive<u64>) -> Option<u64> {
        self.number().filter(|value| valid.contains(value))
    }

    pub fn array<T: Pod>(&mut self) -> Option<Array<T>> {
        let len = usize::try_from(self.number()?).ok()?;
        let start = self.at.next_multiple_of(ALIGN);
        let end = start.checked_add(len.checked_mul(size_of::<T>())?)?;
        self.at = end.checked_next_multiple_of(ALIGN)?;
        self.section.view(start..end)
    }
}
