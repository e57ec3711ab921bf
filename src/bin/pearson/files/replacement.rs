//! A new file that takes the place of an old one only when it is whole.

use super::identity::resolve;
use crate::interrupt;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// These name a file that is open already, perhaps for appending.
const DESCRIPTORS: [&str; 4] = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];

pub(super) struct Replacement {
    temporary: TempPath,
    path: PathBuf,
}

impl Replacement {
    /// A new file beside the real one. Devices and pipes are written directly.
    pub(super) fn begin(path: &Path) -> io::Result<(File, Option<Self>)> {
        let old = fs::metadata(path).ok();
        if let Some(old) = &old {
            let is_open = DESCRIPTORS.iter().any(|folder| path.starts_with(folder));
            // This fails for a file that the user may not write, which renaming alone would not respect.
            let file = File::options().write(true).append(is_open).open(path)?;
            if is_open || !old.is_file() {
                return Ok((file, None));
            }
        }
        let (path, mut registered) = (resolve(path)?, interrupt::temporary_files());
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".pearson-")
            .make_in(path.parent().unwrap_or(&path), |path| create_like(path, old.as_ref()))?
            .into_parts();
        registered.push(temporary.to_path_buf());
        if let Some(old) = old {
            file.set_permissions(old.permissions())?;
        }
        Ok((file, Some(Self { temporary, path })))
    }

    pub(super) fn commit(self, file: &File) -> io::Result<()> {
        file.sync_all()?;
        self.temporary.persist(&self.path)?;
        // The new name lasts only once its folder is synced. Not every system can do that.
        let _ = self.path.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }
}

/// A file that no one else can open before it has the old one's owner and permissions.
#[cfg(unix)]
fn create_like(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
    let Some(old) = old else { return File::create_new(path) };
    let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
    // Only root may give a file away.
    let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(&file, None, Some(old.gid())));
    Ok(file)
}

#[cfg(not(unix))]
fn create_like(path: &Path, _: Option<&Metadata>) -> io::Result<File> {
    File::create_new(path)
}
