// SPDX-License-Identifier: GPL-2.0

//! Directories: their records, and the files that the records make up.

use super::{DirectoryRecord, Layout};
use crate::format::{
    error::{Cause, Error, Result},
    limits,
    source::{advance, rest_of_sector, sector_start, split, Source, Span},
    text::Name,
};

/// Writers split a file only when it is larger than this, so no later section lies below it.
const SMALLEST_FIRST_SECTION: u64 = 1 << 30;

/// The records of a directory (ECMA-119 6.8.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Directory {
    /// The position of the first record.
    pub start: u64,
    /// The size in bytes.
    pub size: u32,
}

impl Directory {
    /// Reads the directory at `start`. Also returns its record for itself, `.`.
    pub fn open(
        source: &mut impl Source,
        start: u64,
        layout: Layout,
    ) -> Result<(Self, DirectoryRecord)> {
        let not_a_directory = Cause::NotADirectory.at(start);
        let own = match DirectoryRecord::read(source, start, layout) {
            Ok(own) if own.is_dots() && start != 0 => own,
            Err(error) if error.cause != Cause::Record => return Err(error),
            _ => return Err(not_a_directory),
        };
        if own.size > limits::DIRECTORY_BYTES {
            return Err(Cause::DirectoryTooLarge.at(start));
        }
        let size = own.size;
        Ok((Self { start, size }, own))
    }

    /// Reads the record for the parent, `..`, which follows `own`.
    pub fn parent_record(
        source: &mut impl Source,
        own: &DirectoryRecord,
        layout: Layout,
    ) -> Result<DirectoryRecord> {
        match DirectoryRecord::read(source, own.end(), layout) {
            Ok(parent) if parent.is_dots() => Ok(parent),
            Err(error) if error.cause != Cause::Record => Err(error),
            _ => Err(Cause::NoParent.at(own.position)),
        }
    }

    /// The directory's bytes.
    pub fn span(self) -> Span {
        Span {
            start: self.start,
            length: self.size.into(),
        }
    }

    /// The offset of `position` in the directory.
    pub fn offset_of(self, position: u64) -> u32 {
        u32::try_from(position.saturating_sub(self.start)).unwrap_or(u32::MAX)
    }

    /// The records from the one at `offset` on.
    pub fn records(self, offset: u32, layout: Layout) -> Records {
        Records {
            position: self.span().skip(offset.into()).start,
            end: self.span().end(),
            layout,
        }
    }

    /// The entries from the one at `offset` on, where one is known to begin.
    pub fn entries(self, offset: u32, layout: Layout) -> Entries {
        Entries {
            records: self.records(offset, layout),
            wanted: 0,
            gap_reach: 0,
            unreported: None,
        }
    }

    /// The entries that begin at or after `offset`, which may be any number.
    pub fn entries_from(self, offset: u32, layout: Layout) -> Entries {
        // A sector begins with a record, and the sector before tells whether that continues a file.
        let wanted = self.span().skip(offset.into()).start;
        let resume = sector_start(split(wanted).0.saturating_sub(1));
        Entries {
            wanted,
            ..self.entries(self.offset_of(resume), layout)
        }
    }
}

/// A pass over the records of a directory. It goes on after an error, past what is lost.
#[derive(Clone, Copy, Debug)]
pub struct Records {
    position: u64,
    end: u64,
    layout: Layout,
}

impl Records {
    /// The next record.
    pub fn next(&mut self, source: &mut impl Source) -> Option<Result<DirectoryRecord>> {
        while self.position < self.end {
            let position = self.position;
            let next_sector = sector_start(split(position).0.saturating_add(1));
            let device_end = source.size();
            let bytes = match rest_of_sector(source, position) {
                Ok(bytes) => bytes,
                Err(error) => {
                    let the_rest_too = error.stops_work() || error.cause == Cause::BeyondDevice;
                    self.position = if the_rest_too { self.end } else { next_sector };
                    return Some(Err(error));
                }
            };
            if bytes.first() == Some(&0) {
                // Padding runs to the end of the sector, but some writers pad each logical block.
                self.position = advance(position | self.layout.bytes(1).saturating_sub(1), 1);
                continue;
            }
            let Some(record) = DirectoryRecord::frame(bytes) else {
                self.position = next_sector;
                let cut_short = next_sector > device_end;
                let cause = if cut_short {
                    Cause::BeyondDevice
                } else {
                    Cause::Record
                };
                return Some(Err(cause.at(position)));
            };
            self.position = advance(position, record.len());
            return Some(DirectoryRecord::parse(record, position, self.layout));
        }
        None
    }
}

