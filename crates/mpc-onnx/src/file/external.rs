//! Weights that lie in files beside the model.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use super::proto::Entry;

/// Where a model's other files may lie.
pub struct Folder {
    /// The folder of the path that was given, and that of the file behind it. They differ where a
    /// download cache links each of a model's files into one store.
    roots: [PathBuf; 2],
}

impl Folder {
    pub fn of(model: &Path) -> std::io::Result<Self> {
        let parent = |path: &Path| path.parent().unwrap_or(path).canonicalize();
        Ok(Self { roots: [parent(&std::path::absolute(model)?)?, parent(&model.canonicalize()?)?] })
    }

    /// The `len` bytes that a tensor's `entries` point to.
    pub fn read(&self, entries: &[Entry], len: usize) -> Result<Vec<u8>, String> {
        let entry = |key| entries.iter().find(|entry| entry.key == key).map(|entry| &entry.value);
        let number = |key| {
            let parsed = entry(key).map(|text| text.parse::<u64>()).transpose();
            parsed.map_err(|_| format!("the {key} of its values is not a number"))
        };
        let location = entry("location").ok_or("it names no file for its values")?;
        let offset = number("offset")?.unwrap_or(0);
        if let Some(stated) = number("length")?.filter(|&stated| stated != len as u64) {
            return Err(format!("its shape takes {len} bytes, but it claims {stated}"));
        }

        let path = self.resolve(location)?;
        let unreadable = |error| format!("its file {location:?} cannot be read: {error}");
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(format!("its file {location:?} is not a regular file"));
        }
        if metadata.len().saturating_sub(offset) < len as u64 {
            return Err(format!("its file {location:?} is cut short: copy it again"));
        }
        let mut file = File::open(&path).map_err(unreadable)?;
        let mut bytes = vec![0; len];
        file.seek(SeekFrom::Start(offset)).map_err(unreadable)?;
        file.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(bytes)
    }

    fn resolve(&self, location: &str) -> Result<PathBuf, String> {
        let outside = || {
            format!(
                "the path of its file, {location:?}, leaves the model's folder: save the model \
                 with its weights beside it"
            )
        };
        let descends = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if !Path::new(location).components().all(descends) {
            return Err(outside());
        }
        let path = self.roots[0].join(location).canonicalize().map_err(|error| {
            format!("its file {location:?} is missing ({error}): put it in the model's folder")
        })?;
        let inside = self.roots.iter().any(|root| path.starts_with(root));
        inside.then_some(path).ok_or_else(outside)
    }
}
