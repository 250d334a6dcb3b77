//! The lock on a run's folder.
//!
//! It is held on a file, since a lock on a folder is not seen by other machines that share it over
//! NFS. The file goes when the run ends, and one that a killed run has left does no harm.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// It holds until it is dropped.
pub struct Lock {
    path: PathBuf,
    /// There is none where the file system takes no such file, or no locks.
    file: Option<File>,
}

impl Lock {
    /// The name of its file.
    pub const FILE: &str = "run.lock";

    /// Locks a folder, unless another process has. One that is being killed gets a moment to let go.
    pub fn take(folder: &Path) -> Option<Self> {
        let path = folder.join(Self::FILE);
        for _ in 0..20 {
            let options = || OpenOptions::new().write(true).clone();
            let is_plain = path.symlink_metadata().is_ok_and(|found| found.is_file());
            let file = if is_plain {
                options().open(&path)
            } else {
                options().create_new(true).open(&path)
            };
            match file.map(|file| (file.try_lock(), file)) {
                Ok((Ok(()), file)) if is_in_place(&file) => {
                    return Some(Self { path, file: Some(file) });
                }
                Ok((Ok(()) | Err(TryLockError::WouldBlock), _)) => {}
                // It has come or gone in between.
                Err(_) if path.is_file() != is_plain && !path.is_symlink() => {}
                _ => return Some(Self { path, file: None }),
            }
            std::thread::sleep(Duration::from_millis(25));
        }
        None
    }

    /// Whether it really keeps others out.
    pub(crate) fn is_held(&self) -> bool {
        self.file.is_some()
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.path));
    }
}

/// Whether its last holder has not removed the file.
fn is_in_place(file: &File) -> bool {
    #[cfg(unix)]
    return file.metadata().is_ok_and(|file| std::os::unix::fs::MetadataExt::nlink(&file) > 0);
    #[cfg(not(unix))]
    file.metadata().is_ok()
}
