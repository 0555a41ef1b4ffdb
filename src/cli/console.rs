//! Messages and progress, on stderr.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::input::lock;

static QUIET: AtomicBool = AtomicBool::new(false);
/// The bar on the terminal, which a message must not overwrite.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

pub fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
}

/// Prints a line, even with `-q`. A closed stderr is no reason to stop.
pub fn print(message: impl Display) {
    let bar = lock(&SHOWN).clone().unwrap_or_else(ProgressBar::hidden);
    let _ = bar.suspend(|| io::stderr().write_all(format!("{message}\n").as_bytes()));
}

pub fn error(message: impl Display) {
    print(format_args!("memfind: error: {message}"));
}

pub fn note(message: impl Display) {
    if !QUIET.load(Ordering::Relaxed) {
        print(format_args!("memfind: {message}"));
    }
}

pub fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// A number of bases, such as "4.6 Mbp".
pub fn bases(count: u64) -> String {
    let unit =
        [(1e9, "Gbp"), (1e6, "Mbp"), (1e3, "kbp")].into_iter().find(|unit| count as f64 >= unit.0);
    unit.map_or(format!("{count} bp"), |(size, name)| format!("{:.1} {name}", count as f64 / size))
}

/// A line of progress on a terminal, and nothing in a log. It is wiped when dropped.
pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn new(wanted: bool) -> Self {
        let bar =
            (wanted && !QUIET.load(Ordering::Relaxed) && io::stderr().is_terminal()).then(|| {
                let bar = ProgressBar::no_length();
                bar.enable_steady_tick(Duration::from_millis(200));
                bar
            });
        lock(&SHOWN).clone_from(&bar);
        Self(bar)
    }

    /// Shows a message, with a bar if the `total` is known.
    pub fn show(&self, message: impl FnOnce() -> String, done: u64, total: u64) {
        let Some(bar) = &self.0 else { return };
        let template = if total > 0 {
            "{spinner} {elapsed:>3} {msg} [{bar:30}] {percent}%"
        } else {
            "{spinner} {elapsed:>3} {msg}"
        };
        bar.set_style(
            ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> "),
        );
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        bar.set_message(message());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        lock(&SHOWN).take();
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
