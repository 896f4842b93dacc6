// SPDX-License-Identifier: GPL-2.0

//! The block device under a superblock, read through its buffer cache.
//!
//! C headers: [`include/linux/blkdev.h`](srctree/include/linux/blkdev.h),
//! [`include/linux/buffer_head.h`](srctree/include/linux/buffer_head.h)

use core::{fmt, ops::Range, ptr::NonNull};

use kernel::{
    error::to_result,
    page::{PAGE_SHIFT, PAGE_SIZE},
    prelude::*,
    types::Opaque,
};

use super::{bindings, folio::FolioRef};

/// The most that is read ahead on a guess. A device's own limit, meant for large files, can be
/// many times the size of all the directories.
const WINDOW_PAGES: c_uint = (1 << 20) >> PAGE_SHIFT;

/// A superblock's device.
///
/// Bytes are always copied out of the cache, never lent: a write to the device can change them.
///
/// # Invariants
///
/// `sb` is a superblock with an open device and a fixed block size, for as long as any method is
/// called. `log_limit` is initialized.
pub(crate) struct Device {
    sb: NonNull<bindings::super_block>,
    log_limit: Pin<KBox<Opaque<bindings::ratelimit_state>>>,
}

// SAFETY: The buffer cache and the rate limit do their own locking, and nothing else is written.
unsafe impl Send for Device {}

// SAFETY: As for `Send`.
unsafe impl Sync for Device {}

impl Device {
    /// Sets the block size to `block_bytes`, or to the device's sector size if that is larger.
    ///
    /// # Safety
    ///
    /// `sb` must be a new, locked superblock whose device stays open while the result is used.
    pub(super) unsafe fn new(sb: *mut bindings::super_block, block_bytes: u32) -> Result<Self> {
        // SAFETY: By the caller's promise.
        let block_bytes = unsafe {
            let sector_bytes = bindings::rrfs_bdev_logical_block_size((*sb).s_bdev);
            bindings::sb_set_blocksize(sb, block_bytes.max(sector_bytes) as c_int)
        };
        if block_bytes == 0 || block_bytes as usize > PAGE_SIZE {
            return Err(EINVAL);
        }
        let log_limit = Opaque::ffi_init(|slot| {
            // SAFETY: `ffi_init` passes a slot that is valid for writes and pinned.
            unsafe { bindings::rrfs_ratelimit_default_init(slot) }
        });
        // INVARIANT: By the caller's promise, and the above.
        Ok(Self {
            sb: NonNull::new(sb).ok_or(EINVAL)?,
            log_limit: KBox::pin_init(log_limit, GFP_KERNEL_ACCOUNT)?,
        })
    }

    /// The device, which is valid while `self` is used.
    pub(super) fn as_raw(&self) -> *mut bindings::block_device {
        // SAFETY: By the invariant.
        unsafe { (*self.sb.as_ptr()).s_bdev }
    }

    /// The size of a block in bytes: a power of two, at most a page.
    pub(crate) fn block_bytes(&self) -> u32 {
        // SAFETY: By the invariant.
        unsafe { (*self.sb.as_ptr()).s_blocksize as u32 }
    }

    /// The present size in bytes.
    pub(crate) fn size(&self) -> u64 {
        // SAFETY: The device is valid.
        unsafe { bindings::rrfs_bdev_nr_bytes(self.as_raw()) as u64 }
    }

    /// A number that changes whenever the drive reports a new medium.
    pub(crate) fn medium(&self) -> u64 {
        // SAFETY: The device is valid.
        unsafe { bindings::rrfs_bdev_diskseq(self.as_raw()) }
    }

    /// Drops all that is cached of the device, or fails.
    pub(crate) fn forget(&self) -> Result {
        // SAFETY: The device is valid, and so is its mapping.
        to_result(unsafe {
            // This releases idle buffers, but spares folios that are mapped or in use.
            bindings::invalidate_bdev(self.as_raw());
            bindings::invalidate_inode_pages2(self.mapping())
        })
    }

    /// Logs a warning that names the device, unless there have been too many of late.
    pub(crate) fn warn(&self, message: fmt::Arguments<'_>) {
        // SAFETY: The limit is initialized and the name is static.
        if unsafe { bindings::___ratelimit(self.log_limit.get(), c"rrfs".as_char_ptr()) } != 0 {
            // SAFETY: The identifier is a C string that was set when the device was opened.
            let name = unsafe { CStr::from_char_ptr((&raw const (*self.sb.as_ptr()).s_id).cast()) };
            pr_warn!("{name}: {message}\n");
        }
    }

    /// Fills `out` from `position` on. If that takes a request, it goes on up to `wanted_end`.
    pub(crate) fn read(&self, position: u64, out: &mut [u8], wanted_end: u64) -> Result {
        let mut rest = out;
        self.for_each_piece(position, rest.len(), wanted_end, |folio, range| {
            let (piece, after) = core::mem::take(&mut rest).split_at_mut(range.len());
            folio.copy_to(range.start, piece);
            rest = after;
        })
    }

