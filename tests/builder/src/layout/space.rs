// SPDX-License-Identifier: GPL-2.0

//! Hands out the volume space, and fills it with extents and continuation areas.

use crate::record::Extent;
use crate::{Data, Image, Node, Volume, SECTOR};

/// Fills the slack around file data, so that a reader that strays gets no harmless zeros.
const SLACK: u8 = 0xee;

pub(super) struct Space {
    image: Image,
    block: u64,
    /// The first free byte, at the start of a block.
    next: u64,
    /// The unused part of the block that continuation areas go in.
    spare: std::ops::Range<u64>,
}

impl Space {
    pub fn new(volume: &Volume, first_sector: u64) -> Self {
        let (image, block) = (volume.base.clone(), volume.block_size as u64);
        Self {
            image,
            block,
            next: first_sector * SECTOR as u64,
            spare: 0..0,
        }
    }

    fn take(&mut self, len: u64, alignment: u64) -> u64 {
        let at = self.next.next_multiple_of(alignment);
        self.next = at + len.next_multiple_of(self.block);
        at
    }

    fn number(&self, at: u64) -> u32 {
        (at / self.block)
            .try_into()
            .expect("block numbers have 32 bits")
    }

    /// Writes `bytes` from the start of a free sector.
    pub fn store(&mut self, bytes: &[u8]) -> Extent {
        let at = self.take(bytes.len() as u64, SECTOR as u64);
        self.image.write(at, bytes);
        Extent {
            block: self.number(at),
            xar_blocks: 0,
            size: bytes.len() as u32,
        }
    }

    /// Writes a continuation area within one block, beside earlier ones, and gives its address.
    pub fn store_area(&mut self, bytes: &[u8]) -> u64 {
        if self.spare.end - self.spare.start <= bytes.len() as u64 {
            let at = self.take(self.block, self.block);
            self.spare = at..at + self.block;
        }
        let at = self.spare.start;
        self.image.write(at, bytes);
        self.spare.start += bytes.len() as u64;
        at
    }

    /// Writes one extent of `node`: its extended attribute record, then `data`.
    pub fn store_extent(&mut self, node: &Node, data: &Data, is_directory: bool) -> Extent {
        let xar_blocks = node.xar.map_or(0, |xar| xar.blocks);
        let lead = u64::from(xar_blocks) * self.block;
        let len = lead + u64::from(data.size);
        // The extended attribute record of an interleaved file takes its first unit (6.4.3.2).
        let (unit, gap) = node.interleave.map_or((u64::MAX, 0), |(unit, gap)| {
            (u64::from(unit) * self.block, u64::from(gap) * self.block)
        });
        let spread = |offset: u64| offset + offset / unit * gap;
        let aligned = is_directory || node.interleave.is_some();
        let at = match node.sector {
            Some(sector) => sector * SECTOR as u64,
            None if len == 0 => 0,
            None => self.take(
                spread(len),
                if aligned { SECTOR as u64 } else { self.block },
            ),
        };

        let mut write = |offset: u64, bytes: &[u8]| {
            let step = unit.min(bytes.len().max(1) as u64);
            for (n, piece) in (0..).zip(bytes.chunks(step as usize)) {
                self.image.write(at + spread(offset + n * step), piece);
            }
        };
        if let Some(xar) = node.xar {
            write(0, &xar.bytes());
        }
        for (offset, bytes) in &data.pieces {
            write(lead + u64::from(*offset), bytes);
        }
        write(
            len,
            &vec![SLACK; (len.next_multiple_of(self.block) - len) as usize],
        );
        for n in 1..len.div_ceil(unit) {
            self.image
                .write(at + spread(n * unit) - gap, &vec![SLACK; gap as usize]);
        }
        let end = at + spread(len).next_multiple_of(self.block);
        self.image.resize(self.image.size().max(end));
        Extent {
            block: self.number(at),
            xar_blocks,
            size: node.size.unwrap_or(data.size),
        }
    }

    /// Leaves one block of slack.
    pub fn skip_block(&mut self) {
        let at = self.take(self.block, self.block);
        self.image.write(at, &vec![SLACK; self.block as usize]);
    }

    /// The image, in whole sectors of any device.
    pub fn finish(mut self) -> Image {
        self.image
            .resize(self.image.size().max(self.next).next_multiple_of(4096));
        self.image
    }
}
