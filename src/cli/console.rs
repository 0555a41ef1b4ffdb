//! Messages and progress, on stderr.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::input::lock;

/// The bytes that are kept at each end of a message, which may quote a huge name or line.
const KEPT_AT_EACH_END: usize = 400;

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

/// A message, without its middle if it would flood a terminal or a log.
fn abridged(message: impl Display) -> String {
    let mut text = message.to_string();
    if text.len() > 2 * KEPT_AT_EACH_END {
        let start = text.floor_char_boundary(KEPT_AT_EACH_END);
        let end = text.ceil_char_boundary(text.len() - KEPT_AT_EACH_END);
        text.replace_range(start..end, "...");
    }
    text
}

pub fn error(message: impl Display) {
    print(format_args!("memfind: error: {}", abridged(message)));
}

pub fn note(message: impl Display) {
    if !QUIET.load(Ordering::Relaxed) {
        print(format_args!("memfind: {}", abridged(message)));
    }
}

pub fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// A warning that many reads may earn, on many threads, and that is given for the first.
pub struct WarnOnce(Once);

impl WarnOnce {
    pub const fn new() -> Self {
        Self(Once::new())
    }

    /// Gives the warning that `find` returns, unless one was given.
    pub fn check<W: Display>(&self, find: impl FnOnce() -> Option<W>) {
        if !self.0.is_completed()
            && let Some(warning) = find()
        {
            self.0.call_once(|| warn(warning));
        }
    }
}

/// A number of bases, such as "4.6 Mbp".
pub fn bases(count: u64) -> String {
    let unit = [(1e9, "Gbp"), (1e6, "Mbp"), (1e3, "kbp")]
        .into_iter()
        .find(|&(size, _)| count as f64 >= size);
    unit.map_or(format!("{count} bp"), |(size, name)| format!("{:.1} {name}", count as f64 / size))
}

/// A line of progress on a terminal, and nothing in a log. It is wiped when dropped.
pub struct ProgressLine(Option<ProgressBar>);

impl ProgressLine {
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

impl Drop for ProgressLine {
    fn drop(&mut self) {
        lock(&SHOWN).take();
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