/// A file or a subdirectory: one record, or one for each section of a file (ECMA-119 6.5.1).
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The first record.
    pub first: DirectoryRecord,
    /// The last record.
    pub last: DirectoryRecord,
    /// The number of records.
    pub sections: u32,
    /// The sum of the sections' sizes.
    pub size: u64,
    /// Why the records are not the whole file. Such a file has a name but cannot be opened.
    pub fault: Option<Error>,
}

impl Entry {
    /// The record whose system use area describes the file.
    pub fn describing_record(&self) -> &DirectoryRecord {
        if self.first.system_use().length == 0 {
            &self.last
        } else {
            &self.first
        }
    }
}

/// Where the search for the section after the record at `position` ends: with the next sector.
fn section_horizon(position: u64) -> u64 {
    sector_start(split(position).0.saturating_add(2))
}

/// A pass over the entries of a directory, without `.` and `..`. It goes on after an error.
#[derive(Clone, Copy, Debug)]
pub struct Entries {
    records: Records,
    /// Whatever lies before this position is read only to find where entries begin.
    wanted: u64,
    /// A record before this position may continue a file whose earlier records are lost.
    gap_reach: u64,
    /// The read error that cut the last entry short.
    unreported: Option<Error>,
}

impl Entries {
    /// The next entry.
    pub fn next(&mut self, source: &mut impl Source) -> Option<Result<Entry>> {
        loop {
            let unreported = self.unreported.take().map(Err);
            let first = match unreported.or_else(|| self.records.next(source))? {
                Ok(record) => record,
                Err(error) => {
                    self.gap_reach = section_horizon(error.position);
                    if self.records.position <= self.wanted && !error.stops_work() {
                        continue;
                    }
                    return Some(Err(error));
                }
            };
            let after_gap = first.position < core::mem::take(&mut self.gap_reach);
            if first.is_dots() {
                continue;
            }
            let mut entry = Entry {
                first,
                last: first,
                sections: 1,
                size: first.size.into(),
                fault: None,
            };
            if first.continues() {
                entry.fault = self.join_sections(source, &mut entry).err();
                // If the rest can be read after all, it looks like another file.
                self.unreported = entry.fault.filter(Error::may_pass);
            }
            // The lost records may have held this file's beginning, and nothing in a later section
            // says so. The end of a file must not pass for the whole.
            if after_gap && first.data_start(self.records.layout) >= SMALLEST_FIRST_SECTION {
                entry.fault = Some(Cause::Unreadable.at(first.position));
            }
            if first.position >= self.wanted {
                return Some(Ok(entry));
            }
        }
    }

    #[cold]
    fn join_sections(&mut self, source: &mut impl Source, entry: &mut Entry) -> Result<()> {
        let unfinished = Cause::UnfinishedSections.at(entry.first.position);
        let identifier = Name::from(entry.first.identifier(source)?);
        while entry.last.continues() {
            let mut ahead = self.records;
            ahead.end = ahead.end.min(section_horizon(entry.last.position));
            let next = ahead.next(source).ok_or(unfinished)??;
            if next.is_directory()
                || next.is_associated() != entry.first.is_associated()
                || next.identifier(source)? != identifier.bytes()
            {
                return Err(unfinished);
            }
            self.records.position = ahead.position;
            entry.last = next;
            entry.sections = entry.sections.saturating_add(1);
            entry.size = entry.size.saturating_add(next.size.into());
        }
        if entry.sections > limits::FILE_SECTIONS {
            return Err(Cause::TooManySections.at(entry.first.position));
        }
        Ok(())
    }
}
