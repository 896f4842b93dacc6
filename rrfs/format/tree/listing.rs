// SPDX-License-Identifier: GPL-2.0

//! Listing a directory, from any point.

use super::{spent::Spent, IndexRef, NodeId, Volume};
use crate::format::{
    charset::Charset,
    error::{Cause, Errno, Error, Result},
    iso9660::{Directory, Entry},
    limits,
    rrip::FileType,
    source::Source,
    text::Name,
};

/// A point in a listing: an offset in the directory, and whether entries before it were lost.
///
/// Any number is a valid cursor, 0 is the start, and those that are handed out are well below
/// 2<sup>31</sup>.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor(pub u32);

impl Cursor {
    const LOST_TO_DAMAGE: u32 = 1 << 29;
    const LOST_TO_DEVICE: u32 = 1 << 30;
    const LOST: u32 = Self::LOST_TO_DAMAGE | Self::LOST_TO_DEVICE;

    fn offset(self) -> u32 {
        self.0 & !Self::LOST
    }

    fn move_to(&mut self, offset: u32) {
        self.0 = (self.0 & Self::LOST) | offset;
    }

    fn note(&mut self, error: Error) {
        self.0 |= match error.errno() {
            Errno::Io => Self::LOST_TO_DEVICE,
            _ => Self::LOST_TO_DAMAGE,
        };
    }

    fn loss(self) -> Option<Cause> {
        match self.0 & Self::LOST {
            0 => None,
            Self::LOST_TO_DAMAGE => Some(Cause::Record),
            _ => Some(Cause::Unreadable),
        }
    }
}

// An offset, even that of the end of a record that overhangs the directory, leaves the flags free.
const _: () = assert!(limits::DIRECTORY_BYTES <= Cursor::LOST_TO_DAMAGE / 2);

/// An entry as it is listed.
#[derive(Clone, Copy, Debug)]
pub struct Listed<'a> {
    /// The name that finds the entry.
    pub name: &'a [u8],
    /// The inode number.
    pub number: u64,
    /// The file's type.
    pub file_type: FileType,
    /// The entry, for [`Volume::node`].
    pub entry: &'a Entry,
    /// The cursor that resumes at this entry.
    pub cursor: Cursor,
}

impl<C: Charset> Volume<C> {
    /// Hands the entries from `cursor` on to `take`, until it declines one. `.` and `..` are not
    /// among them. `cursor` is left after the last entry taken.
    ///
    /// Damage does not end a listing. The entries that can be read come first, and the call that
    /// reaches the end fails, as does each one after it.
    pub fn list(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: Option<&IndexRef<'_>>,
        cursor: &mut Cursor,
        mut take: impl FnMut(&Listed<'_>) -> bool,
    ) -> Result<()> {
        // No listing has led this far, so the flags mean nothing.
        if cursor.offset() > directory.size.saturating_add(u8::MAX.into()) {
            return Ok(());
        }
        let mut lost = index.and_then(|index| index.damage());
        let mut name = Name::default();
        if cursor.offset() < directory.size {
            source.will_read(directory.span().skip(cursor.offset().into()));
            let mut entries = directory.entries_from(cursor.offset(), self.layout());
            while let Some(entry) = entries.next(source) {
                let identified = entry.and_then(|entry| {
                    let identity = self.identify(source, directory, index, &entry, &mut name)?;
                    Ok(identity.map(|identity| (entry, identity)))
                });
                match identified {
                    Ok(None) => {}
                    Ok(Some((entry, (number, file_type)))) => {
                        cursor.move_to(directory.offset_of(entry.first.position));
                        if !take(&Listed {
                            name: name.bytes(),
                            number,
                            file_type,
                            entry: &entry,
                            cursor: *cursor,
                        }) {
                            return Ok(());
                        }
                        cursor.move_to(directory.offset_of(entry.last.end()));
                    }
                    Err(error) if error.stops_work() => return Err(error),
                    Err(error) => {
                        cursor.note(error);
                        lost.get_or_insert(error);
                    }
                }
            }
            cursor.move_to(directory.size);
        }
        match cursor.loss() {
            Some(cause) => Err(lost.unwrap_or(cause.at(directory.start))),
            None => Ok(()),
        }
    }

    /// The listed name, the inode number and the type of an entry that is shown.
    fn identify(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: Option<&IndexRef<'_>>,
        entry: &Entry,
        name: &mut Name,
    ) -> Result<Option<(u64, FileType)>> {
        let Some(summary) = self.read_name(source, entry, name, &mut Spent::default())? else {
            return Ok(None);
        };
        let asked = (name, summary.name_is_usable);
        self.settle_name(source, directory, index, entry, asked)?;
        let mut id = NodeId::of_record(entry.first.position);
        if summary.may_be_linked {
            match self.node(source, directory, entry) {
                Ok(node) => id = node.id,
                Err(error) if error.stops_work() => return Err(error),
                // A damaged file is listed all the same.
                Err(_) => {}
            }
        }
        Ok(Some((id.number, summary.file_type)))
    }
}
