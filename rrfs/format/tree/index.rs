// SPDX-License-Identifier: GPL-2.0

//! A hash table of the names in one directory, in memory that the caller supplies.

use core::ops::{Deref, DerefMut};

use super::{name::Comparison, spent::Spent, Volume};
use crate::format::{
    charset::Charset,
    digest::Digest,
    error::{Cause, Error, Result},
    iso9660::{Directory, Entry},
    limits,
    source::Source,
    text::Name,
};

/// An index of a directory. It makes lookups and listings quicker, but never changes their result.
#[derive(Clone, Copy)]
pub struct Index<S> {
    /// Open addressing. A slot is 0, or an entry's offset with part of a hash in the bits above it.
    slots: S,
    seed: u64,
    names: u32,
    has_duplicates: bool,
    damage: Option<Error>,
}

/// A borrowed [`Index`].
pub type IndexRef<'a> = Index<&'a [u32]>;

impl<S: Deref<Target = [u32]>> Index<S> {
    /// Borrows the index.
    pub fn borrowed(&self) -> IndexRef<'_> {
        Index {
            slots: &self.slots,
            seed: self.seed,
            names: self.names,
            has_duplicates: self.has_duplicates,
            damage: self.damage,
        }
    }

    /// The number of entries.
    pub fn names(&self) -> u32 {
        self.names
    }

    /// What kept entries out. An index whose damage [may pass](Error::may_pass) serves one
    /// operation and must not be kept.
    pub fn damage(&self) -> Option<Error> {
        self.damage
    }

    pub(super) fn has_duplicates(&self) -> bool {
        self.has_duplicates
    }

    fn hash(&self, name: &[u8], comparison: Comparison) -> u64 {
        let mut digest = Digest::new(self.seed, comparison as u64);
        digest.bytes(name);
        digest.finish()
    }

    /// The slots in the order in which they are tried for `hash`.
    fn probes(&self, hash: u64) -> impl Iterator<Item = usize> {
        let count = self.slots.len();
        let home = ((hash & 0xffff_ffff).saturating_mul(count as u64) >> 32) as usize;
        (home..count).chain(0..home)
    }
}

/// The bits of a slot that an offset in `directory` can take.
fn offset_mask(directory: Directory) -> u32 {
    u32::MAX
        .checked_shr(directory.size.leading_zeros())
        .unwrap_or(0)
}

/// The part of `hash` that a slot keeps. It is not the part that picks the slot.
fn tag(hash: u64, directory: Directory) -> u32 {
    (hash >> 32) as u32 & !offset_mask(directory)
}

/// Where a search of the table ends.
enum Probe {
    Found(Entry),
    Vacant(usize),
}

impl<C: Charset> Volume<C> {
    /// The number of slots that an index of `directory` needs.
    pub fn index_slots(&self, source: &mut impl Source, directory: Directory) -> Result<usize> {
        source.will_read(directory.span());
        let mut records = directory.records(0, self.layout());
        let mut count = 0_u32;
        while let Some(record) = records.next(source) {
            match record {
                Ok(record) if record.is_dots() => {}
                Ok(_) => count = count.saturating_add(1),
                Err(error) if error.stops_work() => return Err(error),
                Err(_) => {}
            }
            if count > limits::DIRECTORY_ENTRIES {
                return Err(Cause::TooManyEntries.at(directory.start));
            }
        }
        let keys = (count as usize).saturating_mul(if self.folds_names() { 2 } else { 1 });
        Ok(keys.saturating_add(keys / 2).saturating_add(1))
    }

