// SPDX-License-Identifier: GPL-2.0

//! The way up from a directory: `..`, `PL` where it was relocated, or else the path table.

use core::ops::ControlFlow::{Break, Continue};

use super::{spent::Spent, Location, Volume};
use crate::format::{
    charset::Charset,
    error::{Cause, Result},
    iso9660::{Directory, DirectoryRecord, Entry, PathRecord, PathTable},
    limits, rrip,
    source::Source,
};

/// What a path table record counts for against the bytes that a climb may read.
const PATH_RECORD_BYTES: u64 = 32;

impl<C: Charset> Volume<C> {
    /// The position in the `CL` or `PL` field of a record.
    fn linked(
        &self,
        source: &mut impl Source,
        record: &DirectoryRecord,
        signature: &[u8; 2],
        spent: &mut Spent,
    ) -> Result<Option<u64>> {
        let Some(protocol) = &self.tree.protocol else {
            return Ok(None);
        };
        let block = protocol.for_each(source, protocol.area(record), |field| {
            spent.add(field.bytes.len() as u64);
            if field.signature == *signature && !field.foreign {
                return Break(rrip::linked_block(field));
            }
            Continue(())
        })?;
        Ok(block.transpose()?.map(|block| self.layout().bytes(block)))
    }

    /// The position of the parent that the directory at `start` names, and whether by `PL`.
    fn parent_of(
        &self,
        source: &mut impl Source,
        start: u64,
        spent: &mut Spent,
    ) -> Result<(u64, bool)> {
        spent.check(source, start)?;
        let (_, own) = Directory::open(source, start, self.layout())?;
        let parent = Directory::parent_record(source, &own, self.layout())?;
        let linked = match self.linked(source, &parent, b"PL", spent) {
            Err(error) if !error.may_pass() => None,
            linked => linked?,
        };
        let recorded = parent.data_start(self.layout());
        Ok((linked.unwrap_or(recorded), linked.is_some()))
    }

    /// Calls `step` with each directory from `start` up to the root, which is left out, and lets it
    /// name the next. Returns the number of steps.
    fn climb(
        &self,
        start: u64,
        mut step: impl FnMut(u64, &mut Spent) -> Result<u64>,
    ) -> Result<u32> {
        let (mut current, mut landmark) = (start, None);
        let mut spent = Spent::default();
        for depth in 0..=limits::DIRECTORY_DEPTH {
            if current == self.tree.root.start {
                return Ok(depth);
            }
            if landmark == Some(current) {
                return Err(Cause::DirectoryCycle.at(current));
            }
            if depth.is_power_of_two() {
                landmark = Some(current);
            }
            current = step(current, &mut spent)?;
        }
        Err(Cause::TooDeep.at(start))
    }

    /// How far below the root the directory at `start` is.
    pub(super) fn depth(&self, source: &mut impl Source, start: u64) -> Result<u32> {
        self.climb(start, |current, spent| {
            Ok(self.parent_of(source, current, spent)?.0)
        })
    }

    /// Fails if the directory that begins with `own` is above its entry at `location`.
    pub(super) fn refuse_cycle(
        &self,
        source: &mut impl Source,
        location: Location,
        own: &DirectoryRecord,
    ) -> Result<()> {
        let cycle = Cause::DirectoryCycle.at(own.position);
        if [location.directory, self.tree.root.start].contains(&own.position) {
            return Err(cycle);
        }
        match Directory::parent_record(source, own, self.layout()) {
            Ok(parent) if parent.data_start(self.layout()) == location.directory => return Ok(()),
            Err(error) if error.may_pass() => return Err(error),
            _ => {}
        }
        let climbed = self.climb(location.directory, |current, spent| {
            match self.parent_of(source, current, spent)?.0 {
                parent if parent == own.position => Err(cycle),
                parent => Ok(parent),
            }
        });
        match climbed {
            Err(error) if error == cycle || error.stops_work() => Err(error),
            // A wrong `..` alone does no harm on the way down.
            _ => Ok(()),
        }
    }

