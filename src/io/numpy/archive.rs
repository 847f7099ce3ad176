//! The arrays in an `.npz` file.

use std::io::Cursor;

use zip::ZipArchive;

use super::array::Array;
use crate::io::error::Fault;
use crate::io::stream;

pub(super) struct Archive {
    zip: ZipArchive<Cursor<Vec<u8>>>,
    /// The bytes of the file, which limit how far its members may expand.
    packed: u64,
}

impl Archive {
    pub fn open(bytes: Vec<u8>) -> Result<Self, Fault> {
        let damaged = |cause| Fault::new(format!("the .npz archive is damaged: {cause}"));
        Ok(Self {
            packed: bytes.len() as u64,
            zip: ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?,
        })
    }

    pub fn count(&self) -> usize {
        self.zip.len()
    }

    pub fn is_spreadsheet(&self) -> bool {
        self.zip.index_for_name("[Content_Types].xml").is_some()
    }

    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    pub fn array(&mut self, name: &str) -> Result<Array, Fault> {
        let index = self.zip.index_for_name(&format!("{name}.npy"));
        let index =
            index.ok_or_else(|| Fault::new(format!("the archive lacks the array `{name}`")))?;
        self.array_at(index)
            .map_err(|fault| Fault::new(format!("array `{name}`: {}", fault.cause)))
    }

    pub fn array_at(&mut self, index: usize) -> Result<Array, Fault> {
        let member = self.zip.by_index(index).map_err(Fault::new)?;
        Array::read(&mut stream::guard(Box::new(member), self.packed))
    }
}
