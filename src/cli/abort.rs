//! Ending a run that is cut off by a signal, a panic or a lack of memory, with no file left behind.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use libc::c_int;

use super::console;
use crate::index::AtomicFile;

/// The signals that end a process unless it handles them. Schedulers send several as a last warning.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::*;
    let common = [
        SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGALRM, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGVTALRM,
        SIGPROF, SIGSYS, SIGILL, SIGFPE, SIGTRAP,
    ];
    #[cfg(target_os = "linux")]
    let common = common.into_iter().chain([SIGIO, SIGPWR]).chain(SIGRTMIN()..=SIGRTMAX());
    IntoIterator::into_iter(common)
}

/// Sets up the handlers, before any other thread starts.
pub fn prepare() {
    std::panic::set_hook(Box::new(|panic| {
        exit_if_out_of_memory();
        AtomicFile::remove_unfinished();
        console::error(format_args!(
            "cannot go on. If `memfind info` finds the index intact, this is a bug in memfind: {panic}"
        ));
        std::process::exit(1);
    }));
    let handler = on_signal as extern "C" fn(c_int) as libc::sighandler_t;
    // SAFETY: all zeros is a valid `sigaction`, and the handler makes only calls that a handler may.
    unsafe {
        for signal in fatal_signals() {
            let mut old: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut old);
            // One that is ignored, as under nohup, or that a profiler handles, must stay so.
            if old.sa_sigaction == libc::SIG_DFL {
                libc::signal(signal, handler);
            }
        }
        // This comes when a mapped index is cut short by another program.
        libc::signal(libc::SIGBUS, handler);
        // Past a file size limit, the write then fails and is reported like a full disk.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    fit_arenas_to_limit();
}

/// glibc reserves 64 MiB of addresses for each thread's arena, which would soon use up a `ulimit -v`.
/// One arena per GiB of the limit leaves most of it for data.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn fit_arenas_to_limit() {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the first call fills in `limit`, and the second only sets an option of the allocator.
    unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &raw mut limit);
        if limit.rlim_cur != libc::RLIM_INFINITY {
            libc::mallopt(libc::M_ARENA_MAX, (limit.rlim_cur >> 30).clamp(1, 1024) as c_int);
        }
    }
}

extern "C" fn on_signal(signal: c_int) {
    if signal == libc::SIGABRT {
        exit_if_out_of_memory();
    }
    AtomicFile::remove_unfinished();
    // SAFETY: both may be called in a handler. The signal is delivered again when this returns.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// The C library and Rust's runtime abort or panic when a new thread finds no memory.
fn exit_if_out_of_memory() {
    if io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM) {
        out_of_memory();
    }
}

fn out_of_memory() -> ! {
    const MESSAGE: &str = "memfind: error: out of memory; allow more (see `ulimit -v`, or the job's limit), or use fewer threads with -t\n";
    static REPORTED: AtomicBool = AtomicBool::new(false);
    AtomicFile::remove_unfinished();
    // SAFETY: these calls need no memory, and `MESSAGE` has that length.
    unsafe {
        // Other threads that run out wait for the first to end the process.
        while REPORTED.swap(true, Ordering::SeqCst) {
            libc::pause();
        }
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(1)
    }
}

/// The allocator of the `memfind` binary: the system's, but a failure exits with a message and
/// status 1 instead of aborting. It is no part of the library's API.
pub struct ExitingAllocator;

#[inline(always)]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { out_of_memory() } else { memory }
}

// SAFETY: every call goes to `System` unchanged, and nothing unwinds.
unsafe impl GlobalAlloc for ExitingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
