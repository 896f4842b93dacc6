// SPDX-License-Identifier: GPL-2.0

//! The lines of text with which libisofs seals a session's descriptors and directories.
//!
//! They cover what the checksum array cannot: `isofs.ca` itself, and the copy of the descriptors at
//! the start of a file.

use md5::{Digest, Md5};
use rrfs_format::{source::sector_start, Source, Span};
use rrfs_tools::hex;

use super::{sums, Report};
use crate::{disc::Disc, image::Image};

/// The first word of each tag, what it covers, and its word that leads to the next.
const CHAIN: [(&str, &str, &str); 3] = [
    (
        "libisofs_rlsb32_checksum_tag_v1 ",
        "head of the image",
        "session_start",
    ),
    ("libisofs_sb_checksum_tag_v1 ", "volume descriptors", "next"),
    ("libisofs_tree_checksum_tag_v1 ", "directories", "next"),
];

struct Tag(String);

impl Tag {
    /// The tag in this sector, if it is whole and was written for this place.
    fn read(image: &mut Image, sector: u64, kind: &str) -> Option<Self> {
        let mut bytes = [0; 256];
        image.read(sector_start(sector), &mut bytes).ok()?;
        let line = bytes.split(|byte| *byte == b'\n').next()?;
        let (text, own_sum) = std::str::from_utf8(line).ok()?.split_once(" self=")?;
        let tag = Self(text.into());
        let is_whole = text.starts_with(kind) && hex(&Md5::digest(text)) == own_sum;
        (is_whole && tag.number("pos")? == sector).then_some(tag)
    }

    fn word(&self, key: &str) -> Option<&str> {
        let mut pairs = self.0.split(' ').filter_map(|word| word.split_once('='));
        pairs.find(|pair| pair.0 == key).map(|pair| pair.1)
    }

    fn number(&self, key: &str) -> Option<u64> {
        self.word(key)?.parse::<u32>().ok().map(u64::from)
    }

    fn range(&self) -> Option<Span> {
        Some(Span {
            start: sector_start(self.number("range_start")?),
            length: sector_start(self.number("range_size")?),
        })
    }
}

pub fn check(Disc { image, volume, .. }: &mut Disc, report: &mut Report) {
    let mut from = u64::from(volume.session_sector());
    for (kind, place, link) in CHAIN {
        // A tag is either where the last one says, or after a session's descriptors.
        let Some(tag) = (from..from + 32).find_map(|sector| Tag::read(image, sector, kind)) else {
            continue;
        };
        match tag.range().map(|range| sums::digest(image, range)) {
            Some(Ok(sum)) if tag.word("md5") == Some(&hex(&sum)) => {}
            Some(Err(error)) => report.damage(place, error),
            _ => report.damage(place, "MD5 sum differs"),
        }
        from = tag.number(link).unwrap_or(from);
    }
}
