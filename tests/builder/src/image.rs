// SPDX-License-Identifier: GPL-2.0

//! A sparse image in memory.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Bytes in a logical sector (ECMA-119 6.1.2).
pub const SECTOR: usize = 2048;

/// The bytes of a disc. Sectors that were never written read as zeros and take no memory.
#[derive(Clone, Default)]
pub struct Image {
    size: u64,
    sectors: BTreeMap<u64, Box<[u8; SECTOR]>>,
}

impl Image {
    /// The size in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Cuts the image short, or extends it with zeros.
    pub fn resize(&mut self, size: u64) {
        self.sectors.split_off(&size.div_ceil(SECTOR as u64));
        let (last, used) = locate(size);
        if let Some(sector) = self.sectors.get_mut(&last) {
            sector[used..].fill(0);
        }
        self.size = size;
    }

    /// Writes `bytes` at byte `at`, growing the image as needed.
    pub fn write(&mut self, mut at: u64, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let (number, start) = locate(at);
            let (piece, rest) = bytes.split_at(bytes.len().min(SECTOR - start));
            let sector = self.sectors.entry(number);
            sector.or_insert_with(|| Box::new([0; SECTOR]))[start..][..piece.len()]
                .copy_from_slice(piece);
            at += piece.len() as u64;
            self.size = self.size.max(at);
            bytes = rest;
        }
    }

    /// Reads `len` bytes at byte `at`, or fewer where the image ends.
    pub fn read(&self, at: u64, len: usize) -> Vec<u8> {
        let len = self.size.saturating_sub(at).min(len as u64) as usize;
        let mut bytes = Vec::with_capacity(len);
        while bytes.len() < len {
            let (number, start) = locate(at + bytes.len() as u64);
            let count = (len - bytes.len()).min(SECTOR - start);
            bytes.extend(&self.sector(number)[start..][..count]);
        }
        bytes
    }

    /// One sector, with zeros for whatever lies past the end.
    pub fn sector(&self, number: u64) -> &[u8; SECTOR] {
        self.sectors.get(&number).map_or(&[0; SECTOR], |s| s)
    }

    /// The numbers of the sectors that were written, in order.
    pub fn written_sectors(&self) -> impl Iterator<Item = u64> + '_ {
        self.sectors.keys().copied()
    }

    /// The whole image. Not for one with far addresses.
    pub fn to_vec(&self) -> Vec<u8> {
        self.read(0, self.size as usize)
    }

    /// Writes the image to a sparse file.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let file = File::create(path)?;
        for (number, sector) in &self.sectors {
            file.write_all_at(&sector[..], number * SECTOR as u64)?;
        }
        file.set_len(self.size)
    }
}

impl From<&[u8]> for Image {
    fn from(bytes: &[u8]) -> Self {
        let mut image = Self::default();
        image.write(0, bytes);
        image
    }
}

/// The sector that holds byte `at`, and the offset in it.
fn locate(at: u64) -> (u64, usize) {
    (at / SECTOR as u64, (at % SECTOR as u64) as usize)
}
