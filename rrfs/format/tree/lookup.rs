// SPDX-License-Identifier: GPL-2.0

//! Finding an entry by its name, and giving each entry a name that finds it (RRIP 3.3).
//!
//! The first entry that asks for a usable name gets it. Any other is listed as `NAME~OFFSET`,
//! with its offset in the directory in hexadecimal, and `-1`, `-2` and so on after that for as
//! long as an entry asks for the result.

use super::{name::Comparison, spent::Spent, IndexRef, Volume};
use crate::format::{
    charset::Charset,
    error::{Cause, Result},
    iso9660::{Directory, Entry},
    limits,
    source::{Source, Watched},
    text::{Name, Text},
};

impl<C: Charset> Volume<C> {
    /// The entry that is listed as `name`, or else the first whose name differs from it only in
    /// what the mount ignores.
    ///
    /// If there is none but part of the directory is lost, that is an error and not an absence.
    pub fn lookup(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: Option<&IndexRef<'_>>,
        name: &[u8],
    ) -> Result<Option<Entry>> {
        self.lookup_spelling(source, directory, index, name, &mut None)
    }

    /// As [`lookup`](Self::lookup). If the entry is listed under another spelling, `listed` gets it.
    pub fn lookup_spelling(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: Option<&IndexRef<'_>>,
        name: &[u8],
        listed: &mut Option<Name>,
    ) -> Result<Option<Entry>> {
        let exact = self.find(source, directory, index, (name, Comparison::Exact));
        if settle(exact)?.is_some() {
            return exact;
        }
        // Whether an entry needs a substitute depends on others, which may be unreadable for now.
        let mut watched = Watched {
            source,
            failure: None,
        };
        if let Some(entry) = self.find_substitute(&mut watched, directory, index, name)? {
            return Ok(Some(entry));
        }
        let exact = watched.failure.map_or(exact, Err);
        // An entry that could not be read just now may have this very name.
        if exact.is_err_and(|error| error.may_pass()) {
            return exact;
        }
        if self.folds_names() && name.len() <= limits::NAME_BYTES {
            let mut folded = Name::from(name);
            self.fold(&mut folded);
            let wanted = (folded.bytes(), Comparison::Folded);
            if let Some(entry) = self.find(source, directory, index, wanted)? {
                // The first of its kind is also the first with its own name, and so keeps it.
                let listed = listed.insert(folded);
                let summary = self.read_name(source, &entry, listed, &mut Spent::default())?;
                let mut again = *listed;
                self.fold(&mut again);
                if again != folded || !summary.is_some_and(|it| it.name_is_usable) {
                    return Err(Cause::Changed.at(entry.first.position));
                }
                return Ok(Some(entry));
            }
        }
        if name.len() > limits::RECORDED_NAME_BYTES {
            return Err(Cause::NameTooLong.at(directory.start));
        }
        exact
    }

    /// The entry that begins at `offset`, if there is one and it is shown.
    pub fn entry_at(
        &self,
        source: &mut impl Source,
        directory: Directory,
        offset: u32,
    ) -> Result<Option<Entry>> {
        let entry = directory.entries_from(offset, self.layout()).next(source);
        let Some(entry) = entry.transpose()? else {
            return Ok(None);
        };
        let is_shown = directory.offset_of(entry.first.position) == offset
            && self.is_shown(source, &entry, &mut Spent::default())?;
        Ok(is_shown.then_some(entry))
    }

    pub(super) fn is_shown(
        &self,
        source: &mut impl Source,
        entry: &Entry,
        spent: &mut Spent,
    ) -> Result<bool> {
        let summary = self.read_name(source, entry, &mut Name::default(), spent)?;
        Ok(summary.is_some())
    }

    fn find(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: Option<&IndexRef<'_>>,
        (name, comparison): (&[u8], Comparison),
    ) -> Result<Option<Entry>> {
        if let Some(index) = index {
            return self.find_indexed(source, directory, index, (name, comparison));
        }
        self.search(
            source,
            directory,
            &mut Spent::default(),
            |source, entry, spent| self.asks_for(source, entry, (name, comparison), spent),
        )
    }

