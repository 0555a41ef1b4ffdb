//! Ending a run that is cut off by a signal, a panic or a lack of memory, with no file left behind.

use std::io::{self, ErrorKind};
use std::sync::Once;

use libc::{SIGABRT, SIGBUS, c_int};
use signal_hook::low_level;

use super::{console, watch};
use crate::index::AtomicFile;

/// The signals that end a process unless it handles them. Schedulers send several as a last warning.
const FATAL_SIGNALS: [c_int; 12] = {
    use libc::*;
    [
        SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGALRM, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGVTALRM,
        SIGPROF, SIGBUS,
    ]
};

/// The main thread's stack grows as it is used. Under a limit on addresses that fails with a bare SIGSEGV, so it is
/// grown before anything else can take them.
#[inline(never)]
fn grow_stack() {
    std::hint::black_box(&mut [0u8; 512 << 10]);
}

/// Sets up the handlers, before any other thread starts.
pub fn prepare() {
    grow_stack();
    crate::store::memory::fit_arenas_to_limit();
    std::panic::set_hook(Box::new(|panic| {
        if let Err(changed) = watch::check() {
            exit_with(&changed.to_string());
        }
        AtomicFile::remove_unfinished();
        console::error(format_args!(
            "cannot go on. Unless memory is short or `memfind info` finds the index damaged, this is a bug in memfind: {panic}"
        ));
        low_level::exit(1);
    }));
    // SAFETY: all zeros is a valid `sigaction`, `on_signal` neither allocates nor waits for a lock, and no other
    // thread reads the environment yet.
    unsafe {
        // Printing the backtrace of a failed allocation would need memory, and would change `errno`.
        std::env::remove_var("RUST_BACKTRACE");
        // Past a file size limit, the write then fails and is reported like a full disk.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        // Rust's own handler would let a second thread's bus error end the run without a message.
        libc::signal(SIGBUS, libc::SIG_DFL);
        for signal in FATAL_SIGNALS {
            let mut old: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut old);
            // A signal that is ignored, as under nohup, or that a profiler handles, must stay so.
            if old.sa_sigaction == libc::SIG_DFL {
                let _ = low_level::register(signal, move || on_signal(signal));
            }
        }
    }
}

fn on_signal(signal: c_int) {
    match signal {
        // Rust aborts when an allocation fails.
        SIGABRT if io::Error::last_os_error().kind() == ErrorKind::OutOfMemory => exit_with(
            "out of memory; allow more (see `ulimit -v`, or the job's limit), or use fewer threads with -t",
        ),
        // Reading a mapped file past its new end is a bus error.
        SIGBUS => watch::if_changed(|message| exit_with(message)),
        _ => {}
    }
    AtomicFile::remove_unfinished();
    // Process 1 of a container outlives its own signals. It exits with the status by which a shell reports one.
    if std::process::id() != 1 {
        let _ = low_level::emulate_default_handler(signal);
    }
    low_level::exit(128 + signal);
}

/// Ends the run with status 1. It does not allocate, so a signal handler may call it.
fn exit_with(message: &str) -> ! {
    static REPORT: Once = Once::new();
    REPORT.call_once(|| {
        AtomicFile::remove_unfinished();
        for part in ["memfind: error: ", message, "\n"] {
            let _ = nix::unistd::write(io::stderr(), part.as_bytes());
        }
    });
    low_level::exit(1)
}
