// SPDX-License-Identifier: GPL-2.0

//! The device as the core's source of bytes, and the core's errors as the kernel's.

use core::fmt;

use kernel::prelude::*;

use super::Rrfs;
use crate::{
    format::{
        self,
        source::{sector_start, Sector, SECTOR_BYTES},
        Cause, Errno, Source, Span,
    },
    vfs::{errno, task, Device, SuperBlock},
};

/// The least that is read for metadata. Directories and continuation areas lie together, and a
/// drive takes no longer for this than for one sector.
const METADATA_BYTES: u64 = 32 << 10;

/// The least that is read while mounting: enough for the descriptors, or for the root and its fields.
const MOUNT_BYTES: u64 = 8 << 10;

/// One operation's access to the disc.
pub(super) struct Disc<'a> {
    device: &'a Device,
    size: u64,
    /// Copies of the last two sectors: most often a directory's and a continuation area's.
    copies: Option<KBox<[Sector; 2]>>,
    numbers: [Option<u64>; 2],
    last_was_second: bool,
    announced: Span,
    least_bytes: u64,
    is_quiet: bool,
}

impl<'a> Disc<'a> {
    pub(super) fn for_mount(device: &'a Device, size: u64) -> Self {
        Self {
            device,
            size,
            copies: None,
            numbers: [None; 2],
            last_was_second: false,
            announced: Span::default(),
            least_bytes: MOUNT_BYTES,
            is_quiet: false,
        }
    }

    /// Fails if the drive now holds another disc.
    pub(super) fn new(sb: &'a SuperBlock<Rrfs>) -> Result<Self> {
        let (fs, device) = (sb.fs(), sb.device());
        let mut disc = Self {
            least_bytes: METADATA_BYTES,
            ..Self::for_mount(device, fs.size)
        };
        disc.run(|disc| fs.medium.check(device, || fs.volume.check_medium(disc)))?;
        Ok(disc)
    }

    /// For file data, which are read no further than announced. Readahead is `quiet` about errors,
    /// since a real read will meet them again.
    pub(super) fn for_data(mut self, quiet: bool) -> Self {
        (self.least_bytes, self.is_quiet) = (0, quiet);
        self
    }

    pub(super) fn device(&self) -> &'a Device {
        self.device
    }

    /// Where a request for the byte at `position` should end.
    pub(super) fn wanted_end(&self, position: u64) -> u64 {
        let least = position.saturating_add(self.least_bytes);
        if (self.announced.start..self.announced.end()).contains(&position) {
            return least.max(self.announced.end());
        }
        least
    }

    /// Calls into the core, and logs what goes wrong.
    pub(super) fn run<R>(
        &mut self,
        call: impl FnOnce(&mut Self) -> format::Result<R>,
    ) -> Result<R> {
        call(self).map_err(|error| self.fail(error, format_args!("")))
    }

    /// As [`fail`](Self::fail), for an error in reading the inode with this number.
    pub(super) fn fail_in(&self, inode: u64, error: format::Error) -> Error {
        self.fail(error, format_args!("inode {inode}: "))
    }

    /// Logs an error that is the disc's fault, after `subject`, and returns its number.
    #[cold]
    pub(super) fn fail(&self, error: format::Error, subject: fmt::Arguments<'_>) -> Error {
        let is_the_callers = matches!(error.errno(), Errno::NameTooLong | Errno::Stale);
        if !(self.is_quiet || is_the_callers || error.stops_work()) {
            self.device.warn(format_args!("{subject}{error}"));
        }
        to_errno(error)
    }
}

pub(super) fn to_errno(error: format::Error) -> Error {
    match error.errno() {
        Errno::Invalid => EINVAL,
        Errno::Io => EIO,
        Errno::Damaged => errno::euclean(),
        Errno::Unsupported => errno::eopnotsupp(),
        Errno::TooBig => E2BIG,
        Errno::NameTooLong => errno::enametoolong(),
        Errno::Stale => errno::estale(),
        Errno::Interrupted => EINTR,
        Errno::OutOfMemory => ENOMEM,
    }
}

/// Why the device could not be read.
pub(super) fn cause(error: Error) -> Cause {
    match error {
        _ if error == EINTR => Cause::Interrupted,
        _ if error == ENOMEM => Cause::OutOfMemory,
        _ => Cause::Unreadable,
    }
}

impl Source for Disc<'_> {
    fn size(&self) -> u64 {
        self.size
    }

    fn sector(&mut self, number: u64) -> Result<&Sector, Cause> {
        let [first, second] = self.numbers.map(|it| it == Some(number));
        self.last_was_second = second || (!first && !self.last_was_second);
        if !(first || second) {
            self.load(number).map_err(cause)?;
        }
        let [first, second] = self.copies.as_deref().ok_or(Cause::OutOfMemory)?;
        Ok(if self.last_was_second { second } else { first })
    }

    fn read(&mut self, position: u64, out: &mut [u8]) -> format::Result<()> {
        self.must_hold(position, out.len() as u64)?;
        task::yield_or_die()
            .and_then(|()| self.device.read(position, out, self.wanted_end(position)))
            .map_err(|error| cause(error).at(position))
    }

    fn will_read(&mut self, span: Span) {
        self.announced = span;
    }
}

impl Disc<'_> {
    /// Copies a sector into the place that was chosen last.
    fn load(&mut self, number: u64) -> Result {
        task::yield_or_die()?;
        let position = sector_start(number);
        let wanted_end = self.wanted_end(position);
        let copies = match &mut self.copies {
            Some(copies) => copies,
            none => none.insert(KBox::zeroed(GFP_KERNEL)?),
        };
        let (copy, held) = match (&mut **copies, &mut self.numbers) {
            ([_, copy], [_, held]) if self.last_was_second => (copy, held),
            ([copy, _], [held, _]) => (copy, held),
        };
        let length = self.size.saturating_sub(position).min(SECTOR_BYTES as u64);
        *held = None;
        let on_device = copy.get_mut(..length as usize).ok_or(EIO)?;
        self.device.read(position, on_device, wanted_end)?;
        *held = Some(number);
        Ok(())
    }
}
