//! Huge pages. Searches and builds touch cache lines all over large arrays, and with pages of 4 KiB
//! nearly every one of those is a TLB miss too.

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

/// A vector that will be read or written at random.
pub fn huge_vec<T>(len: usize, item: impl FnMut() -> T) -> Vec<T> {
    let mut items = Vec::<T>::with_capacity(len);
    prefer_huge(items.as_ptr().cast(), len * size_of::<T>());
    items.resize_with(len, item);
    items
}
