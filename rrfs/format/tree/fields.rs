// SPDX-License-Identifier: GPL-2.0

//! The system use fields of a file section as they are recorded (RRIP 5.2.1).

use core::{num::NonZeroU32, ops::ControlFlow::Continue};

use super::{Location, Volume};
use crate::format::{
    aaip,
    charset::Charset,
    error::{Cause, Result},
    iso9660::{Directory, DirectoryRecord},
    source::Source,
    text::Text,
};

impl<C: Charset> Volume<C> {
    /// The record of a section, or else of the last, of the entry at `location`. `None` if the file
    /// has fewer sections.
    pub fn section_record(
        &self,
        source: &mut impl Source,
        location: Location,
        section: Option<NonZeroU32>,
    ) -> Result<Option<DirectoryRecord>> {
        let (directory, mut record) = Directory::open(source, location.directory, self.layout())?;
        if location == self.root_location() {
            return Ok(section.is_none_or(|it| it.get() == 1).then_some(record));
        }
        let changed = Cause::Changed.at(directory.start);
        let entry = self.entry_at(source, directory, location.offset)?;
        let sections = entry.ok_or(changed)?.sections;
        let wanted = section.map_or(sections, NonZeroU32::get);
        if wanted > sections {
            return Ok(None);
        }
        let mut records = directory.records(location.offset, self.layout());
        for _ in 0..wanted {
            record = records.next(source).ok_or(changed)??;
        }
        if !self.is_on_this_volume(&record) {
            return Err(Cause::OtherVolume.at(record.position));
        }
        Ok(Some(record))
    }

    /// The length of a record's fields, with those in its continuation areas. `out` gets as much as
    /// it holds. Unless `show_trusted`, what may be a `trusted.` attribute is zeroed, and in an `out`
    /// that is too short that is everything.
    pub fn fields(
        &self,
        source: &mut impl Source,
        record: &DirectoryRecord,
        show_trusted: bool,
        out: &mut [u8],
    ) -> Result<usize> {
        let Some(protocol) = &self.tree.protocol else {
            return Ok(0);
        };
        let mut copy = Text::new(out);
        let mut is_suspect = false;
        protocol.for_each::<()>(source, protocol.area(record), |field| {
            is_suspect |= field.foreign && matches!(&field.signature, b"AL" | b"AA");
            copy.push(field.bytes);
            Continue(())
        })?;
        match (show_trusted, copy.overflowed()) {
            (true, _) => {}
            // Without its end, a list cannot be judged.
            (false, true) => copy.bytes_mut().fill(0),
            (false, false) => aaip::conceal(copy.bytes_mut(), is_suspect),
        }
        Ok(copy.length())
    }
}
