//! Output files, which appear whole or not at all and on Unix are readable by their owner only.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;

use crate::failure::{Failure, Result};

/// A file under way, or the standard output. Dropping it leaves any earlier file as it was.
pub struct Output(Target);

enum Target {
    File(PathBuf, BufWriter<AtomicWriteFile>),
    Standard(BufWriter<io::Stdout>),
}

impl Output {
    pub fn standard() -> Self {
        Self(Target::Standard(BufWriter::new(io::stdout())))
    }

    /// Fails now if `path` could not be written later, or is one of the command's `inputs`.
    pub fn create(path: &Path, inputs: &[&Path]) -> Result<Self> {
        let refuse =
            |cause: &str| Failure::Usage(format!("cannot write {}: {cause}", path.display()));
        // A link is followed, so that it is the file behind it that gets replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.into());
        if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
            return Err(refuse("it is an input of this command"));
        }
        match path.metadata() {
            Ok(old) if !old.is_file() => return Err(refuse("it is not a regular file")),
            Ok(old) if old.permissions().readonly() => return Err(refuse("it is read-only")),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(refuse(&error.to_string()));
            }
            _ if path.to_string_lossy().ends_with(std::path::is_separator) => {
                return Err(refuse("it names a directory"));
            }
            _ => {}
        }
        let mut options = AtomicWriteFile::options();
        #[cfg(unix)]
        {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
            atomic_write_file::unix::OpenOptionsExt::preserve_mode(&mut options, false);
            atomic_write_file::unix::OpenOptionsExt::preserve_owner(&mut options, false);
        }
        let file = options.open(target).map_err(|error| refuse(&error.to_string()))?;
        Ok(Self(Target::File(path.into(), BufWriter::with_capacity(1 << 16, file))))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.0 {
            Target::File(path, file) => {
                file.write_all(bytes).map_err(|error| unwritable(path, &error))
            }
            Target::Standard(stdout) => stdout.write_all(bytes).map_err(unprintable),
        }
    }

    /// Puts everything on the disk, so that only the name is left to [`commit`](Self::commit).
    pub fn settle(&mut self) -> Result<()> {
        match &mut self.0 {
            Target::File(path, file) => file
                .flush()
                .and_then(|()| file.get_ref().sync_all())
                .map_err(|error| unwritable(path, &error)),
            Target::Standard(stdout) => stdout.flush().map_err(unprintable),
        }
    }

    pub fn commit(mut self) -> Result<()> {
        self.settle()?;
        let Target::File(path, file) = self.0 else { return Ok(()) };
        file.into_parts().0.commit().map_err(|error| unwritable(&path, &error))
    }
}

/// Comma-separated lines of a fixed number of cells.
pub struct Grid {
    columns: usize,
    filled: usize,
}

impl Grid {
    pub fn new(columns: usize) -> Self {
        Self { columns, filled: 0 }
    }

    /// Writes the next cell, and the comma or line end after it.
    pub fn write(&mut self, output: &mut Output, cell: &str) -> Result<()> {
        self.filled = (self.filled + 1) % self.columns;
        output.write(cell.as_bytes())?;
        output.write(if self.filled == 0 { b"\n" } else { b"," })
    }
}

pub fn unwritable(path: &Path, error: &io::Error) -> Failure {
    Failure::Other(format!("cannot write {}: {error}", path.display()))
}

fn unprintable(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ReaderGone,
        _ => unwritable("the standard output".as_ref(), &error),
    }
}

/// `prefix` and then `suffix`, whatever dots the prefix has.
pub fn suffixed(prefix: &Path, suffix: &str) -> PathBuf {
    let mut path = prefix.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}
