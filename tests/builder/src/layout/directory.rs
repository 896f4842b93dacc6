// SPDX-License-Identifier: GPL-2.0

//! Writes one tree. Each directory follows everything in it.

use super::space::Space;
use crate::node::Content;
use crate::record::{self, Extent};
use crate::susp::{self, Field};
use crate::{both16, both32, flag, offset, put, rrip, utf16};
use crate::{Data, Kind, Node, Place, Tree, Volume, SECTOR};

/// The longest record that has an even length.
const RECORD: usize = 254;

pub(super) struct TreeWriter<'a> {
    pub volume: &'a Volume,
    pub tree: &'a Tree,
    pub index: usize,
    pub rehearsed: &'a [Place],
    pub places: &'a mut Vec<Place>,
    pub space: &'a mut Space,
}

/// A directory's records so far. Empty sectors take no memory.
#[derive(Default)]
struct Listing(Data);

impl Listing {
    /// Appends a record, which never crosses a sector (6.8.1.1), and gives its offset.
    fn push(&mut self, record: Vec<u8>) -> u64 {
        if self.0.size as usize % SECTOR + record.len() > SECTOR {
            self.leave_empty(0);
        }
        let at = self.0.size;
        self.0.size += record.len() as u32;
        self.0.pieces.push((at, record));
        at.into()
    }

    fn leave_empty(&mut self, sectors: usize) {
        self.0.size = self.0.size.next_multiple_of(SECTOR as u32) + (sectors * SECTOR) as u32;
    }
}

