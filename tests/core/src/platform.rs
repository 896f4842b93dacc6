// SPDX-License-Identifier: GPL-2.0

//! What the kernel gives the core: a drive, a character set and decompressors.

use std::io::Read;

use rrfs_format::charset::{Charset, CHARACTER_BYTES};
use rrfs_format::tree::{LastSession, Notice, Platform, Track};
use rrfs_format::zisofs::{Algorithm, Decompressor};
use rrfs_format::Cause;

pub(crate) const HOST_NAME: &[u8] = b"host.example";

/// A drive with a table of contents. The default is a device that has none.
#[derive(Default)]
pub struct Drive {
    pub tracks: Vec<Track>,
    pub last_session: Option<LastSession>,
    /// What the mount would have logged.
    pub notices: Vec<Notice>,
}

impl Platform for Drive {
    fn host_name(&self) -> &[u8] {
        HOST_NAME
    }

    fn track(&mut self, number: u8) -> Option<Track> {
        self.tracks
            .get(usize::from(number).checked_sub(1)?)
            .copied()
    }

    fn last_session(&mut self) -> Option<LastSession> {
        self.last_session
    }

    fn notice(&mut self, notice: Notice) {
        self.notices.push(notice);
    }
}

/// ISO 8859-1, the one character set here besides UTF-8.
pub struct Latin1;

impl Charset for Latin1 {
    fn load(name: &[u8]) -> Option<Self> {
        (name == b"iso8859-1").then_some(Self)
    }

    fn encode(&self, character: u16, out: &mut [u8; CHARACTER_BYTES]) -> Option<usize> {
        out[0] = character.try_into().ok()?;
        Some(1)
    }

    fn decode(&self, bytes: &[u8]) -> Option<(u16, usize)> {
        Some(((*bytes.first()?).into(), 1))
    }

    fn lowercase(&self, byte: u8) -> u8 {
        let lower = char::from(byte).to_lowercase().next();
        lower
            .and_then(|lower| lower.try_into().ok())
            .unwrap_or(byte)
    }
}

/// Decompressors for every algorithm of the core.
pub struct Codecs;

impl Decompressor for Codecs {
    fn decompress(
        &mut self,
        algorithm: Algorithm,
        mut input: &[u8],
        mut output: &mut [u8],
    ) -> Result<usize, Cause> {
        let room = output.len();
        let length = match algorithm {
            Algorithm::Zlib => {
                let input = std::iter::once(input);
                miniz_oxide::inflate::decompress_slice_iter_to_slice(output, input, true, false)
                    .ok()
            }
            Algorithm::Xz => lzma_rs::xz_decompress(&mut input, &mut output)
                .ok()
                .map(|()| room - output.len()),
            Algorithm::Lz4 => lz4_flex::decompress_into(input, output).ok(),
            Algorithm::Zstd => ruzstd::decoding::StreamingDecoder::new(input)
                .ok()
                .and_then(|stream| {
                    let copied = std::io::copy(&mut stream.take(room as u64 + 1), &mut output);
                    copied.ok().map(|length| length as usize)
                }),
        };
        length.ok_or(Cause::ZisofsData)
    }
}
