// SPDX-License-Identifier: GPL-2.0

//! Holds a tree's two path tables against its directories, as ISO 9660 alone sees them.

use std::collections::{HashMap, HashSet};

use rrfs_format::{
    iso9660::{Descriptor, DescriptorKind, Directory, PathTable},
    Result,
};

use super::Report;
use crate::{
    disc::{tree_name, Disc},
    image::Image,
    walk::DiscPath,
};

/// What a path table says of a directory.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    extent: u32,
    identifier: Vec<u8>,
}

struct Found {
    key: Key,
    parent_extent: u32,
    path: DiscPath,
}

pub fn check(disc: &mut Disc, descriptor: &Descriptor, report: &mut Report) {
    let tree = tree_name(descriptor.kind);
    let mut is_whole = true;
    let found = directories(&mut disc.image, descriptor, |path, error| {
        is_whole = false;
        report.damage(format_args!("{tree} tree: {path}"), error);
    });
    for (big_endian, kind, span) in [
        (false, 'L', descriptor.little_endian_path_table),
        (true, 'M', descriptor.big_endian_path_table),
    ] {
        let place = format!("{tree} tree: type {kind} path table");
        if span.start == 0 || span.length == 0 {
            report.note(place, "the disc has none");
            continue;
        }
        let table = PathTable::new(span, big_endian, descriptor.layout);
        let mut complain = |what: String| report.damage(&place, what);
        if let Err(error) = compare(&mut disc.image, table, (&found, is_whole), &mut complain) {
            complain(error.to_string());
        }
    }
}

/// All directories, the root first.
fn directories(
    image: &mut Image,
    descriptor: &Descriptor,
    mut lost: impl FnMut(&DiscPath, rrfs_format::Error),
) -> Vec<Found> {
    let layout = descriptor.layout;
    let (mut found, mut entered) = (Vec::new(), HashSet::new());
    let mut pending = vec![(descriptor.root, None, DiscPath::default())];
    while let Some((start, extent, path)) = pending.pop() {
        let (directory, own) = match Directory::open(image, start, layout) {
            Ok(_) if !entered.insert(start) => continue,
            Ok(opened) => opened,
            Err(error) => {
                lost(&path, error);
                continue;
            }
        };
        let parent_extent = extent.unwrap_or(own.extent);
        let mut add = |extent, identifier: &[u8], path: &DiscPath| {
            let identifier = identifier.to_vec();
            found.push(Found {
                key: Key { extent, identifier },
                parent_extent,
                path: path.clone(),
            });
        };
        if extent.is_none() {
            add(own.extent, &[0], &path);
        }
        let (mut records, mut first_error) = (directory.records(0, layout), None);
        while let Some(record) = records.next(image) {
            let added = record.and_then(|record| {
                if record.is_directory() && !record.is_dots() {
                    let identifier = record.identifier(image)?;
                    let path = path.join(&readable(identifier, descriptor.kind));
                    add(record.extent, identifier, &path);
                    if descriptor.set_size <= 1
                        || [0, descriptor.sequence_number].contains(&record.volume)
                    {
                        pending.push((record.data_start(layout), Some(record.extent), path));
                    }
                }
                Ok(())
            });
            first_error = first_error.or(added.err());
        }
        if let Some(error) = first_error {
            lost(&path, error);
        }
    }
    found
}

fn readable(identifier: &[u8], kind: DescriptorKind) -> Vec<u8> {
    let DescriptorKind::Joliet(_) = kind else {
        return identifier.into();
    };
    let units = identifier
        .chunks_exact(2)
        .map(|it| u16::from_be_bytes([it[0], it[1]]));
    String::from_utf16_lossy(&Vec::from_iter(units)).into()
}

fn compare(
    image: &mut Image,
    mut table: PathTable,
    (found, is_whole): (&[Found], bool),
    complain: &mut impl FnMut(String),
) -> Result<()> {
    let mut unlisted: HashMap<_, _> = found.iter().map(|it| (&it.key, it)).collect();
    let (mut extents, mut numbers) = (Vec::new(), HashMap::new());
    while let Some(record) = table.next(image).transpose()? {
        let key = Key {
            extent: record.extent,
            identifier: record.identifier.bytes().into(),
        };
        extents.push(record.extent);
        let number = extents.len();
        numbers.entry(record.extent).or_insert(number);
        let Some(directory) = unlisted.remove(&key) else {
            // It may be one of those that the damage hides.
            if is_whole {
                complain(format!("record {number} matches no directory"));
            }
            continue;
        };
        let named = usize::from(record.parent)
            .checked_sub(1)
            .and_then(|it| extents.get(it));
        // A parent that the table has lost is reported once, and 16 bits cannot name a late one.
        let can_be_named = numbers
            .get(&directory.parent_extent)
            .is_some_and(|it| *it <= 0xffff);
        if named.is_none() || (can_be_named && named != Some(&directory.parent_extent)) {
            complain(format!("{} has the wrong parent", directory.path));
        }
    }
    for directory in found.iter().filter(|it| unlisted.contains_key(&it.key)) {
        complain(format!("{} is missing", directory.path));
    }
    Ok(())
}
