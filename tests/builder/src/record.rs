// SPDX-License-Identifier: GPL-2.0

//! Directory records (ECMA-119 9.1) and extended attribute records (9.5).

use crate::{both16, both32, put, Date};

/// File flags (9.1.6).
pub mod flag {
    pub const HIDDEN: u8 = 1;
    pub const DIRECTORY: u8 = 2;
    pub const ASSOCIATED: u8 = 4;
    /// The extended attribute record gives an owner, a group and permissions.
    pub const PROTECTION: u8 = 16;
    pub const MULTI_EXTENT: u8 = 128;
}

/// Where the fields of a directory record lie.
pub mod offset {
    pub const LENGTH: usize = 0;
    pub const XAR_LENGTH: usize = 1;
    pub const EXTENT: usize = 2;
    pub const SIZE: usize = 10;
    pub const DATE: usize = 18;
    pub const FLAGS: usize = 25;
    pub const UNIT: usize = 26;
    pub const GAP: usize = 27;
    pub const VOLUME: usize = 28;
    pub const ID_LENGTH: usize = 32;
    pub const ID: usize = 33;
}

/// Where a file section or a directory lies.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub block: u32,
    pub xar_blocks: u8,
    pub size: u32,
}

/// A directory record up to its system use area.
pub(crate) fn head(id: &[u8], extent: Extent, date: Date, flags: u8, high_sierra: bool) -> Vec<u8> {
    let mut record = vec![0; (offset::ID + id.len()).next_multiple_of(2)];
    record[offset::LENGTH] = record.len() as u8;
    record[offset::XAR_LENGTH] = extent.xar_blocks;
    put(&mut record, offset::EXTENT, &both32(extent.block));
    put(&mut record, offset::SIZE, &both32(extent.size));
    put(&mut record, offset::DATE, &date.short());
    // High Sierra has no time zone, and its flags take that byte.
    record[offset::FLAGS - usize::from(high_sierra)] = flags;
    put(&mut record, offset::VOLUME, &both16(1));
    record[offset::ID_LENGTH] = id.len() as u8;
    put(&mut record, offset::ID, id);
    record
}

/// An extended attribute record.
#[derive(Clone, Copy, Debug)]
pub struct Xar {
    /// Its length in logical blocks.
    pub blocks: u8,
    pub owner: u16,
    pub group: u16,
    /// The read and execute bits of a POSIX mode.
    pub mode: u16,
    pub created: Date,
    pub modified: Date,
}

impl Default for Xar {
    fn default() -> Self {
        let (created, modified) = (Date::UNSET, Date::UNSET);
        Self {
            blocks: 1,
            owner: 0,
            group: 0,
            mode: 0o555,
            created,
            modified,
        }
    }
}

impl Xar {
    pub(crate) fn bytes(&self) -> Vec<u8> {
        // A clear bit grants. From the lowest come the system's, owner's, group's and others'
        // four, and the first byte holds the high half, as the BSD kernels read it.
        let rights = [
            (0o400, 4),
            (0o100, 6),
            (0o40, 8),
            (0o10, 10),
            (0o4, 12),
            (0o1, 14),
        ];
        let granted = rights.iter().filter(|(bit, _)| self.mode & bit != 0);
        let permissions = granted.fold(0xfffau16, |bits, (_, position)| bits & !(1 << position));
        let dates = [self.created, self.modified, Date::UNSET, Date::UNSET];
        let mut record = vec![0; 250];
        put(&mut record, 0, &both16(self.owner));
        put(&mut record, 4, &both16(self.group));
        put(&mut record, 8, &permissions.to_be_bytes());
        put(&mut record, 10, &dates.map(Date::long).concat());
        record[180] = 1;
        record
    }
}
