//! Standard error: notes, errors and the progress bar.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

static QUIET: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

pub(crate) fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
}

pub(crate) fn note(message: &str) {
    if !QUIET.load(Ordering::Relaxed) {
        warn(message);
    }
}

/// A note that `--quiet` does not hide.
pub(crate) fn warn(message: &str) {
    // In one write, since the commands of a pipe share the terminal. If that fails, no one can be told.
    let print = || drop(io::stderr().write_all(format!("pearson: {message}\n").as_bytes()));
    match BAR.lock().ok().and_then(|bar| bar.clone()) {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

pub(crate) fn error(message: &str) {
    end_progress();
    warn(&format!("error: {message}"));
}

/// The one progress bar, until [`end_progress`]. It is hidden unless standard error is a terminal.
pub(crate) fn progress(length: Option<u64>, template: &str) -> ProgressBar {
    if QUIET.load(Ordering::Relaxed) || !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new).with_style(style);
    if let Ok(mut current) = BAR.lock() {
        *current = Some(bar.clone());
    }
    bar
}

pub(crate) fn end_progress() {
    if let Some(bar) = BAR.lock().ok().and_then(|mut bar| bar.take()) {
        bar.finish_and_clear();
    }
}

/// "1 page" or "2 pages".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
