//! Making a new file just like an old one: its owner, its permissions, and who else may use it.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// A file that no one else can open yet.
pub(super) fn create_private(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.read(true).write(true).create_new(true).open(path)
}

/// Gives `new` the owner, extended attributes and permissions of `old`. Fails if it cannot, as for another user's file.
#[cfg(target_os = "linux")]
pub(super) fn imitate(new: &File, old: &File, metadata: &Metadata) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
    use std::os::unix::fs::{MetadataExt, fchown};

    /// Linux's limit on the list of names, and on each value.
    const LONGEST: usize = 1 << 16;
    let (mut names, mut value) = (vec![0_u8; LONGEST], vec![0_u8; LONGEST]);
    fchown(new, Some(metadata.uid()), Some(metadata.gid()))?;
    // The folder may have handed down an access control list that the old file lacks.
    let _ = fremovexattr(new, "system.posix_acl_access");
    let length = match flistxattr(old, &mut names[..]) {
        Err(rustix::io::Errno::NOTSUP) => 0,
        length => length?,
    };
    for name in names[..length].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let length = fgetxattr(old, name, &mut value[..])?;
        fsetxattr(new, name, &value[..length], XattrFlags::empty())?;
    }
    new.set_permissions(metadata.permissions())
}

/// Always fails, since other systems keep their access control lists out of reach.
#[cfg(not(target_os = "linux"))]
pub(super) fn imitate(_: &File, _: &File, _: &Metadata) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
