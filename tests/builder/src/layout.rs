// SPDX-License-Identifier: GPL-2.0

//! Turns a described volume into an image.

mod directory;
mod space;

use crate::record::Extent;
use crate::{both32, descriptor, Descriptor, Image, Volume, SECTOR};
use directory::TreeWriter;
use space::Space;

/// Where a node lies in the image. Addresses are in bytes.
#[derive(Clone, Debug, Default)]
pub struct Place {
    /// The index of its tree's descriptor.
    pub tree: usize,
    /// The names of the nodes from the root down, with `/` between; empty for the root.
    pub path: Vec<u8>,
    /// Its first record in its parent; for the root, its `.`.
    pub record: u64,
    /// The continuation areas of that record.
    pub areas: Vec<u64>,
    /// Its first extent.
    pub extent: u64,
    pub(crate) first: Extent,
    pub(crate) id: Vec<u8>,
    /// Indices of places.
    pub(crate) subdirectories: Vec<usize>,
}

/// An image with the place of every node.
pub struct Layout {
    pub image: Image,
    pub places: Vec<Place>,
}

impl Layout {
    /// The place of the first node with this path.
    pub fn place(&self, path: &str) -> &Place {
        let place = self
            .places
            .iter()
            .find(|place| place.path == path.as_bytes());
        place.unwrap_or_else(|| panic!("no node has the path {path:?}"))
    }
}

/// Writes `volume`, taking addresses that are not yet known from `rehearsed`.
pub(crate) fn write(volume: &Volume, rehearsed: &[Place]) -> Layout {
    let first = volume.start + 16;
    let mut space = Space::new(
        volume,
        first + volume.descriptors.len() as u64 + 1 + volume.gap,
    );
    let mut places = Vec::new();
    let mut written = Vec::new();
    for (index, descriptor) in volume.descriptors.iter().enumerate() {
        let Descriptor::Tree(tree) = descriptor else {
            continue;
        };
        let root = places.len();
        TreeWriter {
            volume,
            tree,
            index,
            rehearsed,
            places: &mut places,
            space: &mut space,
        }
        .write();
        let table =
            |big_endian| space.store(&descriptor::path_table(volume, &places, root, big_endian));
        written.push((places[root].first, [false, true].map(table)));
    }

    let mut image = space.finish();
    let blocks = (image.size() / volume.block_size as u64)
        .try_into()
        .unwrap_or(u32::MAX);
    let mut written = written.into_iter();
    let mut sectors: Vec<Vec<u8>> = Vec::new();
    for descriptor in volume.descriptors.iter().chain([&Descriptor::Other(255)]) {
        sectors.push(match descriptor {
            Descriptor::Tree(tree) => {
                let (root, tables) = written.next().expect("each tree was written");
                descriptor::describe(volume, tree.kind, root, tables, blocks)
            }
            Descriptor::Copy(index) => sectors[*index].clone(),
            Descriptor::Other(kind) => descriptor::blank(volume, *kind),
        });
    }
    for (number, sector) in (first..).zip(sectors) {
        let at = number * SECTOR as u64;
        image.write(at, &sector);
        if volume.high_sierra {
            image.write(at, &both32((at / volume.block_size as u64) as u32));
        }
    }
    Layout { image, places }
}
