// SPDX-License-Identifier: GPL-2.0

//! A file as a mount shows it.

use super::{Attributes, File, NodeId};
use crate::format::{
    error::Error,
    iso9660::{Directory, Timestamp},
    rrip::{DeviceNumber, FileType},
    source::Span,
};

/// Where an entry is. With the root, both numbers are those of its own record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    /// The position of the directory that holds the entry.
    pub directory: u64,
    /// The offset of the entry in that directory.
    pub offset: u32,
}

/// All that is known of a file, with the mount options applied.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// Which inode the file is.
    pub id: NodeId,
    /// The entry that it was found by.
    pub location: Location,
    /// Its type.
    pub file_type: FileType,
    /// The permission bits, with set-user-ID, set-group-ID and sticky.
    pub permissions: u16,
    /// The owner.
    pub uid: u32,
    /// The group.
    pub gid: u32,
    /// The number of links; at least 1.
    pub links: u32,
    /// The size in bytes; below 2<sup>63</sup>.
    pub size: u64,
    /// The bytes that it takes on the disc.
    pub stored_size: u64,
    /// The last access.
    pub accessed: Timestamp,
    /// The last change of its data.
    pub modified: Timestamp,
    /// The last change of its attributes.
    pub changed: Timestamp,
    /// Its creation, if that is recorded.
    pub created: Option<Timestamp>,
    /// What it holds.
    pub content: Content,
    /// Its extended attributes and ACLs.
    pub attributes: Attributes,
    /// Damage that may have cost it attributes. Unless ACLs are off, only its owner has access.
    pub damage: Option<Error>,
}

/// What a file holds.
#[derive(Clone, Copy, Debug)]
pub enum Content {
    /// Entries.
    Directory(Directory),
    /// Data.
    File(File),
    /// A path.
    Link(Link),
    /// The number of a device; zeros for a FIFO or a socket.
    Special(DeviceNumber),
    /// Data or entries that cannot be read, for this reason.
    Unavailable(Error),
}

/// A symbolic link, for [`Volume::read_link`](super::Volume::read_link).
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub(super) fields: Span,
    /// How far below the root its directory is; known only if the link leads through `VOLROOT`.
    pub(super) depth: Option<u32>,
}
