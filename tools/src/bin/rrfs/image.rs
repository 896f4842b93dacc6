// SPDX-License-Identifier: GPL-2.0

//! An image file or a block device, read in windows of which a fixed number is kept.

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, Seek, SeekFrom},
    os::unix::fs::{FileExt, FileTypeExt, OpenOptionsExt},
    path::Path,
    sync::Arc,
};

use rrfs_format::{
    source::{Sector, SECTOR_BYTES},
    Cause, Result, Source, Span,
};

/// As many sectors as [`Window::unreadable`] has bits.
pub const WINDOW_BYTES: u64 = 64 * SECTOR_BYTES as u64;
const WINDOWS_KEPT: usize = 32;

pub struct Window {
    start: u64,
    /// The bytes of the image that it holds; `bytes` goes on to the end of a sector.
    length: usize,
    bytes: Vec<u8>,
    unreadable: u64,
}

impl Window {
    /// As much of the start of `span` as this window holds; never nothing.
    pub fn front(&self, span: Span) -> Result<&[u8]> {
        let offset = (span.start - self.start) as usize;
        if offset >= self.length {
            return Err(Cause::BeyondDevice.at(span.start));
        }
        let sector = offset / SECTOR_BYTES;
        let sound = (self.unreadable >> sector).trailing_zeros() as usize;
        if sound == 0 {
            return Err(Cause::Unreadable.at(span.start));
        }
        let bytes = &self.bytes[offset..self.length.min((sector + sound) * SECTOR_BYTES)];
        Ok(&bytes[..span.length.min(bytes.len() as u64) as usize])
    }
}

pub struct Image {
    pub file: File,
    pub is_device: bool,
    size: u64,
    /// The window last used comes first.
    windows: VecDeque<Arc<Window>>,
}

impl Image {
    pub fn open(path: &Path) -> io::Result<Self> {
        // Opening a FIFO would wait for a writer. A drive, though, must be opened the usual way.
        let is_device = path.metadata()?.file_type().is_block_device();
        let flags = if is_device { 0 } else { libc::O_NONBLOCK };
        let mut file = File::options().read(true).custom_flags(flags).open(path)?;
        if !is_device && !file.metadata()?.is_file() {
            return Err(io::Error::other("not an image file or a block device"));
        }
        Ok(Self {
            size: file.seek(SeekFrom::End(0))?,
            file,
            is_device,
            windows: VecDeque::new(),
        })
    }

    /// The window that holds `position`.
    pub fn window(&mut self, position: u64) -> &Arc<Window> {
        let start = position - position % WINDOW_BYTES;
        let kept = self.windows.iter().position(|it| it.start == start);
        if kept != Some(0) {
            let kept = kept.and_then(|index| self.windows.remove(index));
            let window = kept.unwrap_or_else(|| Arc::new(self.load(start)));
            self.windows.push_front(window);
        }
        &self.windows[0]
    }

    fn load(&mut self, start: u64) -> Window {
        let oldest = self
            .windows
            .remove(WINDOWS_KEPT - 1)
            .and_then(Arc::into_inner);
        let mut bytes = oldest.map_or_else(|| vec![0; WINDOW_BYTES as usize], |it| it.bytes);
        let length = self.size.saturating_sub(start).min(WINDOW_BYTES) as usize;
        let mut unreadable = 0;
        if self
            .file
            .read_exact_at(&mut bytes[..length], start)
            .is_err()
        {
            for (index, sector) in bytes[..length].chunks_mut(SECTOR_BYTES).enumerate() {
                let read = self
                    .file
                    .read_exact_at(sector, start + (index * SECTOR_BYTES) as u64);
                unreadable |= u64::from(read.is_err()) << index;
            }
        }
        Window {
            start,
            length,
            bytes,
            unreadable,
        }
    }

    /// Hands the bytes of `span` to `take`, a piece at a time.
    pub fn stream(&mut self, mut span: Span, mut take: impl FnMut(&[u8])) -> Result<()> {
        while span.length > 0 {
            let bytes = self.window(span.start).front(span)?;
            take(bytes);
            span = span.skip(bytes.len() as u64);
        }
        Ok(())
    }
}

impl Source for Image {
    fn size(&self) -> u64 {
        self.size
    }

    fn sector(&mut self, number: u64) -> Result<&Sector, Cause> {
        let start = rrfs_format::source::sector_start(number);
        let window = self.window(start);
        window
            .front(Span { start, length: 1 })
            .map_err(|it| it.cause)?;
        let bytes = &window.bytes[(start - window.start) as usize..];
        bytes.first_chunk().ok_or(Cause::BeyondDevice)
    }
}