    /// The first entry that is `wanted`. Fails if there is none but entries are lost.
    pub(super) fn search<S: Source>(
        &self,
        source: &mut S,
        directory: Directory,
        spent: &mut Spent,
        mut wanted: impl FnMut(&mut S, &Entry, &mut Spent) -> Result<bool>,
    ) -> Result<Option<Entry>> {
        source.will_read(directory.span());
        let mut entries = directory.entries(0, self.layout());
        let mut outcome = Ok(None);
        while let Some(entry) = entries.next(source) {
            spent.check(source, directory.start)?;
            match entry.and_then(|entry| Ok(wanted(source, &entry, spent)?.then_some(entry))) {
                Ok(None) => {}
                Err(error) if !error.stops_work() => {
                    if outcome.is_ok() || error.may_pass() {
                        outcome = Err(error);
                    }
                }
                last => return last,
            }
        }
        outcome
    }

    fn find_substitute(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: Option<&IndexRef<'_>>,
        name: &[u8],
    ) -> Result<Option<Entry>> {
        let Some(offset) = substitute_offset(name).filter(|offset| *offset < directory.size) else {
            return Ok(None);
        };
        let entry = match self.entry_at(source, directory, offset) {
            Err(error) if !error.may_pass() => None,
            entry => entry?,
        };
        let Some(entry) = entry else {
            return Ok(None);
        };
        let mut listed = Name::default();
        if let Some(summary) = self.read_name(source, &entry, &mut listed, &mut Spent::default())? {
            let asked = (&mut listed, summary.name_is_usable);
            self.settle_name(source, directory, index, &entry, asked)?;
        }
        Ok((listed.bytes() == name).then_some(entry))
    }

    /// Turns the name that `entry` asks for into the one under which it is listed.
    pub(super) fn settle_name(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: Option<&IndexRef<'_>>,
        entry: &Entry,
        (name, is_usable): (&mut Name, bool),
    ) -> Result<()> {
        let mut holder = |name: &Name| {
            settle(self.find(source, directory, index, (name.bytes(), Comparison::Exact)))
        };
        if is_usable
            && (index.is_some_and(|index| !index.has_duplicates())
                || holder(name)?.is_none_or(|first| first.first.position == entry.first.position))
        {
            return Ok(());
        }

        for byte in name.bytes_mut() {
            if matches!(byte, 0 | b'/') {
                *byte = b'_';
            }
        }
        let offset = directory.offset_of(entry.first.position);
        // Each try but the last is some entry's name, so the entries bound the tries.
        for attempt in 0..=limits::DIRECTORY_ENTRIES {
            let mut suffix = Text::<[u8; 20]>::default();
            suffix.push_fmt(format_args!("~{offset:x}"));
            if attempt > 0 {
                suffix.push_fmt(format_args!("-{attempt}"));
            }
            shorten(
                name,
                limits::RECORDED_NAME_BYTES.saturating_sub(suffix.length()),
            );
            let stem = name.length();
            name.push(suffix.bytes());
            if holder(name)?.is_none() {
                return Ok(());
            }
            name.truncate(stem);
        }
        Err(Cause::TooManyEntries.at(directory.start))
    }
}

/// Lost entries cannot be listed or found, so they hold no name against the others.
fn settle(found: Result<Option<Entry>>) -> Result<Option<Entry>> {
    match found {
        Err(error) if !error.stops_work() => Ok(None),
        found => found,
    }
}

/// Cuts a name to at most `length` bytes, between two characters if it is in UTF-8.
fn shorten(name: &mut Name, length: usize) {
    let continues = |at: &usize| name.bytes().get(*at).is_some_and(|byte| byte >> 6 == 0b10);
    let boundary = (length.saturating_sub(3)..=length).rfind(|at| !continues(at));
    name.truncate(boundary.unwrap_or(length));
}

/// The offset in what may be a substitute name.
fn substitute_offset(name: &[u8]) -> Option<u32> {
    let tilde = name.iter().rposition(|byte| *byte == b'~')?;
    let suffix = name.get(tilde..)?.get(1..)?;
    let digits = suffix.split(|byte| *byte == b'-').next()?;
    u32::from_str_radix(core::str::from_utf8(digits).ok()?, 16).ok()
}