    /// Indexes `directory` in [`index_slots`](Self::index_slots) zeroed slots. A random `seed`
    /// keeps a disc from choosing names that collide.
    pub fn index<S: DerefMut<Target = [u32]>>(
        &self,
        source: &mut impl Source,
        directory: Directory,
        slots: S,
        seed: u64,
    ) -> Result<Index<S>> {
        let mut index = Index {
            slots,
            seed,
            names: 0,
            has_duplicates: false,
            damage: None,
        };
        let mut spent = Spent::default();
        let mut name = Name::default();
        let mut entries = directory.entries(0, self.layout());
        while let Some(entry) = entries.next(source) {
            let scratch = (&mut name, &mut spent);
            match entry.and_then(|it| self.add(source, directory, &mut index, &it, scratch)) {
                Ok(()) => {}
                Err(error) if error.stops_work() => return Err(error),
                // An error that may pass must be the one that is remembered.
                Err(error) if index.damage.is_none_or(|first| !first.may_pass()) => {
                    index.damage = index.damage.filter(|_| !error.may_pass()).or(Some(error));
                }
                Err(_) => {}
            }
            spent.check(source, directory.start)?;
        }
        // Some records were not there to be counted, and a full table cannot show a name absent.
        if !index.slots.contains(&0) {
            index.damage = Some(Cause::Changed.at(directory.start));
        }
        Ok(index)
    }

    fn add<S: DerefMut<Target = [u32]>>(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: &mut Index<S>,
        entry: &Entry,
        (name, spent): (&mut Name, &mut Spent),
    ) -> Result<()> {
        let Some(summary) = self.read_name(source, entry, name, spent)? else {
            return Ok(());
        };
        index.names = index.names.saturating_add(1);
        for comparison in [Comparison::Exact, Comparison::Folded] {
            match comparison {
                _ if !summary.name_is_usable => break,
                Comparison::Folded if !self.folds_names() => break,
                Comparison::Folded => self.fold(name),
                Comparison::Exact => {}
            }
            let hash = index.hash(name.bytes(), comparison);
            let wanted = (name.bytes(), comparison, hash);
            match self.probe(source, directory, &index.borrowed(), wanted, spent)? {
                // The first entry keeps the name.
                Probe::Found(_) => index.has_duplicates |= comparison == Comparison::Exact,
                Probe::Vacant(slot) => {
                    let offset = directory.offset_of(entry.first.position);
                    if let Some(slot) = index.slots.get_mut(slot) {
                        *slot = tag(hash, directory) | offset;
                    }
                }
            }
        }
        Ok(())
    }

    fn probe(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: &IndexRef<'_>,
        (name, comparison, hash): (&[u8], Comparison, u64),
        spent: &mut Spent,
    ) -> Result<Probe> {
        let changed = Cause::Changed.at(directory.start);
        for place in index.probes(hash) {
            let slot = index.slots.get(place).copied().unwrap_or(0);
            if slot == 0 {
                return Ok(Probe::Vacant(place));
            }
            let offset = slot & offset_mask(directory);
            if slot != tag(hash, directory) | offset {
                continue;
            }
            let mut entries = match index.damage {
                None => directory.entries(offset, self.layout()),
                // Whether the entry follows lost records is seen only from before it.
                Some(_) => directory.entries_from(offset, self.layout()),
            };
            let entry = entries.next(source).ok_or(changed)??;
            // A chain of sections is read again for each entry that asks for its name.
            spent.add(entry.last.position.saturating_sub(entry.first.position));
            if self.asks_for(source, &entry, (name, comparison), spent)? {
                return Ok(Probe::Found(entry));
            }
        }
        // The table has more slots than the directory had records when they were counted.
        Err(changed)
    }

    /// The first entry that asks for `name`. Fails if there is none but entries are lost.
    pub(super) fn find_indexed(
        &self,
        source: &mut impl Source,
        directory: Directory,
        index: &IndexRef<'_>,
        (name, comparison): (&[u8], Comparison),
    ) -> Result<Option<Entry>> {
        let wanted = (name, comparison, index.hash(name, comparison));
        match self.probe(source, directory, index, wanted, &mut Spent::default())? {
            Probe::Found(entry) => Ok(Some(entry)),
            Probe::Vacant(_) => index.damage.map_or(Ok(None), Err),
        }
    }
}
