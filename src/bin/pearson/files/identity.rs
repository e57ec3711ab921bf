//! Which file a name stands for.

use crate::failure::Failure;
use same_file::Handle;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The most symbolic links that are followed, as in Linux.
const MOST_LINKS: usize = 40;

/// The path, unless it stands for a standard stream.
pub(crate) fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| path.as_os_str() != "-")
}

/// Where a file is or would be, after any links, even one that dangles.
pub(super) fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return Ok(path) };
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) if path.as_os_str().to_string_lossy().ends_with('/') => return Ok(path),
            Err(_) => return Ok(fs::canonicalize(folder)?.join(name)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether a name, or a link on its way, stands for a file that is open already, perhaps for appending.
pub(super) fn is_descriptor(path: &Path) -> bool {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(std::path::absolute(path).ok(), follow).take(MOST_LINKS).any(|path| {
        let folder =
            path.parent().and_then(|folder| fs::canonicalize(folder).ok()).unwrap_or_default();
        folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
    })
}

/// Standard output or error, if it is this file. Opened anew, the file would have a position of its own, and
/// the stream's next writer would overwrite ours.
pub(super) fn standard_stream(path: &Path) -> Option<fs::File> {
    let file = regular_file(Some(path), Handle::stdout)?;
    let mut streams = [Handle::stdout(), Handle::stderr()].into_iter().flatten();
    streams.find(|stream| *stream == file)?.as_file().try_clone().ok()
}

/// The handle of a regular file. Nothing else needs checking: a pipe or a device can be both read and written, and may
/// block when it is opened.
fn regular_file(path: Option<&Path>, stream: fn() -> io::Result<Handle>) -> Option<Handle> {
    match named(path) {
        Some(path) => path.is_file().then(|| Handle::from_path(path).ok())?,
        None => stream()
            .ok()
            .filter(|handle| handle.as_file().metadata().is_ok_and(|file| file.is_file())),
    }
}

/// Refuses an output that is the input. `None` stands for the standard stream.
pub(crate) fn check_apart(input: Option<&Path>, output: Option<&Path>) -> Result<(), Failure> {
    let read = regular_file(input, Handle::stdin);
    if read.is_none() || read != regular_file(output, Handle::stdout) {
        return Ok(());
    }
    let name = named(output).map_or("standard output".into(), |path| path.display().to_string());
    Err(Failure::Usage(format!(
        "{name} is the same file as the input, which would be lost: write to another"
    )))
}

/// Refuses a further output that would take the place of the first.
pub(crate) fn check_distinct(first: Option<&Path>, further: &Path) -> Result<(), Failure> {
    let is_same = match (regular_file(first, Handle::stdout), named(first)) {
        (Some(first), _) => Some(first) == regular_file(Some(further), Handle::stdout),
        (None, Some(first)) => {
            !first.exists()
                && resolve(first)
                    .is_ok_and(|first| resolve(further).is_ok_and(|further| first == further))
        }
        (None, None) => false,
    };
    if is_same {
        Err(Failure::Usage(format!("{} is given for two outputs", further.display())))
    } else {
        Ok(())
    }
}
