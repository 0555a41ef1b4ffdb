//! An immutable slice that keeps its memory alive, be that a `Vec` or a mapped file.

use std::fs::File;
use std::io;
use std::ops::{Deref, Range};
use std::ptr::NonNull;
use std::sync::Arc;

use bytemuck::Pod;

use super::pages::{AlignedMap, prefer_huge};

/// A shared, read-only `[T]`.
#[derive(Clone)]
pub struct Array<T> {
    items: NonNull<[T]>,
    owner: Arc<dyn Send + Sync>,
}

/// The bytes of a file.
pub type Mapping = Array<u8>;

// SAFETY: an `Array` is a shared reference into memory that `owner` keeps and nothing writes to.
unsafe impl<T: Sync> Send for Array<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Array<T> {}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `items` came from a valid slice of `owner`, whose buffer never moves or changes.
        unsafe { self.items.as_ref() }
    }
}

impl<T: Send + Sync + 'static> From<Vec<T>> for Array<T> {
    fn from(mut items: Vec<T>) -> Self {
        items.shrink_to_fit();
        let owner = Arc::new(items);
        let items = NonNull::from(owner.as_slice());
        Self { items, owner }
    }
}

impl<T: Pod> Array<T> {
    pub fn into_bytes(self) -> Mapping {
        Array { items: NonNull::from(bytemuck::cast_slice(&self)), owner: self.owner }
    }
}

impl Mapping {
    /// Maps a whole file.
    pub fn of(file: &File) -> io::Result<Self> {
        let owner = Arc::new(AlignedMap::of(file)?);
        prefer_huge(owner.as_ptr(), owner.len());
        let items = NonNull::from(&owner[..]);
        Ok(Self { items, owner })
    }

    /// Some of the bytes as another type, if they exist and are aligned for it.
    pub fn view<T: Pod>(&self, bytes: Range<usize>) -> Option<Array<T>> {
        let items = NonNull::from(bytemuck::try_cast_slice(self.get(bytes)?).ok()?);
        let owner = Arc::clone(&self.owner);
        Some(Array { items, owner })
    }
}
