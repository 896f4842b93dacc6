// SPDX-License-Identifier: GPL-2.0

//! Which entries are one inode, and what its number is.
//!
//! Numbers are part of file handles, so the way they are made must never change.

use core::ops::ControlFlow::Continue;

use super::{description::Description, Content, Node, Volume};
use crate::format::{
    aaip::{AttributeReader, Value},
    charset::Charset,
    component::{ComponentReader, Piece, CONTINUE},
    digest::Digest,
    error::Result,
    source::{Source, Span},
};

/// A record has more than 2<sup>5</sup> bytes, so its position without these bits is still unique.
const RECORD_SHIFT: u32 = 5;

/// Marks the number of a file with several names. The bits above it are left for overlayfs.
const SHARED: u64 = 1 << 59;

/// The identity of an inode. It depends on the disc alone, not on what was looked up first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId {
    /// The inode number.
    pub number: u64,
    /// Keeps two files apart if their numbers collide.
    pub check: u64,
}

impl NodeId {
    /// The identity of a file whose only name is the record at `position`.
    pub(super) fn of_record(position: u64) -> Self {
        Self {
            number: position >> RECORD_SHIFT,
            check: position,
        }
    }

    /// Directories can overlap, and at each depth a link through `VOLROOT` has another target.
    pub(super) fn at_depth(self, depth: u32) -> Self {
        let check = self.check ^ u64::from(depth).reverse_bits();
        Self { check, ..self }
    }
}

/// Two digests of the same bytes: one for the number and one for the check.
struct Fingerprint([Digest; 2]);

impl Fingerprint {
    fn bytes(&mut self, bytes: &[u8]) {
        self.0.iter_mut().for_each(|digest| digest.bytes(bytes));
    }

    fn numbers(&mut self, numbers: &[u64]) {
        numbers.iter().for_each(|it| self.bytes(&it.to_le_bytes()));
    }
}

impl<C: Charset> Volume<C> {
    /// The identity of a file that may have several names: a digest of all that they must share.
    ///
    /// Data are the same if they are in the same place. Without data, only a serial number shows
    /// that two records are one file.
    pub(super) fn shared_id(
        &self,
        source: &mut impl Source,
        node: &Node,
        description: &Description,
    ) -> Result<Option<NodeId>> {
        let Some(posix) = description.posix.filter(|posix| posix.links > 1) else {
            return Ok(None);
        };
        let mut print = Fingerprint([Digest::new(0, 0), Digest::new(0, 1)]);
        match node.content {
            _ if node.damage.is_some() => return Ok(None),
            Content::File(file) if node.stored_size > 0 => {
                let compression = file.compression.map_or([0; 4], |it| {
                    let [first, second] = it.algorithm;
                    [first, second, it.header_words, it.block_shift]
                });
                print.bytes(&compression);
                print.numbers(&[file.sections.into()]);
                self.for_each_section(source, &file, |_, section| {
                    let (unit, period) = section.interleave();
                    let size = section.size;
                    print.numbers(&[section.start, size.into(), unit.into(), period.into()]);
                })?;
            }
            _ if posix.serial == 0 => return Ok(None),
            Content::File(_) => print.numbers(&[posix.serial.into()]),
            Content::Link(link) => {
                print.numbers(&[posix.serial.into(), link.depth.unwrap_or(0).into()]);
            }
            Content::Special(device) => {
                print.numbers(&[posix.serial, device.major, device.minor].map(u64::from));
            }
            Content::Directory(_) | Content::Unavailable(_) => return Ok(None),
        }
        // The time of access is left out: reading one name can change it before the next is read.
        print.numbers(&[posix.mode, posix.links, posix.uid, posix.gid].map(u64::from));
        for time in [node.modified, node.changed] {
            print.numbers(&[time.seconds as u64, time.nanoseconds.into()]);
        }
        print.numbers(&[node.size]);
        if description.list.is_present || matches!(node.content, Content::Link(_)) {
            self.add_components(source, description.list.fields, &mut print)?;
        }
        let [number, check] = print.0.map(|digest| digest.finish());
        let number = (number % SHARED) | SHARED;
        Ok(Some(NodeId { number, check }))
    }

    /// Adds the link and the attributes, however they are cut into records and fields.
    fn add_components(
        &self,
        source: &mut impl Source,
        fields: Span,
        print: &mut Fingerprint,
    ) -> Result<()> {
        let Some(protocol) = &self.tree.protocol else {
            return Ok(());
        };
        let mut link = ComponentReader::default();
        let mut list = AttributeReader::default();
        let mut length = 0_u64;
        let mut add = |value: Value<'_>| match value {
            Value::Bytes(bytes) => {
                length = length.saturating_add(bytes.len() as u64);
                print.bytes(bytes);
            }
            Value::End => print.numbers(&[core::mem::take(&mut length)]),
        };
        protocol.for_each::<()>(source, fields, |field| {
            if let (b"SL", [_, area @ ..], false) = (&field.signature, field.data, field.foreign) {
                link.feed(area, |piece| match piece {
                    Piece::Record(0 | CONTINUE) => {}
                    Piece::Record(flags) => add(Value::Bytes(&[0, flags])),
                    Piece::Bytes(bytes) => add(Value::Bytes(bytes)),
                    Piece::End => add(Value::End),
                });
            }
            list.feed(field, |name, value| {
                add(value);
                if let Value::End = value {
                    add(Value::Bytes(&[name.is_acl().into()]));
                    add(Value::Bytes(name.get().unwrap_or_default()));
                    add(Value::End);
                }
            });
            Continue(())
        })?;
        Ok(())
    }
}