impl TreeWriter<'_> {
    pub fn write(mut self) {
        let root = self.new_place(Vec::new(), vec![0]);
        self.directory(&self.tree.root, root, (&self.tree.root, root));
        self.places[root].record = self.places[root].extent;
    }

    fn new_place(&mut self, path: Vec<u8>, id: Vec<u8>) -> usize {
        self.places.push(Place {
            tree: self.index,
            path,
            id,
            ..Place::default()
        });
        self.places.len() - 1
    }

    fn settle(&mut self, place: usize, extent: Extent) {
        self.places[place].first = extent;
        self.places[place].extent = u64::from(extent.block) * self.volume.block_size as u64;
    }

    fn rehearsed(&self, place: usize) -> Extent {
        self.rehearsed
            .get(place)
            .map_or_else(Extent::default, |place| place.first)
    }

    fn extent_of(&self, path: &str) -> Extent {
        let named = |place: &Place| place.tree == self.index && place.path == path.as_bytes();
        let place = self.rehearsed.iter().position(named);
        assert!(
            place.is_some() || self.rehearsed.is_empty(),
            "no node has the path {path:?}"
        );
        self.rehearsed(place.unwrap_or(0))
    }

    fn directory(&mut self, node: &Node, place: usize, parent: (&Node, usize)) -> Extent {
        let Content::Children(children) = &node.content else {
            panic!("not a directory")
        };
        let mut listing = Listing::default();
        for record in self.dots(node, place, parent) {
            listing.push(record);
        }
        let mut offsets = Vec::new();
        for (number, child) in children.iter().enumerate() {
            if let Content::EmptySectors(count) = child.content {
                listing.leave_empty(count);
                continue;
            }
            let mut path = self.places[place].path.clone();
            path.extend((!path.is_empty()).then_some(b'/'));
            path.extend(&child.name);
            let child_place = self.new_place(path, self.identifier(child, number));
            let records = self.entry(child, child_place, (node, place));
            let at: Vec<_> = records
                .into_iter()
                .map(|record| listing.push(record))
                .collect();
            offsets.push((child_place, at[0]));
        }
        listing.leave_empty(0);
        let extent = self.space.store_extent(node, &listing.0, true);
        self.settle(place, extent);
        let start = self.places[place].extent
            + u64::from(extent.xar_blocks) * self.volume.block_size as u64;
        for (child, offset) in offsets {
            self.places[child].record = start + offset;
        }
        extent
    }

    fn identifier(&self, node: &Node, number: usize) -> Vec<u8> {
        let version = if node.flags & flag::DIRECTORY == 0 {
            ".;1"
        } else {
            ""
        };
        let name = match self.tree.rock_ridge {
            Some(_) => format!("N{number:07}{version}").into_bytes(),
            None => node.name.clone(),
        };
        node.id.clone().unwrap_or_else(|| match self.tree.kind {
            Kind::Joliet(_) => utf16(&String::from_utf8_lossy(&name)),
            _ => name,
        })
    }

    /// The `.` and `..` records.
    fn dots(&mut self, node: &Node, place: usize, parent: (&Node, usize)) -> [Vec<u8>; 2] {
        let (mut own, mut parents) = (Vec::new(), Vec::new());
        if let Some(rock_ridge) = &self.tree.rock_ridge {
            let skipped = Field::Raw(rock_ridge.skipped.clone());
            let is_root = place == parent.1;
            own.extend((!is_root || rock_ridge.skipped_in_root).then(|| skipped.clone()));
            own.extend(is_root.then(|| susp::sp(rock_ridge.skipped.len() as u8)));
            let announced = || {
                rock_ridge
                    .extensions
                    .iter()
                    .copied()
                    .map(susp::er)
                    .collect()
            };
            own.extend(node.dot_fields(is_root.then(announced)));
            parents.push(skipped);
            parents.extend(parent.0.attributes());
            parents.extend(node.moved_from.as_deref().map(rrip::pl));
        }
        let (dot, areas) = self.record(node, &[0], self.rehearsed(place), 0, own);
        self.places[place].areas = areas;
        [
            dot,
            self.record(parent.0, &[1], self.rehearsed(parent.1), 0, parents)
                .0,
        ]
    }

    /// Writes what `node` holds, and gives its records.
    fn entry(&mut self, node: &Node, place: usize, parent: (&Node, usize)) -> Vec<Vec<u8>> {
        let extents = match &node.content {
            Content::Sections(sections) => {
                let store = |data| {
                    if sections.len() > 1 {
                        self.space.skip_block();
                    }
                    self.space.store_extent(node, data, false)
                };
                sections.iter().map(store).collect()
            }
            Content::Alias(path) => vec![self.extent_of(path)],
            Content::Children(_) | Content::EmptySectors(_) => {
                self.places[parent.1].subdirectories.push(place);
                vec![self.directory(node, place, parent)]
            }
        };
        self.settle(place, extents[0]);

        let rock_ridge = self.tree.rock_ridge.as_ref();
        let mut fields = Vec::from_iter(rock_ridge.map(|r| Field::Raw(r.skipped.clone())));
        fields.extend(node.entry_fields(rock_ridge.is_some()));
        let id = self.places[place].id.clone();
        let mut records = Vec::new();
        for (number, extent) in (1..).zip(&extents) {
            let is_last = number == extents.len();
            let more = if is_last { 0 } else { flag::MULTI_EXTENT };
            let (mut record, areas) = self.record(node, &id, *extent, more, fields.clone());
            if number == 1 {
                self.places[place].areas = areas;
            }
            for (at, bytes) in node.patches.iter().filter(|_| is_last) {
                put(&mut record, *at, bytes);
            }
            records.push(record);
        }
        records
    }

    /// One record, and the addresses of the continuation areas written for it.
    fn record(
        &mut self,
        node: &Node,
        id: &[u8],
        extent: Extent,
        more: u8,
        fields: Vec<Field>,
    ) -> (Vec<u8>, Vec<u64>) {
        let block = self.volume.block_size;
        let mut record = record::head(
            id,
            extent,
            node.date,
            node.flags | more,
            self.volume.high_sierra,
        );
        let (unit, gap) = node.interleave.unwrap_or_default();
        put(&mut record, offset::UNIT, &[unit, gap]);
        put(&mut record, offset::VOLUME, &both16(self.volume.set.1));

        // Each area names the next, so the last is written first.
        let mut areas = susp::divide(fields, RECORD - record.len(), block);
        let (mut next, mut addresses) = (None, Vec::new());
        while let Some(area) = areas.pop() {
            let bytes = susp::bytes(area.into_iter().map(|field| match field {
                Field::Ce => next.take().expect("a Break follows each Ce"),
                Field::Link(signature, path) => {
                    Field::new(&signature, &both32(self.extent_of(&path).block))
                }
                raw => raw,
            }));
            if areas.is_empty() {
                record.extend(bytes);
            } else {
                let at = self.space.store_area(&bytes);
                next = Some(susp::ce(
                    (at / block as u64) as u32,
                    (at % block as u64) as u32,
                    bytes.len() as u32,
                ));
                addresses.push(at);
            }
        }
        addresses.reverse();
        record.resize(record.len().next_multiple_of(2), 0);
        record[offset::LENGTH] = record.len() as u8;
        (record, addresses)
    }
}
