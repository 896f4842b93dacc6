// SPDX-License-Identifier: GPL-2.0

//! File handles, which name a file without a path and outlive the mount.
//!
//! Clients store them, so this format must be read for ever. In 32-bit words:
//!
//! | Words | Content |
//! | --- | --- |
//! | 0 | A checksum of the other words and of the volume's label, dates and root |
//! | 1, 2 | The inode number, low word first |
//! | 3, 4 | The entry: its directory's position / 512 × 2<sup>28</sup> + its offset there |
//! | 5, 6 | The parent's entry, in a handle that has one |

use super::{spent::Spent, Location, Node, NodeId, Volume};
use crate::format::{
    charset::Charset,
    digest::Digest,
    error::{Cause, Result},
    iso9660::Directory,
    limits,
    source::Source,
};

const OFFSET_BITS: u32 = 28;
const _: () = assert!(limits::DIRECTORY_BYTES <= 1 << OFFSET_BITS);

/// What a file handle says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle {
    /// The inode number.
    pub number: u64,
    /// An entry of the file.
    pub location: Location,
    /// The entry of a directory that holds the file.
    pub parent: Option<Location>,
}

impl Handle {
    /// The words of a handle without a parent.
    pub const WORDS: usize = 5;

    /// The words of a handle with a parent.
    pub const WORDS_WITH_PARENT: usize = 7;

    /// The handle of the directory whose entry is at `location`.
    pub fn of_directory(location: Location) -> Self {
        let position = location.directory.saturating_add(location.offset.into());
        Self {
            number: NodeId::of_record(position).number,
            location,
            parent: None,
        }
    }
}

fn pack(location: Location) -> u64 {
    ((location.directory >> 9) << OFFSET_BITS) | u64::from(location.offset)
}

fn unpack(packed: u64) -> Location {
    Location {
        directory: (packed >> OFFSET_BITS) << 9,
        offset: (packed % (1 << OFFSET_BITS)) as u32,
    }
}

impl<C: Charset> Volume<C> {
    /// The words of a handle, and how many of them count.
    pub fn encode_handle(&self, handle: &Handle) -> ([u32; Handle::WORDS_WITH_PARENT], usize) {
        let numbers = [
            handle.number,
            pack(handle.location),
            handle.parent.map_or(0, pack),
        ];
        let mut check = Digest::new(self.stamp, 0);
        numbers.iter().for_each(|number| check.number(*number));
        let [[a, b], [c, d], [e, f]] = numbers.map(|it| [it as u32, (it >> 32) as u32]);
        let count = match handle.parent {
            Some(_) => Handle::WORDS_WITH_PARENT,
            None => Handle::WORDS,
        };
        ([check.finish() as u32, a, b, c, d, e, f], count)
    }

    /// Reads a handle of exactly these words. `None` if it was not made for this tree.
    pub fn decode_handle(&self, words: &[u32]) -> Option<Handle> {
        let number = |low: &u32, high: &u32| u64::from(*low) | (u64::from(*high) << 32);
        let ([_, a, b, c, d], rest) = words.split_first_chunk()?;
        let handle = Handle {
            number: number(a, b),
            location: unpack(number(c, d)),
            parent: rest.first_chunk().map(|[e, f]| unpack(number(e, f))),
        };
        let (expected, count) = self.encode_handle(&handle);
        (expected.get(..count) == Some(words)).then_some(handle)
    }

    /// The file that a handle names.
    ///
    /// The checksum is no secret, and a file's data or an older session can look like a directory.
    /// So the entry must be one that lookups from the root lead to.
    pub fn resolve(&self, source: &mut impl Source, handle: &Handle) -> Result<Node> {
        let stale = Cause::StaleHandle.at(handle.location.directory);
        match self.node_at(source, handle.location) {
            Ok(node) if node.id.number == handle.number => Ok(node),
            Err(error) if error.may_pass() => Err(error),
            _ => Err(stale),
        }
    }

    fn node_at(&self, source: &mut impl Source, location: Location) -> Result<Node> {
        if location == self.root_location() {
            return self.root(source);
        }
        self.check_reachable(source, location.directory)?;
        let (directory, _) = Directory::open(source, location.directory, self.layout())?;
        let entry = self.entry_at(source, directory, location.offset)?;
        let entry = entry.ok_or(Cause::StaleHandle.at(location.directory))?;
        self.node(source, directory, &entry)
    }

    /// The directory that holds the entry at `location`.
    pub fn parent(&self, source: &mut impl Source, location: Location) -> Result<Node> {
        if location.directory == self.tree.root.start {
            return self.root(source);
        }
        let (grandparent, entry) =
            self.entry_of(source, location.directory, &mut Spent::default())?;
        self.check_reachable(source, grandparent.start)?;
        self.node(source, grandparent, &entry)
    }
}
