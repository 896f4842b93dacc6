// SPDX-License-Identifier: GPL-2.0

//! Attribute lists and ACLs (AAIP 2.0).

use crate::rrip::PAYLOAD;
use crate::susp::{self, Field};

/// The extension identifier in ER.
pub const ID: &str = "AAIP_0200";

/// The component records of a list of names and values.
pub fn list(pairs: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let components = pairs
        .iter()
        .flat_map(|(name, value)| [name.as_ref(), value.as_ref()]);
    components
        .flat_map(|bytes| susp::component(bytes, 255))
        .collect()
}

/// The AL fields of a list of names and values. Component records straddle fields.
pub fn attributes(pairs: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Vec<Field> {
    susp::continued(b"AL", &list(pairs), PAYLOAD)
}

/// An ACL entry. The last number holds read, write and execute as 4, 2 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Acl {
    Owner(u8),
    User(u32, u8),
    OwningGroup(u8),
    Group(u32, u8),
    Mask(u8),
    Other(u8),
    /// The entries after it belong to the default ACL.
    Switch,
}

impl Acl {
    pub fn bytes(self) -> Vec<u8> {
        let numbered = |flags: u8, id: u32| {
            let zeros = (id.leading_zeros() as usize / 8).min(3);
            qualified(flags, &id.to_be_bytes()[zeros..], 127)
        };
        match self {
            Self::Owner(rights) => vec![0x10 | rights],
            Self::OwningGroup(rights) => vec![0x30 | rights],
            Self::Mask(rights) => vec![0x50 | rights],
            Self::Other(rights) => vec![0x60 | rights],
            Self::Switch => vec![0x81],
            Self::User(id, rights) => numbered(0xa0 | rights, id),
            Self::Group(id, rights) => numbered(0xc0 | rights, id),
        }
    }
}

/// The value of the attribute with the empty name.
pub fn acl_value(entries: &[Acl]) -> Vec<u8> {
    entries.iter().flat_map(|entry| entry.bytes()).collect()
}

/// The AL fields of a list that holds only ACLs.
pub fn acl(entries: &[Acl]) -> Vec<Field> {
    attributes(&[("", acl_value(entries))])
}

/// An ACL entry with a qualifier, in records of at most `step` bytes.
pub fn qualified(flags: u8, qualifier: &[u8], step: usize) -> Vec<u8> {
    let mut entry = vec![flags | 0x08];
    for (more, piece) in susp::pieces(qualifier, step) {
        entry.push((more << 7) | piece.len() as u8);
        entry.extend(piece);
    }
    entry
}

/// A TRANSLATE entry. Role 0 is a user and 1 a group.
pub fn translate(role: u8, id: u32, name: &[u8]) -> Vec<u8> {
    qualified(0, &[&[role], &crate::both32(id)[..], name].concat(), 127)
}
