//! Mapped files, and huge pages. Searches and builds touch cache lines all over large arrays, and with pages of 4 KiB
//! nearly every one of those is a TLB miss too.

use std::fs::File;
use std::io;
use std::ops::Deref;
use std::os::fd::AsRawFd;
use std::time::Duration;

use rayon::prelude::*;

/// The size of a huge page on x86-64, and on ARM with pages of 4 KiB.
pub const HUGE_PAGE: usize = 2 << 20;

/// Asks the system to back some memory by huge pages as it is first touched.
pub fn prefer_huge(start: *const u8, len: usize) {
    #[cfg(target_os = "linux")]
    if len >= HUGE_PAGE {
        // SAFETY: `sysconf` only reads, and this advice changes no byte of any mapping.
        unsafe {
            let skipped = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let first_page = start.wrapping_sub(skipped).cast_mut().cast();
            libc::madvise(first_page, len + skipped, libc::MADV_HUGEPAGE);
        }
    }
    let _ = (start, len);
}

/// A vector that will be read or written at random. All threads fill a large one, since the system takes longer to find
/// its pages than they do to write them.
pub fn huge_vec<T: Send>(len: usize, item: impl Fn() -> T + Sync) -> Vec<T> {
    let mut items = Vec::<T>::with_capacity(len);
    prefer_huge(items.as_ptr().cast(), len * size_of::<T>());
    if len * size_of::<T>() < 4 * HUGE_PAGE {
        items.resize_with(len, item);
    } else {
        let share = HUGE_PAGE / size_of::<T>();
        items.par_extend((0..len).into_par_iter().with_min_len(share).map(|_| item()));
    }
    items
}

/// Asks Linux to join a file's cached pages, in the background, once the run has lasted long enough to repay that.
/// Other processes go on sharing the pages. Where the request is refused, nothing changes.
pub fn promote(file: impl Deref<Target = [u8]> + Send + 'static) {
    /// The bytes that are moved at a time. A smaller file fits the TLB as it is.
    const PART: usize = 8 * HUGE_PAGE;
    /// About how fast pages move, in bytes per second.
    const SPEED: f64 = 2e9;
    if cfg!(target_os = "linux") && file.len() >= PART {
        let _ = std::thread::Builder::new().spawn(move || {
            std::thread::sleep(Duration::from_secs_f64(2.0 + file.len() as f64 / SPEED));
            for part in file.chunks(PART) {
                /// `MADV_COLLAPSE` of Linux 6.1, which not every C library names.
                const COLLAPSE: libc::c_int = 25;
                // SAFETY: this advice changes no byte of the mapping.
                unsafe { libc::madvise(part.as_ptr().cast_mut().cast(), part.len(), COLLAPSE) };
            }
        });
    }
}

/// A file's bytes, mapped at a multiple of the huge page size within reserved addresses that are a huge page longer. The
/// system does not align a file on tmpfs by itself, and then refuses to join its pages. memmap2 cannot align it either.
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
