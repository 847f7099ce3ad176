//! Names that many lines repeat, each stored once.

use std::collections::HashMap;

use crate::io::error::printable;

/// Numbers names from 0 in the order in which they first appear.
#[derive(Default)]
pub(super) struct Names {
    places: HashMap<Vec<u8>, u32>,
    names: Vec<String>,
}

impl Names {
    /// The number of `name`. Only a new name allocates.
    pub fn place(&mut self, name: &[u8]) -> u32 {
        if let Some(&place) = self.places.get(name) {
            return place;
        }
        let place = self.names.len() as u32;
        self.places.insert(name.to_vec(), place);
        self.names.push(printable(name));
        place
    }

    pub fn into_list(self) -> Vec<String> {
        self.names
    }
}
