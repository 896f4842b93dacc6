// SPDX-License-Identifier: GPL-2.0

//! Extended attributes and ACLs, under the names that Linux gives them.

use core::ops::ControlFlow::{self, Break, Continue};

use super::{description::ListSummary, Volume};
use crate::format::{
    aaip::{
        acl::{self, AclCheck, AclEntry, AclKind, AclReader, Item, Tag, Translation},
        AttributeName, AttributeReader, Value,
    },
    charset::Charset,
    error::{Cause, Result},
    limits,
    rrip::FileType,
    source::{Source, Span},
    text::Text,
};

/// An ACL of just these entries says no more than the mode, and Linux shows none.
const MODE_ENTRIES: u16 = 3;

/// The namespaces of the attributes that a mount shows. No other name on a disc can be reached, so
/// none can pose as an ACL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Namespace {
    /// `user.`
    User,
    /// `trusted.`
    Trusted,
    /// `security.`
    Security,
    /// `isofs.` on the disc, which is read as `system.isofs.` and never listed.
    Isofs,
}

impl Namespace {
    fn recorded_prefix(self) -> &'static [u8] {
        match self {
            Self::User => b"user.",
            Self::Trusted => b"trusted.",
            Self::Security => b"security.",
            Self::Isofs => b"isofs.",
        }
    }

    /// Splits a name as it is recorded, such as `isofs.cs`.
    pub fn of_recorded(name: &[u8]) -> Option<(Self, &[u8])> {
        [Self::User, Self::Trusted, Self::Security, Self::Isofs]
            .into_iter()
            .find_map(|it| Some((it, name.strip_prefix(it.recorded_prefix())?)))
            .filter(|(_, rest)| !rest.is_empty())
    }
}

/// Where a file's attributes are, and which ACLs count.
#[derive(Clone, Copy, Debug)]
pub struct Attributes {
    /// The position and the length of the record's fields; the length is 0 without a list.
    position: u64,
    length: u8,
    file_type: FileType,
    permissions: u16,
    access_entries: u16,
    default_entries: u16,
}

impl Attributes {
    pub(super) fn new(list: &ListSummary, file_type: FileType) -> Self {
        let length = if list.is_present {
            list.fields.length
        } else {
            0
        };
        Self {
            position: list.fields.start,
            length: length as u8,
            file_type,
            permissions: 0,
            access_entries: 0,
            default_entries: 0,
        }
    }

    /// Each ACL is given as its permission bits and its length.
    pub(super) fn set_acls(
        &mut self,
        access: Option<(u16, u16)>,
        default: Option<(u16, u16)>,
        permissions: u16,
    ) {
        let access = access.filter(|(_, entries)| *entries > MODE_ENTRIES);
        let default = default.filter(|_| self.file_type == FileType::Directory);
        self.access_entries = access.map_or(0, |(_, entries)| entries);
        self.default_entries = default.map_or(0, |(_, entries)| entries);
        self.permissions = permissions;
    }

    /// Whether there is nothing to read.
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    /// The room that [`Volume::acl`] needs; 0 if there is no such ACL.
    pub fn acl_entries(&self, kind: AclKind) -> usize {
        match kind {
            AclKind::Access => self.access_entries.into(),
            AclKind::Default => self.default_entries.into(),
        }
    }
}

