//! Mapping a file at a multiple of the huge page size. The system does not do that by itself on tmpfs, among
//! others, and then refuses to join the file's pages.

use std::fs::File;
use std::io;
use std::ops::Deref;
use std::os::fd::AsRawFd;

use super::pages::HUGE_PAGE;

/// A file's bytes, within reserved addresses that are a huge page longer.
///
/// The file must not change while it is mapped. memfind replaces an index by renaming and never writes into
/// one; `Index::open` asks the same of its callers.
pub struct AlignedMap {
    reserved: *mut libc::c_void,
    len: usize,
}

// SAFETY: the bytes are only ever read, and any thread may unmap them.
unsafe impl Send for AlignedMap {}
// SAFETY: as above.
unsafe impl Sync for AlignedMap {}

impl AlignedMap {
    pub fn of(file: &File) -> io::Result<Self> {
        let checked = |address| match address {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            _ => Ok(address),
        };
        let len = file.metadata()?.len() as usize;
        let anywhere = std::ptr::null_mut();
        let private = libc::MAP_PRIVATE | libc::MAP_ANON;
        let shared = libc::MAP_SHARED | libc::MAP_FIXED;
        // SAFETY: the first call takes unused addresses, and the second replaces only some of those.
        unsafe {
            let reserved = libc::mmap(anywhere, len + HUGE_PAGE, libc::PROT_NONE, private, -1, 0);
            let map = Self { reserved: checked(reserved)?, len };
            if len > 0 {
                checked(libc::mmap(
                    map.start(),
                    len,
                    libc::PROT_READ,
                    shared,
                    file.as_raw_fd(),
                    0,
                ))?;
            }
            Ok(map)
        }
    }

    fn start(&self) -> *mut libc::c_void {
        self.reserved.map_addr(|address| address.next_multiple_of(HUGE_PAGE))
    }
}

impl Deref for AlignedMap {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: so many bytes are mapped there until it is dropped.
        unsafe { std::slice::from_raw_parts(self.start().cast(), self.len) }
    }
}

impl Drop for AlignedMap {
    fn drop(&mut self) {
        // SAFETY: these are its own addresses, and nothing borrows them any more.
        unsafe { libc::munmap(self.reserved, self.len + HUGE_PAGE) };
    }
}
