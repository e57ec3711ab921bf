//! A new file that takes the place of an old one only when it is whole.

use super::identity::{is_descriptor, resolve, standard_stream};
use super::likeness::{create_private, imitate};
use crate::interrupt;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

pub(super) struct Replacement {
    temporary: TempPath,
    path: PathBuf,
    /// The old file, if no other can be made just like it. It then gets the new one's bytes.
    irreplaceable: Option<File>,
}

impl Replacement {
    /// A new file beside the real one. Devices, pipes and files that are open already are written directly.
    pub(super) fn begin(path: &Path) -> io::Result<(File, Option<Self>)> {
        let mut old = None;
        if let Ok(metadata) = fs::metadata(path) {
            let is_open = is_descriptor(path);
            if let Some(stream) = is_open.then(|| standard_stream(path)).flatten() {
                return Ok((stream, None));
            }
            // This fails for a file that the user may not write, which renaming alone would not respect.
            let file = File::options().write(true).append(is_open).open(path)?;
            if is_open || !metadata.is_file() {
                return Ok((file, None));
            }
            old = Some((file, metadata));
        }
        let (path, mut registered) = (resolve(path)?, interrupt::temporary_files());
        let create =
            |path: &Path| if old.is_some() { create_private(path) } else { File::create_new(path) };
        let make_in =
            |folder: &Path| tempfile::Builder::new().prefix(".pearson-").make_in(folder, create);
        let beside = make_in(path.parent().unwrap_or(&path));
        // A file may be writable though its folder is not.
        let is_elsewhere = old.is_some()
            && beside.as_ref().is_err_and(|error| error.kind() == ErrorKind::PermissionDenied);
        let (file, temporary) =
            if is_elsewhere { make_in(&std::env::temp_dir()) } else { beside }?.into_parts();
        registered.push(temporary.to_path_buf());
        let irreplaceable =
            old.filter(|(old, metadata)| is_elsewhere || imitate(&file, old, metadata).is_err());
        Ok((file, Some(Self { temporary, path, irreplaceable: irreplaceable.map(|old| old.0) })))
    }

    pub(super) fn commit(self, mut file: &File) -> io::Result<()> {
        file.sync_all()?;
        let Some(mut old) = self.irreplaceable else {
            self.temporary.persist(&self.path)?;
            return self.path.parent().map_or(Ok(()), sync_folder);
        };
        let _signals_wait = interrupt::temporary_files();
        file.rewind()?;
        let copied = io::copy(&mut file, &mut old).and_then(|length| old.set_len(length));
        copied.and_then(|()| old.sync_all()).or_else(|error| {
            let whole = self.temporary.keep()?;
            Err(io::Error::new(
                error.kind(),
                format!("{error}; the whole output is in {}", whole.display()),
            ))
        })
    }
}

/// A new name lasts only once its folder is synced. Not every system or user can ask for that.
fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder).and_then(|folder| folder.sync_all()).or_else(|error| match error.kind() {
        ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        kind => Err(io::Error::new(
            kind,
            format!("it may not outlast a crash, since its folder could not be synced: {error}"),
        )),
    })
}
