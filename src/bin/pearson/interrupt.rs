//! Signals: leave no temporary file, let a simulation print what it has, and end as a shell expects.

use crate::{failure, terminal};
use signal_hook::consts::signal::*;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fs, thread};

/// The time between looks for a signal. Longer delays Ctrl-C, and shorter wakes a thread more often.
pub(crate) const POLL: Duration = Duration::from_millis(20);
/// How long a command may take to print its results after a signal. Less could cut them off, and more would keep a
/// stuck command alive.
const GRACE: Duration = Duration::from_secs(5);
/// A second signal within this time is the same request, since `timeout` signals both the command and its group. Much
/// longer would swallow a real second Ctrl-C.
const ECHO: Duration = Duration::from_millis(50);
/// The signals that end a program unless it catches them, other than those for its own faults.
#[cfg(unix)]
const SIGNALS: &[i32] =
    &[SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGALRM, SIGVTALRM, SIGXCPU, SIGUSR1, SIGUSR2];
#[cfg(not(unix))]
const SIGNALS: &[i32] = &[SIGINT, SIGTERM];
const SHELLS: [&str; 10] =
    ["sh", "bash", "dash", "ash", "ksh", "ksh93", "mksh", "zsh", "fish", "busybox"];

static DEFERRED: AtomicBool = AtomicBool::new(false);
/// The latest signal, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Installs the handlers. Signals that were ignored at the start stay so, for `nohup` and for jobs in the background.
pub(crate) fn install() {
    let ignored = ignored_by_status().or_else(ignored_by_shell).unwrap_or(0);
    let is_fresh = Arc::<AtomicBool>::default();
    // Once this is caught, a file that passes `ulimit -f` is an error like a full disk.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    for &signal in SIGNALS.iter().filter(|&signal| ignored >> (signal - 1) & 1 == 0) {
        // Without a handler, the signal still ends the program.
        let _ = signal_hook::flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize);
        let _ = signal_hook::flag::register(signal, Arc::clone(&is_fresh));
    }
    thread::spawn(move || {
        while !is_requested() {
            thread::sleep(POLL);
        }
        let start = Instant::now();
        while DEFERRED.load(Ordering::Relaxed) && start.elapsed() < GRACE {
            if is_fresh.swap(false, Ordering::Relaxed) && start.elapsed() > ECHO {
                break;
            }
            thread::sleep(POLL);
        }
        end()
    });
}

/// The mask of ignored signals, where `/proc` has it.
fn ignored_by_status() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16)
        .ok()
}

/// The mask of ignored signals, without `/proc`. A child shell inherits them and cannot trap them, so it sends itself
/// each signal and prints those that it catches.
fn ignored_by_shell() -> Option<u64> {
    let script = String::from_iter(
        SIGNALS.iter().map(|signal| format!("trap 'echo {signal}' {signal}; kill -{signal} $$;")),
    );
    let answer = cfg!(unix).then(|| Command::new("/bin/sh").args(["-c", &script]).output())?;
    let answer =
        String::from_utf8(answer.ok().filter(|answer| answer.status.success())?.stdout).ok()?;
    answer.lines().try_fold(u64::MAX, |ignored, line| {
        Some(ignored & !1_u64.checked_shl(line.parse::<u32>().ok()?.checked_sub(1)?)?)
    })
}

/// Removes the temporary files, and exits. A shell leaves a loop only if its command died of the signal, and then
/// itself reports status 130. Other programs get that status from us.
pub(crate) fn end() -> ! {
    let files = temporary_files();
    files.iter().for_each(|path| drop(fs::remove_file(path)));
    terminal::end_progress();
    let signal = SIGNAL.load(Ordering::Relaxed) as i32;
    if ![0, SIGTERM, SIGINT].contains(&signal) || signal == SIGINT && is_under_shell() {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    std::process::exit(failure::INTERRUPTED.into())
}

fn is_under_shell() -> bool {
    #[cfg(unix)]
    let parent = fs::read_link(format!("/proc/{}/exe", std::os::unix::process::parent_id())).ok();
    #[cfg(not(unix))]
    let parent = None::<PathBuf>;
    io::stderr().is_terminal()
        || parent.is_some_and(|path| SHELLS.iter().any(|shell| path.ends_with(shell)))
}

/// After this call, the command itself watches [`is_requested`].
pub(crate) fn defer() {
    DEFERRED.store(true, Ordering::Relaxed);
}

pub(crate) fn is_requested() -> bool {
    SIGNAL.load(Ordering::Relaxed) != 0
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

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_shell_tells_the_ignored_signals_as_the_kernel_does() {
        let ours = SIGNALS.iter().fold(0, |mask, signal| mask | 1 << (signal - 1));
        assert_eq!(ignored_by_shell().unwrap() & ours, ignored_by_status().unwrap() & ours);
        let output = Command::new("/bin/sh")
            .args([
                "-c",
                r#"[ -n "$INNER" ] || { trap '' HUP USR2; INNER=1 exec "$0" a_shell_tells; }"#,
            ])
            .arg(std::env::current_exe().unwrap())
            .output();
        assert!(output.unwrap().status.success());
    }
}