impl<C: Charset> Volume<C> {
    /// Visits the values of a list as they are recorded, until `visit` breaks. Fails at the end of
    /// a damaged list.
    pub fn for_each_attribute<B>(
        &self,
        source: &mut impl Source,
        attributes: &Attributes,
        mut visit: impl FnMut(&AttributeName, Value<'_>) -> ControlFlow<B>,
    ) -> Result<Option<B>> {
        let (Some(protocol), false) = (&self.tree.protocol, attributes.is_empty()) else {
            return Ok(None);
        };
        let fields = Span {
            start: attributes.position,
            length: attributes.length.into(),
        };
        let mut list = AttributeReader::default();
        let outcome = protocol.for_each(source, fields, |field| {
            let mut flow = Continue(());
            list.feed(field, |name, value| {
                if flow.is_continue() {
                    flow = visit(name, value);
                }
            });
            flow
        })?;
        if outcome.is_none() && !list.is_whole() {
            return Err(Cause::AttributeList.at(fields.start));
        }
        Ok(outcome)
    }

    /// The length of the first attribute with this recorded name. `out` gets as much as it holds.
    pub fn recorded_attribute(
        &self,
        source: &mut impl Source,
        attributes: &Attributes,
        wanted: &[u8],
        out: &mut [u8],
    ) -> Result<Option<usize>> {
        self.first_value(source, attributes, out, |name| name == wanted)
    }

    fn first_value(
        &self,
        source: &mut impl Source,
        attributes: &Attributes,
        out: &mut [u8],
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Result<Option<usize>> {
        let mut text = Text::new(out);
        self.for_each_attribute(source, attributes, |name, value| match value {
            _ if !name.get().is_some_and(&is_wanted) => Continue(()),
            Value::Bytes(bytes) => {
                text.push(bytes);
                Continue(())
            }
            Value::End => Break(text.length()),
        })
    }

    /// As getxattr(2): the length of an attribute's value. `out` gets as much as it holds.
    pub fn attribute(
        &self,
        source: &mut impl Source,
        attributes: &Attributes,
        wanted: (Namespace, &[u8]),
        out: &mut [u8],
    ) -> Result<Option<usize>> {
        let is_wanted = |name: &[u8]| Namespace::of_recorded(name) == Some(wanted);
        match self.first_value(source, attributes, out, is_wanted) {
            Ok(Some(length)) if length > limits::ATTRIBUTE_BYTES => {
                Err(Cause::AttributeTooLarge.at(attributes.position))
            }
            // An error here would keep even the owner from running the file.
            Err(error) if !error.may_pass() && wanted == (Namespace::Security, b"capability") => {
                Ok(None)
            }
            outcome => outcome,
        }
    }

    /// As listxattr(2): the length of the list of names, each ended by a NUL. `out` gets as much as
    /// it holds.
    pub fn list_attributes(
        &self,
        source: &mut impl Source,
        attributes: &Attributes,
        show_trusted: bool,
        out: &mut [u8],
    ) -> Result<usize> {
        let mut list = Text::new(out);
        if attributes.access_entries > 0 {
            list.push(b"system.posix_acl_access\0");
        }
        if attributes.default_entries > 0 {
            list.push(b"system.posix_acl_default\0");
        }
        let show_user = matches!(
            attributes.file_type,
            FileType::Regular | FileType::Directory | FileType::Socket
        );
        self.for_each_attribute::<()>(source, attributes, |name, value| {
            if let (Value::End, Some(name)) = (value, name.get()) {
                let is_shown = match Namespace::of_recorded(name) {
                    Some((Namespace::User, _)) => show_user,
                    Some((Namespace::Trusted, _)) => show_trusted,
                    Some((Namespace::Security, _)) => true,
                    Some((Namespace::Isofs, _)) | None => false,
                };
                if is_shown {
                    list.push(name);
                    list.push(b"\0");
                }
            }
            Continue(())
        })?;
        if list.length() > limits::ATTRIBUTE_BYTES {
            return Err(Cause::AttributeListTooLarge.at(attributes.position));
        }
        Ok(list.length())
    }

    /// Visits what the ACL values hold. Damage elsewhere in the list is of no concern.
    fn for_each_acl_item(
        &self,
        source: &mut impl Source,
        attributes: &Attributes,
        mut visit: impl FnMut(Item),
    ) -> Result<()> {
        let mut reader = AclReader::default();
        let mut outcome = Ok(());
        let walked = self.for_each_attribute::<()>(source, attributes, |name, value| {
            match value {
                _ if !name.is_acl() => {}
                Value::Bytes(bytes) => reader.feed(bytes, &mut visit),
                Value::End => outcome = outcome.and(reader.finish()),
            }
            Continue(())
        });
        match walked {
            Err(error) if error.may_pass() => Err(error),
            _ => outcome.map_err(|cause| cause.at(attributes.position)),
        }
    }

    /// Reads an ACL, sorted for Linux, into `room` of [`Attributes::acl_entries`].
    pub fn acl<'a>(
        &self,
        source: &mut impl Source,
        attributes: &Attributes,
        kind: AclKind,
        room: &'a mut [AclEntry],
    ) -> Result<&'a [AclEntry]> {
        if attributes.acl_entries(kind) == 0 {
            return Ok(&[]);
        }
        let mut count = 0_usize;
        // This is a second reading, so what was checked when the node was loaded proves nothing.
        let mut check = AclCheck::default();
        self.for_each_acl_item(source, attributes, |item| match item {
            Item::Entry(of, entry) if of == kind => {
                if let Some(slot) = room.get_mut(count) {
                    *slot = entry;
                }
                count = count.saturating_add(1);
                check.add(entry);
            }
            _ => {}
        })?;
        if count != attributes.acl_entries(kind) || count != room.len() || check.finish().is_err() {
            return Err(Cause::Changed.at(attributes.position));
        }
        let count = acl::normalize(room);
        let entries = room.get_mut(..count).unwrap_or_default();
        if kind == AclKind::Access {
            // Where the mode and the ACL disagree, only what both allow is allowed.
            for entry in entries.iter_mut() {
                let allowed = match entry.tag {
                    Tag::Owner => attributes.permissions >> 6,
                    Tag::Mask => attributes.permissions >> 3,
                    Tag::Other => attributes.permissions,
                    _ => continue,
                };
                entry.permissions &= allowed as u8;
            }
        }
        Ok(entries)
    }

    /// Visits the `TRANSLATE` entries, which are in the root's list. One that is malformed or does
    /// not fit into `room` is passed as `None`.
    pub fn for_each_translation(
        &self,
        source: &mut impl Source,
        room: &mut [u8],
        mut visit: impl FnMut(Option<Translation<'_>>),
    ) -> Result<()> {
        let root = self.root(source)?;
        let mut qualifier = Text::new(room);
        self.for_each_acl_item(source, &root.attributes, |item| match item {
            Item::TranslationByte(byte) => qualifier.push(&[byte]),
            Item::TranslationEnd => {
                visit(Translation::parse(qualifier.bytes()).filter(|_| !qualifier.overflowed()));
                qualifier.truncate(0);
            }
            Item::Entry(..) => {}
        })?;
        root.damage.map_or(Ok(()), Err)
    }
}
