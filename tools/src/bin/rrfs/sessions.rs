// SPDX-License-Identifier: GPL-2.0

//! Finds the sessions of a disc, and those that a file or a rewritable disc only emulates.

use rrfs_format::{
    iso9660::{Descriptor, Descriptors, Directory},
    source::{sector_start, SECTOR_SHIFT},
    Source,
};
use rrfs_tools::system;

use crate::image::Image;

/// xorriso begins a file's first session here, and keeps a copy of the last one's head before it.
const FIRST_EMULATED: u64 = 32;

/// More than the 11,400 sectors that a CD leaves after its first session.
const LARGEST_GAP: u64 = 12_000;

pub struct Session {
    pub start: u32,
    pub descriptor: Descriptor,
}

impl Session {
    /// The session that begins at sector `start`, if one does.
    fn at(image: &mut Image, start: u64) -> Option<Self> {
        let mut header = [0; 14];
        image.read(sector_start(start + 16), &mut header).ok()?;
        if header[1..6] != *b"CD001" && header[9..] != *b"CDROM" {
            return None;
        }
        let start = start.try_into().ok()?;
        let descriptor = Descriptors::new(start).next(image)?.ok()?;
        // An image that is a file of this disc counts its addresses from its own start.
        let (_, own) = Directory::open(image, descriptor.root, descriptor.layout).ok()?;
        let is_own = descriptor.root > descriptor.position
            && own.data_start(descriptor.layout) == descriptor.root;
        is_own.then_some(Self { start, descriptor })
    }

    fn next(&self, image: &mut Image) -> Option<Self> {
        let size = self.descriptor.layout.bytes(self.descriptor.blocks) >> SECTOR_SHIFT;
        let after_root = (self.descriptor.root >> SECTOR_SHIFT) + 1;
        // Some writers count the size from the start of the disc, others from that of the session.
        let ends = [size, u64::from(self.start) + size];
        let ends = ends.into_iter().filter(|end| *end >= after_root);
        ends.flat_map(|end| end..end + LARGEST_GAP)
            .find_map(|start| Self::at(image, start))
    }
}

/// The sessions, oldest first.
pub fn find(image: &mut Image) -> Vec<Session> {
    let numbers = (1..=99).filter(|_| image.is_device);
    let tracks: Vec<_> = numbers
        .map_while(|it| system::track(&image.file, it))
        .collect();
    if tracks.len() > 1 {
        let data = tracks.iter().filter(|track| track.is_data);
        return data
            .filter_map(|it| Session::at(image, it.start.into()))
            .collect();
    }

    let Some(head) = Session::at(image, 0) else {
        return Vec::new();
    };
    let mut emulated = Vec::new();
    let mut next = Session::at(image, FIRST_EMULATED);
    while let Some(session) = next {
        // Whatever follows the session that the head names is left from an earlier use.
        if session.descriptor.root == head.descriptor.root {
            emulated.push(session);
            return emulated;
        }
        next = session.next(image);
        emulated.push(session);
    }
    std::iter::successors(Some(head), |session| session.next(image)).collect()
}
