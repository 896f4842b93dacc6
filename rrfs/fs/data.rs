// SPDX-License-Identifier: GPL-2.0

//! The data of regular files.

use core::slice;

use kernel::prelude::*;

use super::{
    disc::{self, Disc},
    inode::Content,
    zisofs, Rrfs,
};
use crate::{
    format::{
        iso9660::{Section, SectionMap},
        tree::File,
        zisofs::Compression,
        Cause, Source,
    },
    vfs::{
        data::{Extent, Operations, Path, Reader, Request},
        errno, FolioWriter, Inode, SuperBlock,
    },
};

/// Files up to this size are read through the device's cache, whose readahead goes on into their
/// neighbours. A copy of so little costs less than a request.
const SMALL_FILE_BYTES: u64 = 128 << 10;

/// Where a file's data are, and how they are stored.
pub(super) struct Data {
    sections: Sections,
    pub(super) compression: Option<Compression>,
}

enum Sections {
    One(Section),
    Many(KVVec<Section>),
}

impl Data {
    pub(super) fn new(sb: &SuperBlock<Rrfs>, disc: &mut Disc<'_>, file: &File) -> Result<Self> {
        let sections = if file.sections == 1 {
            Sections::One(file.first)
        } else {
            let mut all = KVVec::from_elem(file.first, file.sections as usize, GFP_KERNEL_ACCOUNT)?;
            disc.run(|disc| sb.fs().volume.sections(disc, file, &mut all))?;
            Sections::Many(all)
        };
        Ok(Self {
            sections,
            compression: file.compression,
        })
    }

    fn map(&self) -> SectionMap<'_> {
        SectionMap(match &self.sections {
            Sections::One(section) => slice::from_ref(section),
            Sections::Many(sections) => sections,
        })
    }

    pub(super) fn path(&self, sb: &SuperBlock<Rrfs>) -> Path {
        let (map, block_bytes) = (self.map(), sb.device().block_bytes());
        if self.compression.is_some() || !map.is_block_aligned(block_bytes, sb.fs().size) {
            Path::Copied
        } else if map.size() <= SMALL_FILE_BYTES {
            Path::CopiedUnlessDirect
        } else if map.run(0).is_some_and(|run| run.length == map.size()) {
            Path::Contiguous
        } else {
            Path::Mapped
        }
    }
}

fn data<'a>(inode: &'a Inode<Rrfs>, disc: &Disc<'_>) -> Result<&'a Data> {
    match &inode.data().content {
        Content::File(data) => Ok(data),
        Content::Unavailable(error) => Err(disc.fail_in(inode.number(), *error)),
        Content::Directory(_) | Content::Device(..) | Content::None => Err(EINVAL),
    }
}

impl Operations for Rrfs {
    fn extent(inode: &Inode<Self>, offset: u64) -> Result<Extent> {
        let data = data(inode, &Disc::new(inode.sb())?)?;
        let is_encoded = data.compression.is_some();
        let run = data.map().run(if is_encoded { 0 } else { offset });
        let run = run.ok_or(errno::euclean())?;
        Ok(Extent {
            start: run.start,
            length: if is_encoded { u64::MAX } else { run.length },
            is_encoded,
        })
    }

    fn read_unit(inode: &Inode<Self>) -> u32 {
        match &inode.data().content {
            Content::File(Data {
                compression: Some(compression),
                ..
            }) => 1_u32.wrapping_shl(compression.block_shift.into()),
            _ => 1,
        }
    }

    fn reader(inode: &Inode<Self>, request: Request) -> Result<impl Reader> {
        let mut disc = Disc::new(inode.sb())?.for_data(request.is_speculative);
        let data = data(inode, &disc)?;
        let map = data.map();
        let range = request.range;
        let blocks = match data.compression {
            Some(compression) => Some(zisofs::Blocks::new(
                inode,
                &mut disc,
                compression,
                map,
                range,
            )?),
            None => {
                map.will_read(
                    &mut disc,
                    range.start,
                    range.end.saturating_sub(range.start),
                );
                None
            }
        };
        Ok(Copier {
            disc,
            number: inode.number(),
            map,
            blocks,
        })
    }
}

/// The one way for data that are not read straight into the file's folios.
struct Copier<'a> {
    disc: Disc<'a>,
    number: u64,
    map: SectionMap<'a>,
    blocks: Option<zisofs::Blocks<'a>>,
}

impl Copier<'_> {
    fn copy(&mut self, out: &mut FolioWriter) -> crate::format::Result<()> {
        if let Some(blocks) = &mut self.blocks {
            out.write(blocks.bytes_at(&mut self.disc, out.offset())?);
            return Ok(());
        }
        let run = self.map.run(out.offset()).ok_or(Cause::Changed.at(0))?;
        let length = run.length.min(out.remaining() as u64);
        self.disc.must_hold(run.start, length)?;
        let wanted_end = self.disc.wanted_end(run.start);
        out.copy_from(self.disc.device(), run.start, length, wanted_end)
            .map_err(|error| disc::cause(error).at(run.start))
    }
}

impl Reader for Copier<'_> {
    fn read(&mut self, out: &mut FolioWriter) -> Result {
        self.copy(out)
            .map_err(|error| self.disc.fail_in(self.number, error))
    }
}
