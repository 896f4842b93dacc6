// SPDX-License-Identifier: GPL-2.0

//! Volume descriptors (ECMA-119 8) and path tables (9.4), in High Sierra's form too.

use crate::record::{self, Extent};
use crate::{both16, both32, flag, put, utf16, Date, Kind, Place, Volume, SECTOR};

/// A descriptor with only its type and identifier.
pub(crate) fn blank(volume: &Volume, kind: u8) -> Vec<u8> {
    let mut sector = vec![0; SECTOR];
    if volume.high_sierra {
        put(&mut sector, 8, &[&[kind], &b"CDROM\x01"[..]].concat());
    } else {
        put(&mut sector, 0, &[&[kind], &b"CD001\x01"[..]].concat());
    }
    sector
}

/// The descriptor of a tree with these type L and type M path tables.
pub(crate) fn describe(
    volume: &Volume,
    kind: Kind,
    root: Extent,
    tables: [Extent; 2],
    blocks: u32,
) -> Vec<u8> {
    let mut sector = blank(volume, if kind == Kind::Primary { 1 } else { 2 });
    // High Sierra starts with the descriptor's own address, and has room for more path tables.
    let (shift, type_m, root_at, dates_at, date_len, version_at) = match volume.high_sierra {
        true => (8, 164, 180, 790, 16, 854),
        false => (0, 148, 156, 813, 17, 881),
    };
    let fields = &mut sector[shift..];
    let label = format!("{:32}", volume.label);
    fields[8..40].fill(b' ');
    if let Kind::Joliet(level) = kind {
        put(fields, 40, &utf16(&label)[..32]);
        put(fields, 88, &[b'%', b'/', b"@CE"[usize::from(level) - 1]]);
    } else {
        put(fields, 40, &label.as_bytes()[..32]);
    }
    put(fields, 80, &both32(blocks));
    put(
        fields,
        120,
        &[volume.set.0, volume.set.1, volume.block_size as u16]
            .map(both16)
            .concat(),
    );
    put(fields, 132, &both32(tables[0].size));
    put(fields, 140, &tables[0].block.to_le_bytes());
    put(&mut sector, type_m, &tables[1].block.to_be_bytes());

    let mut root = record::head(
        &[0],
        root,
        Date::DEFAULT,
        flag::DIRECTORY,
        volume.high_sierra,
    );
    put(&mut root, record::offset::VOLUME, &both16(volume.set.1));
    put(&mut sector, root_at, &root);
    sector[root_at + root.len()..dates_at].fill(b' ');
    for (n, date) in [Date::DEFAULT, Date::DEFAULT, Date::UNSET, Date::UNSET]
        .iter()
        .enumerate()
    {
        put(
            &mut sector,
            dates_at + n * date_len,
            &date.long()[..date_len],
        );
    }
    sector[version_at] = 1;
    if kind == Kind::Enhanced {
        (sector[6], sector[version_at]) = (2, 2);
    }
    sector
}

/// The path table of the tree whose root is `places[root]`.
pub(crate) fn path_table(
    volume: &Volume,
    places: &[Place],
    root: usize,
    big_endian: bool,
) -> Vec<u8> {
    let mut table = Vec::new();
    let mut queue = vec![(root, 1u16)];
    let mut done = 0;
    while let Some(&(index, parent)) = queue.get(done) {
        done += 1;
        let place = &places[index];
        queue.extend(
            place
                .subdirectories
                .iter()
                .map(|&child| (child, done as u16)),
        );
        let (mut block, mut parent) = (place.first.block.to_le_bytes(), parent.to_le_bytes());
        if big_endian {
            block.reverse();
            parent.reverse();
        }
        let (len, xar) = (place.id.len() as u8, place.first.xar_blocks);
        if volume.high_sierra {
            table.extend([&block[..], &[xar, len]].concat());
        } else {
            table.extend([&[len, xar], &block[..]].concat());
        }
        table.extend([&parent[..], &place.id].concat());
        table.resize(table.len().next_multiple_of(2), 0);
    }
    table
}
