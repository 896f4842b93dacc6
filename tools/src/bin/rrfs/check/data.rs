// SPDX-License-Identifier: GPL-2.0

//! Reads the data of all files, and compares their sums and the session's with those recorded.

use md5::{Digest, Md5};
use rrfs_format::{
    iso9660::{Section, SectionMap},
    zisofs::{self, Algorithm, Compression, Decompressor},
    Cause, Result, Span,
};

use super::{
    is_no_damage,
    sums::{Sum, Sums},
    sweep::Sweep,
    Report,
};
use crate::{image::Image, walk::DiscPath};

/// Where and how a file's data are stored.
#[derive(PartialEq)]
pub struct Stored {
    pub sections: Vec<Section>,
    pub compression: Option<Compression>,
}

/// A file to be read.
pub struct Job {
    pub stored: Stored,
    /// Its place in the checksum array.
    pub index: Option<u32>,
    pub path: DiscPath,
}

impl Stored {
    fn map(&self) -> SectionMap<'_> {
        SectionMap(&self.sections)
    }

    /// An empty file's address means nothing.
    fn start(&self) -> u64 {
        self.map().run(0).map_or(0, |run| run.start)
    }
}

pub fn check(image: &mut Image, mut jobs: Vec<Job>, sums: Option<&Sums>, report: &mut Report) {
    jobs.sort_by_key(|job| job.stored.start());
    // The names of one file lie together now, and it is read once.
    let files = || jobs.chunk_by(|a, b| a.stored == b.stored);
    // The array has been read once, and any error in it reported.
    let recorded = |image: &mut Image, index: u32| sums?.get(image, index).ok()?;
    let differs = match sums {
        Some(sums) if !sums.is_sound => "MD5 sum differs, but the recorded one may be at fault",
        _ => "MD5 sum differs",
    };
    let session_sum = recorded(image, 0);
    let session = session_sum
        .and(sums)
        .map_or(Span::default(), |it| it.session);
    let sizes = files().map(|names| names[0].stored.map().size());
    report
        .progress
        .set_length(sizes.fold(session.length, u64::saturating_add));

    let mut reader = Reader {
        sweep: Sweep::new(session, report.progress.clone()),
        progress: report.progress.clone(),
        input: vec![0; zisofs::STORED_BLOCK_BYTES],
        output: vec![0; zisofs::BLOCK_BYTES],
    };
    for names in files() {
        let stored = &names[0].stored;
        let sum = reader.read(image, stored, names.iter().any(|job| job.index.is_some()));
        let expanded = sum.and_then(|_| reader.decompress(image, stored));
        for Job { index, path, .. } in names {
            let expected = index.and_then(|index| recorded(image, index));
            report.file_sums += u64::from(expected.is_some() && sum.is_ok());
            match (sum, expanded) {
                (Ok(sum), _) if expected.is_some_and(|it| it != sum) => {
                    report.damage(path, differs)
                }
                (_, Err(error)) if is_no_damage(error) => {
                    report.note(path, "only zlib is decompressed")
                }
                (_, Err(error)) => report.damage(path, error),
                (_, Ok(())) => {}
            }
        }
    }
    match (reader.sweep.finish(image), session_sum) {
        (Err(error), _) => report.damage("session", error),
        (Ok(sum), Some(expected)) => {
            report.session_sum = true;
            if sum != expected {
                report.damage("session", differs);
            }
        }
        (Ok(_), None) => {}
    }
}

struct Reader {
    sweep: Sweep,
    progress: indicatif::ProgressBar,
    input: Vec<u8>,
    output: Vec<u8>,
}

impl Reader {
    /// Reads the stored bytes, which are what a file's sum is of.
    fn read(&mut self, image: &mut Image, stored: &Stored, wants_sum: bool) -> Result<Sum> {
        let (mut md5, mut offset) = (Md5::new(), 0);
        while let Some(run) = stored.map().run(offset) {
            self.sweep.reach(image, run.start);
            let bytes = image.window(run.start).front(run)?;
            if wants_sum {
                md5.update(bytes);
            }
            offset += bytes.len() as u64;
            self.progress.inc(bytes.len() as u64);
        }
        Ok(md5.finalize().into())
    }

    fn decompress(&mut self, image: &mut Image, stored: &Stored) -> Result<()> {
        let mut offset = 0;
        while let Some(compression) = stored.compression.filter(|it| offset < it.size) {
            let buffers = (&mut self.input[..], &mut self.output[..]);
            compression.read_block(image, stored.map(), offset, &mut Zlib, buffers)?;
            offset = compression.block_at(offset).end();
        }
        Ok(())
    }
}

struct Zlib;

impl Decompressor for Zlib {
    fn decompress(
        &mut self,
        algorithm: Algorithm,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<usize, Cause> {
        if algorithm != Algorithm::Zlib {
            return Err(Cause::Algorithm);
        }
        miniz_oxide::inflate::decompress_slice_iter_to_slice(
            output,
            [input].into_iter(),
            true,
            false,
        )
        .map_err(|_| Cause::ZisofsData)
    }
}
