// SPDX-License-Identifier: GPL-2.0

//! One pass over a record's fields that gathers all but its name and its link.

use core::ops::ControlFlow::{Break, Continue};

use super::Volume;
use crate::format::{
    aaip::{
        acl::{AclCheck, AclKind, AclReader, Item},
        AttributeReader, Value,
    },
    charset::Charset,
    error::{Cause, Error, Result},
    iso9660::DirectoryRecord,
    rrip::{self, DeviceNumber, PosixAttributes, Times},
    source::{Source, Span},
    susp::Field,
    zisofs::Compression,
};

/// What the system use fields of one record say.
#[derive(Clone, Copy, Default)]
pub(super) struct Description {
    pub(super) posix: Option<PosixAttributes>,
    pub(super) device: Option<DeviceNumber>,
    pub(super) times: Times,
    pub(super) child_link: Option<u32>,
    pub(super) is_relocated: bool,
    pub(super) sparse_size: Option<u64>,
    pub(super) compression: Option<Compression>,
    pub(super) list: ListSummary,
    /// What ended the walk early. The fields before it stand.
    pub(super) broken: Option<Error>,
}

/// What is known of an attribute list without keeping it.
#[derive(Clone, Copy, Default)]
pub(super) struct ListSummary {
    /// The record's fields, among which the list is.
    pub(super) fields: Span,
    pub(super) is_present: bool,
    pub(super) access: AclCheck,
    pub(super) default: AclCheck,
    /// Whether an ACL value was read to its end, so that later damage cannot be part of it.
    pub(super) acl_is_whole: bool,
    pub(super) acl_damage: Option<Cause>,
    pub(super) list_damage: Option<Cause>,
}

impl<C: Charset> Volume<C> {
    pub(super) fn describe(
        &self,
        source: &mut impl Source,
        record: &DirectoryRecord,
    ) -> Result<Description> {
        let mut description = Description::default();
        let Some(protocol) = &self.tree.protocol else {
            return Ok(description);
        };
        let fields = protocol.area(record);
        let mut list = AttributeReader::default();
        let mut acl = AclReader::default();
        let walked = protocol.for_each(source, fields, |field| {
            list.feed(field, |name, value| {
                if name.is_acl() {
                    description.list.add_acl(&mut acl, value);
                }
            });
            description.add(field).err().map_or(Continue(()), Break)
        });
        match walked {
            Ok(None) => {}
            Ok(Some(error)) => return Err(error),
            // The root is read once, and a disc must not stay unmounted for one bad sector.
            Err(error) if error.may_pass() && record.position != self.tree.root.start => {
                return Err(error)
            }
            Err(error) if error.stops_work() => return Err(error),
            Err(error) => description.broken = Some(error),
        }
        description.list.fields = fields;
        description.list.is_present = list.is_present() || description.broken.is_some();
        description.list.list_damage = (!list.is_whole()).then_some(Cause::AttributeList);
        Ok(description)
    }
}

impl Description {
    fn add(&mut self, field: &Field<'_>) -> Result<()> {
        match &field.signature {
            _ if field.foreign => {}
            b"PX" if self.posix.is_none() => self.posix = Some(PosixAttributes::parse(field)?),
            b"PN" => self.device = Some(DeviceNumber::parse(field)?),
            b"TF" => self.times.add(field),
            b"CL" => self.child_link = Some(rrip::linked_block(field)?),
            b"RE" => self.is_relocated = true,
            b"SF" => self.sparse_size = Some(rrip::sparse_size(field)?),
            b"ZF" | b"Z2" => self.compression = Some(Compression::parse(field)?),
            _ => {}
        }
        Ok(())
    }
}

impl ListSummary {
    fn add_acl(&mut self, reader: &mut AclReader, value: Value<'_>) {
        self.acl_is_whole = matches!(value, Value::End);
        match value {
            Value::Bytes(bytes) => reader.feed(bytes, |item| match item {
                Item::Entry(AclKind::Access, entry) => self.access.add(entry),
                Item::Entry(AclKind::Default, entry) => self.default.add(entry),
                Item::TranslationByte(_) | Item::TranslationEnd => {}
            }),
            Value::End => self.acl_damage = self.acl_damage.or(reader.finish().err()),
        }
    }
}
