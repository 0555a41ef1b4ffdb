//! Moving a file that is already mapped onto huge pages.

use super::Mapping;
#[cfg(target_os = "linux")]
use super::pages::{HUGE_PAGE, prefer_huge};

/// Puts a mapped file on huge pages unless enough of it is, while other threads go on reading it.
///
/// It first asks for the file's own cached pages to be joined, which keeps them shared with other
/// processes. Where that is refused, it `may_copy` them into private memory at the same addresses.
#[cfg(target_os = "linux")]
pub fn promote(file: &Mapping, enough_percent: u64, may_copy: bool) {
    /// `MADV_COLLAPSE` of Linux 6.1, which not every C library names.
    const COLLAPSE: libc::c_int = 25;
    /// The bytes that are moved at a time.
    const PART: usize = 16 * HUGE_PAGE;

    let start = file.as_ptr().addr();
    let maps = std::fs::read_to_string("/proc/self/smaps").unwrap_or_default();
    let has_huge_pages = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
    let may_copy = may_copy && has_huge_pages.is_ok_and(|modes| !modes.contains("[never]"));
    if huge_share(&maps, start).is_none_or(|percent| percent >= enough_percent) {
        return;
    }
    for part in file[..file.len() / HUGE_PAGE * HUGE_PAGE].chunks(PART) {
        let place = part.as_ptr().cast_mut().cast();
        let len = part.len();
        // SAFETY: this advice changes no byte of the mapping.
        if unsafe { libc::madvise(place, len, COLLAPSE) } != 0 && may_copy {
            replace_by_copy(part);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub fn promote(_: &Mapping, _: u64, _: bool) {}

/// Of the resident part of the mapping at an address, the percentage on huge pages, from `/proc/self/smaps`.
#[cfg(target_os = "linux")]
fn huge_share(maps: &str, start: usize) -> Option<u64> {
    let first = format!("{start:08x}-");
    let lines = maps.lines().skip_while(|line| !line.starts_with(&first));
    let sizes = lines.take_while(|line| !line.starts_with("VmFlags:")).filter_map(|line| {
        let (key, size) = line.strip_suffix(" kB")?.split_once(':')?;
        Some((key, size.trim().parse::<u64>().ok()?))
    });
    let total = |suffix| {
        sizes.clone().filter(|(key, _)| key.ends_with(suffix)).map(|(_, size)| size).sum::<u64>()
    };
    (100 * (total("PmdMapped") + total("AnonHugePages"))).checked_div(total("Rss"))
}

/// Replaces whole huge pages of a read-only mapping by private ones with the same bytes.
#[cfg(target_os = "linux")]
fn replace_by_copy(part: &[u8]) -> bool {
    let Ok(mut room) = memmap2::MmapMut::map_anon(part.len() + HUGE_PAGE) else { return false };
    let start = room.as_mut_ptr();
    let total = room.len();
    let skipped = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
    prefer_huge(start, total);
    room[skipped..][..part.len()].copy_from_slice(part);
    // SAFETY: the copy takes the place of the same bytes in one step, so readers see no change, and
    // the mapping's owner later unmaps it with the rest. Only what is left of `room` is unmapped here,
    // as another thread may already have been given the addresses between.
    unsafe {
        let copy = start.add(skipped);
        let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
        if libc::mremap(copy.cast(), part.len(), part.len(), flags, part.as_ptr())
            == libc::MAP_FAILED
        {
            return false;
        }
        std::mem::forget(room);
        libc::munmap(start.cast(), skipped);
        libc::munmap(copy.add(part.len()).cast(), total - skipped - part.len());
    }
    true
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_mapping_reads_the_same_while_it_is_replaced() {
        let mut bytes = vec![0; 5 * HUGE_PAGE + 77];
        fastrand::Rng::with_seed(15).fill(&mut bytes);
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&bytes).unwrap();
        let mapping = Mapping::of(&file).unwrap();
        assert_eq!(mapping.as_ptr().align_offset(HUGE_PAGE), 0);
        let part = &mapping[HUGE_PAGE..4 * HUGE_PAGE];
        std::thread::scope(|scope| {
            scope.spawn(|| (0..5).for_each(|_| assert!(mapping[..] == bytes[..])));
            assert!(replace_by_copy(part));
        });
        promote(&mapping, 100, true);
        assert!(mapping[..] == bytes[..]);
    }

    #[test]
    fn the_share_of_huge_pages_is_that_of_the_right_mapping() {
        let entry = |start: &str, huge: u64| {
            format!(
                "{start}-7f9 r--s 0\nRss:  4000 kB\nShmemPmdMapped: 0 kB\nFilePmdMapped:  {huge} kB\nVmFlags: rd\n"
            )
        };
        let maps = entry("7f00000000", 4000) + &entry("7f10000000", 1000);
        let shares = [0x7f_0000_0000, 0x7f_1000_0000, 5].map(|start| huge_share(&maps, start));
        assert_eq!(shares, [Some(100), Some(25), None]);
    }
}
