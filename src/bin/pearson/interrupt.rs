//! Ctrl-C and termination: leave no temporary file, and let a simulation print what it has.

use crate::{failure, terminal};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

const POLL: Duration = Duration::from_millis(20);
/// Time for the slowest word to be detected, and the results to be printed.
const GRACE: Duration = Duration::from_secs(15);

static DEFERRED: AtomicBool = AtomicBool::new(false);
static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Hang-ups are left alone, so that `nohup` works.
pub(crate) fn install() {
    for signal in [SIGINT, SIGTERM] {
        // Without a handler, the signal still ends the program.
        let _ = signal_hook::flag::register(signal, Arc::clone(&REQUESTED));
    }
    thread::spawn(|| {
        while !is_requested() {
            thread::sleep(POLL);
        }
        if DEFERRED.load(Ordering::Relaxed) {
            thread::sleep(GRACE);
        }
        let files = temporary_files();
        files.iter().for_each(|path| drop(std::fs::remove_file(path)));
        terminal::end_progress();
        std::process::exit(failure::INTERRUPTED.into());
    });
}

/// From now on the command itself watches [`is_requested`].
pub(crate) fn defer() {
    DEFERRED.store(true, Ordering::Relaxed);
}

pub(crate) fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// Ends a command whose input may have stopped only because Ctrl-C ended the rest of its pipe.
pub(crate) fn check() -> Result<(), failure::Failure> {
    if is_requested() && !DEFERRED.load(Ordering::Relaxed) {
        Err(failure::Failure::Interrupted)
    } else {
        Ok(())
    }
}

/// The files to remove. An interrupt waits while this is held.
pub(crate) fn temporary_files() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY_FILES.lock().unwrap_or_else(PoisonError::into_inner)
}