    /// The record that a relocated directory has where it was moved to.
    pub(super) fn relocated_record(
        &self,
        source: &mut impl Source,
        own: &DirectoryRecord,
    ) -> Result<Option<DirectoryRecord>> {
        let layout = self.layout();
        let parent = Directory::parent_record(source, own, layout)?;
        let (holder, _) = Directory::open(source, parent.data_start(layout), layout)?;
        let found = self.search(source, holder, &mut Spent::default(), |_, entry, _| {
            Ok(self.leads_to(entry, own.position))
        })?;
        Ok(found.map(|entry| entry.first))
    }

    fn leads_to(&self, entry: &Entry, start: u64) -> bool {
        entry.first.is_directory() && entry.first.data_start(self.layout()) == start
    }

    /// The entry that shows the directory at `start`, and the directory that holds it.
    pub(super) fn entry_of(
        &self,
        source: &mut impl Source,
        start: u64,
        spent: &mut Spent,
    ) -> Result<(Directory, Entry)> {
        let by_record = match self.parent_of(source, start, spent) {
            Ok((parent, _)) if parent == start => Err(Cause::NoParent.at(start)),
            named => named.and_then(|parent| self.entry_in(source, parent, start, spent)),
        };
        match by_record {
            // libisofs makes each `..` of its Joliet and ISO 9660:1999 trees lead to itself.
            Err(error) if !error.may_pass() => {
                let parent = self.parent_in_path_table(source, start, spent)?;
                self.entry_in(source, (parent.ok_or(error)?, false), start, spent)
            }
            found => found,
        }
    }

    /// The position of the parent that the path table names for the directory at `start`.
    fn parent_in_path_table(
        &self,
        source: &mut impl Source,
        start: u64,
        spent: &mut Spent,
    ) -> Result<Option<u64>> {
        let (layout, span) = (self.layout(), self.tree.descriptor.little_endian_path_table);
        let mut find = |wanted: &dyn Fn(u32, &PathRecord) -> bool| {
            source.will_read(span);
            let mut table = PathTable::new(span, false, layout);
            let mut number = 0_u32;
            while let Some(record) = table.next(source).transpose()? {
                number = number.saturating_add(1);
                if wanted(number, &record) {
                    return Ok(Some(record));
                }
                spent.add(PATH_RECORD_BYTES);
                spent.check(source, start)?;
            }
            Ok(None)
        };
        let Some(own) = find(&|_, record| layout.bytes(record.extent) == start)? else {
            return Ok(None);
        };
        let parent = find(&|number, _| number == u32::from(own.parent))?;
        Ok(parent.map(|parent| layout.bytes(parent.extent)))
    }

    fn entry_in(
        &self,
        source: &mut impl Source,
        (parent, is_relocated): (u64, bool),
        start: u64,
        spent: &mut Spent,
    ) -> Result<(Directory, Entry)> {
        let (parent, _) = Directory::open(source, parent, self.layout())?;
        let entry = self.search(source, parent, spent, |source, entry, spent| {
            let record = entry.describing_record();
            let leads_there = self.leads_to(entry, start)
                || (is_relocated && self.linked(source, record, b"CL", spent)? == Some(start));
            Ok(leads_there
                && self.is_on_this_volume(record)
                && self.is_shown(source, entry, spent)?)
        })?;
        let entry = entry.ok_or(Cause::StaleHandle.at(start))?;
        // Directories can overlap, so that each step of a climb searches the same records.
        spent.add(parent.offset_of(entry.first.position).into());
        Ok((parent, entry))
    }

    /// Fails unless entries lead from the root to the directory at `start`.
    pub(super) fn check_reachable(&self, source: &mut impl Source, start: u64) -> Result<()> {
        self.climb(start, |current, spent| {
            Ok(self.entry_of(source, current, spent)?.0.start)
        })?;
        Ok(())
    }
}
