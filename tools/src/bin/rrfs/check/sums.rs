// SPDX-License-Identifier: GPL-2.0

//! The array of MD5 sums that `isofs.ca` names: the session's, the files', and last its own.

use md5::{Digest, Md5};
use rrfs_format::{
    aaip::isofs::Bookkeeping, source::sector_start, tree::Node, Result, Source, Span,
};

use super::Report;
use crate::{disc::Disc, image::Image, walk::DiscPath};

pub type Sum = [u8; 16];

const SUM_BYTES: u64 = size_of::<Sum>() as u64;

pub struct Sums {
    /// What the session's sum covers. The array follows it.
    pub session: Span,
    /// The index of the array's own sum.
    last: u32,
    pub is_sound: bool,
}

pub fn digest(image: &mut Image, span: Span) -> Result<Sum> {
    let mut md5 = Md5::new();
    image.stream(span, |bytes| md5.update(bytes))?;
    Ok(md5.finalize().into())
}

impl Sums {
    /// The sums, if the disc has any that can be used.
    pub fn find(disc: &mut Disc, report: &mut Report) -> Option<Self> {
        const PLACE: &str = "checksum array";

        // The walk reports a root whose attributes cannot be read.
        let root = disc.volume.root(&mut disc.image).ok()?;
        let mut room = [0; 64];
        let area = match disc
            .bookkeeping(&root.attributes, b"isofs.ca", &mut room)
            .ok()??
        {
            Some(Bookkeeping::ChecksumArea(it)) if it.start <= it.end && it.count >= 2 => it,
            _ => {
                report.damage(PLACE, "isofs.ca is malformed");
                return None;
            }
        };
        if area.algorithm != b"MD5" || u64::from(area.size) != SUM_BYTES {
            report.note(PLACE, "the sums are not MD5");
            return None;
        }
        let mut sums = Self {
            session: Span {
                start: sector_start(area.start.into()),
                length: sector_start((area.end - area.start).into()),
            },
            last: area.count - 1,
            is_sound: false,
        };
        if !(sums.session.start..sums.session.end()).contains(&root.location.directory) {
            report.note(PLACE, "it belongs to another session");
            return None;
        }
        let array = Span {
            start: sums.session.end(),
            length: u64::from(sums.last) * SUM_BYTES,
        };
        let recorded = sums.get(&mut disc.image, sums.last);
        match recorded.and_then(|it| Ok(it == Some(digest(&mut disc.image, array)?))) {
            Ok(true) => sums.is_sound = true,
            Ok(false) => report.damage(PLACE, "MD5 sum differs"),
            Err(error) => report.damage(PLACE, error),
        }
        Some(sums)
    }

    /// The sum with this index; 0 is the session's. Zeros stand where none was recorded.
    pub fn get(&self, image: &mut Image, index: u32) -> Result<Option<Sum>> {
        let mut sum = Sum::default();
        image.read(self.session.end() + u64::from(index) * SUM_BYTES, &mut sum)?;
        Ok((sum != Sum::default()).then_some(sum))
    }

    /// The index of a file's sum, if it has one.
    pub fn index_of(
        &self,
        disc: &mut Disc,
        node: &Node,
        path: &DiscPath,
        report: &mut Report,
    ) -> Option<u32> {
        match disc
            .bookkeeping(&node.attributes, b"isofs.cx", &mut [0; 64])
            .ok()??
        {
            Some(Bookkeeping::ChecksumIndex(0)) => None,
            Some(Bookkeeping::ChecksumIndex(index)) if index < self.last => Some(index),
            _ => {
                report.damage(path, "isofs.cx names no checksum");
                None
            }
        }
    }
}
