//! How much memory this process has, and how much more it may take. All sizes are bytes.

use nix::sys::resource::{RLIM_INFINITY, Resource, UsageWho, getrlimit, getrusage};

/// A size that Linux gives for this process.
fn status(key: &str) -> Option<u64> {
    let text = std::fs::read_to_string("/proc/self/status").ok()?;
    let size = text.lines().find_map(|line| line.strip_prefix(key))?.strip_suffix("kB")?;
    Some(size.trim().parse::<u64>().ok()? << 10)
}

fn limit(resource: Resource) -> u64 {
    getrlimit(resource).map_or(RLIM_INFINITY, |(soft, _)| soft)
}

/// The most that has been resident at once. On Linux, `getrusage` would count the parent's memory too.
pub fn peak() -> u64 {
    let usage = || getrusage(UsageWho::RUSAGE_SELF).map_or(0, |usage| usage.max_rss() as u64);
    status("VmHWM:").unwrap_or_else(usage)
}

/// What is resident now. Where the system does not tell, the peak stands in.
pub fn resident() -> u64 {
    release_freed();
    status("VmRSS:").unwrap_or_else(peak)
}

/// What the machine, this process's control group and its resource limits leave free.
pub fn available() -> u64 {
    let left = |resource, key| limit(resource).saturating_sub(status(key).unwrap_or(0));
    let allowed = left(Resource::RLIMIT_AS, "VmSize:").min(left(Resource::RLIMIT_DATA, "VmData:"));
    free_on_machine().map_or(allowed, |free| free.min(allowed))
}

#[cfg(target_os = "linux")]
fn free_on_machine() -> Option<u64> {
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

    let mut system = System::new().ok()?;
    let own = sysinfo::get_current_pid().ok()?;
    let nothing = ProcessRefreshKind::nothing().without_tasks();
    system.refresh_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, nothing);
    // Cached files do not count as used, since the system drops them when memory is wanted.
    let group = system.process(own).and_then(|process| process.cgroup_limits());
    let in_group = group.map_or(u64::MAX, |group| group.total_memory.saturating_sub(group.rss));
    Some(system.available_memory().min(in_group)).filter(|_| system.total_memory() > 0)
}

/// All that is installed. On macOS, sysinfo would need Apple's SDK, which a cross-compiler lacks.
#[cfg(not(target_os = "linux"))]
fn free_on_machine() -> Option<u64> {
    // SAFETY: `sysconf` only reads.
    let bytes = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) * libc::sysconf(libc::_SC_PAGESIZE) };
    bytes.try_into().ok()
}

/// Hands what has been freed back to the system.
pub fn release_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it touches only memory that the allocator holds as free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// glibc reserves 64 MiB of addresses for each thread's arena, which would soon use up a `ulimit -v`.
/// One arena for each GiB of the limit leaves most of it for data.
pub fn fit_arenas_to_limit() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if limit(Resource::RLIMIT_AS) != RLIM_INFINITY {
        let arenas = (limit(Resource::RLIMIT_AS) >> 30).clamp(1, 1024);
        // SAFETY: it only sets an option of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas as libc::c_int) };
    }
}

/// Every batch of reads allocates the same few megabytes. Left alone, glibc would hand them back to the
/// system each time, and fault them in again.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only set the allocator's thresholds, and no other thread is allocating.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 16 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
    }
}