    /// Visits the up-to-date parts of cached folios that make up `length` bytes at `position`.
    pub(super) fn for_each_piece(
        &self,
        mut position: u64,
        length: usize,
        wanted_end: u64,
        mut visit: impl FnMut(&FolioRef, Range<usize>),
    ) -> Result {
        let end = position.checked_add(length as u64).ok_or(EIO)?;
        if end > self.size() {
            return Err(EIO);
        }
        while position < end {
            let (folio, valid_end) = match self.read_ahead(position, wanted_end.max(end))? {
                Some(folio) => (folio, end),
                None => self.read_block(position)?,
            };
            let folio_start = folio.position();
            let piece_end = end.min(valid_end).min(folio_start + folio.size() as u64);
            visit(
                &folio,
                (position - folio_start) as usize..(piece_end - folio_start) as usize,
            );
            position = piece_end;
        }
        Ok(())
    }

    fn mapping(&self) -> *mut bindings::address_space {
        // SAFETY: The device is valid, and so is its mapping.
        unsafe { (*self.as_raw()).bd_mapping }
    }

    /// The folio that holds `position`, if readahead has brought all of it.
    ///
    /// No state is kept between calls. The page cache sees from the folios around `position`
    /// whether it is read in order, so all readers of small neighbouring files count as one.
    fn read_ahead(&self, position: u64, wanted_end: u64) -> Result<Option<FolioRef>> {
        let mapping = self.mapping();
        let index = c_ulong::try_from(position >> PAGE_SHIFT).map_err(|_| EIO)?;
        let pages = (wanted_end - 1).min(position.saturating_add(1 << 30)) >> PAGE_SHIFT;
        let pages = (pages as c_ulong).wrapping_sub(index) + 1;
        let new_state = || {
            let mut state = bindings::file_ra_state::default();
            // SAFETY: Both pointers are valid.
            unsafe { bindings::file_ra_state_init(&mut state, mapping) };
            state.ra_pages = state.ra_pages.min(WINDOW_PAGES);
            state
        };
        let find = || {
            // SAFETY: The mapping is valid, and a folio comes with a reference.
            unsafe { FolioRef::from_result(bindings::rrfs_filemap_get_folio(mapping, index)) }
        };
        let Ok(folio) = find().or_else(|_| {
            // SAFETY: Both pointers are valid, and a device's readahead needs no file.
            unsafe {
                bindings::rrfs_page_cache_sync_readahead(mapping, &mut new_state(), index, pages)
            };
            find()
        }) else {
            return Ok(None);
        };

        let raw = folio.as_raw();
        // SAFETY: A reference to the folio is held, and it came from `mapping`.
        unsafe {
            if bindings::rrfs_folio_test_readahead(raw) {
                bindings::rrfs_page_cache_async_readahead(mapping, &mut new_state(), raw, pages);
            }
            if !bindings::rrfs_folio_test_uptodate(raw) {
                to_result(bindings::rrfs_folio_wait_locked_killable(raw))?;
                return Ok(bindings::rrfs_folio_test_uptodate(raw).then_some(folio));
            }
        }
        Ok(Some(folio))
    }

    /// Reads just the block that holds `position`, so that bad neighbours do not matter. Returns
    /// its folio and its end.
    #[cold]
    fn read_block(&self, position: u64) -> Result<(FolioRef, u64)> {
        // A drive can report larger sectors after the mount, and `sb_bread` would warn of that.
        // SAFETY: The device is valid.
        if unsafe { bindings::rrfs_bdev_logical_block_size(self.as_raw()) } > self.block_bytes() {
            return Err(EIO);
        }
        let shift = self.block_bytes().trailing_zeros();
        let block = position >> shift;
        let end = (block + 1) << shift;
        if end > self.size() {
            // A last block that is cut short has no buffer.
            let index = (position >> PAGE_SHIFT) as c_ulong;
            // SAFETY: The mapping is valid, and a folio comes with a reference.
            let folio = unsafe {
                FolioRef::from_result(bindings::rrfs_read_mapping_folio(self.mapping(), index))
            };
            return Ok((folio?, end));
        }
        // SAFETY: The superblock is valid. A buffer holds its folio, so another reference to that
        // can be taken before the buffer is released.
        unsafe {
            let buffer = bindings::rrfs_sb_bread(self.sb.as_ptr(), block);
            if buffer.is_null() {
                return Err(EIO);
            }
            let folio = bindings::rrfs_bh_folio(buffer);
            bindings::rrfs_folio_get(folio);
            bindings::rrfs_brelse(buffer);
            Ok((FolioRef::from_result(folio)?, end))
        }
    }
}
