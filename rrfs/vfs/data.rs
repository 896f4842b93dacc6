// SPDX-License-Identifier: GPL-2.0

//! How the data of regular files get into the page cache.
//!
//! C header: [`include/linux/pagemap.h`](srctree/include/linux/pagemap.h)

use core::{marker::PhantomData, ops::Range};

use kernel::{error::from_result, page::PAGE_SIZE, prelude::*, sync::atomic::Relaxed};

use super::{bindings, iomap, no_operations, FileSystem, FolioWriter, Inode, Types};

/// How a file is read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Path {
    /// From the device straight into the file's folios. Its extents must be whole blocks, except
    /// for the end of the last.
    Mapped,
    /// As `Mapped`, for a file of one extent.
    Contiguous,
    /// By a [`Reader`], but as `Mapped` for `O_DIRECT`.
    CopiedUnlessDirect,
    /// By a [`Reader`].
    Copied,
}

/// Where a part of a file is on the device.
pub(crate) struct Extent {
    /// The position on the device.
    pub(crate) start: u64,
    /// The number of the file's bytes that it stands for; more than 0.
    pub(crate) length: u64,
    /// Whether the bytes on the device are not those of the file, as with compression.
    pub(crate) is_encoded: bool,
}

/// What a [`Reader`] is about to be asked for.
pub(crate) struct Request {
    /// The bytes of the file.
    pub(crate) range: Range<u64>,
    /// Whether this is readahead, whose errors reach nobody.
    pub(crate) is_speculative: bool,
}

/// Produces the data of one file.
pub(crate) trait Reader {
    /// Writes at least one more byte to `out`.
    fn read(&mut self, out: &mut FolioWriter) -> Result;
}

/// The operations on the data of regular files.
pub(crate) trait Operations: Types {
    /// The extent that begins at `offset`, which is within the file.
    fn extent(inode: &Inode<Self>, offset: u64) -> Result<Extent>;

    /// The aligned number of bytes that cost as much to read as one; a power of two.
    fn read_unit(inode: &Inode<Self>) -> u32;

    /// Prepares to read.
    fn reader(inode: &Inode<Self>, request: Request) -> Result<impl Reader>;
}

/// A read error fails a whole folio, so where one has struck, a file gets folios of one page.
///
/// Each of these bits stands for every 32nd region of 2 MiB.
fn region_bits(range: &Range<u64>) -> u32 {
    let regions = range.start >> 21..=range.end.saturating_sub(1) >> 21;
    let regions = regions.take(u32::BITS as usize);
    regions.fold(0, |bits, region| bits | 1_u32.rotate_left(region as u32))
}

fn fill(reader: &mut impl Reader, out: &mut FolioWriter) -> Result {
    while out.remaining() > 0 {
        let before = out.remaining();
        reader.read(out)?;
        if out.remaining() == before {
            return Err(EIO);
        }
    }
    Ok(())
}

pub(super) struct Table<T>(PhantomData<T>);

impl<T: FileSystem> Table<T> {
    const COPIED: &'static bindings::address_space_operations =
        &bindings::address_space_operations {
            read_folio: Some(Self::read_folio::<false>),
            readahead: Some(Self::readahead::<false>),
            bmap: Some(Self::bmap),
            migrate_folio: Self::MIGRATE,
            error_remove_folio: Some(bindings::generic_error_remove_folio),
            // SAFETY: The table holds only optional function pointers.
            ..unsafe { no_operations() }
        };

    const MAPPED: &'static bindings::address_space_operations =
        &bindings::address_space_operations {
            read_folio: Some(Self::read_folio::<true>),
            readahead: Some(Self::readahead::<true>),
            release_folio: Some(bindings::iomap_release_folio),
            invalidate_folio: Some(bindings::iomap_invalidate_folio),
            is_partially_uptodate: Some(bindings::iomap_is_partially_uptodate),
            ..*Self::COPIED
        };

    #[cfg(CONFIG_MIGRATION)]
    const MIGRATE: Option<Migrate> = Some(bindings::filemap_migrate_folio);
    #[cfg(not(CONFIG_MIGRATION))]
    const MIGRATE: Option<Migrate> = None;

    pub(super) fn operations(path: Path) -> &'static bindings::address_space_operations {
        match path {
            Path::Mapped | Path::Contiguous => Self::MAPPED,
            Path::CopiedUnlessDirect | Path::Copied => Self::COPIED,
        }
    }

    /// # Safety
    ///
    /// The arguments must be those of `read_folio` for a regular file of `T`, whose path is
    /// mapped or contiguous if and only if `MAPPED`.
    unsafe extern "C" fn read_folio<const MAPPED: bool>(
        _file: *mut bindings::file,
        folio: *mut bindings::folio,
    ) -> c_int {
        // SAFETY: The folio is locked and in its mapping, and the caller holds the inode.
        let (inode, start, size) = unsafe {
            let inode = Inode::<T>::from_raw((*bindings::rrfs_folio_file_mapping(folio)).host);
            let start = bindings::rrfs_folio_pos(folio) as u64;
            (inode, start, bindings::rrfs_folio_size(folio))
        };
        let range = start..start.saturating_add(size as u64);

        if size > PAGE_SIZE {
            // Only readahead makes large folios, so it has failed on this one.
            let suspect = &inode.own().suspect;
            let mut bits = suspect.load(Relaxed);
            while let Err(now) = suspect.cmpxchg(bits, bits | region_bits(&range), Relaxed) {
                bits = now;
            }
            // SAFETY: The folio is locked and to be read. It is unlocked as the result requires,
            // which makes the caller look for it anew.
            unsafe { FolioWriter::new(folio, inode.size()) }.discard();
            return bindings::positive_aop_returns_AOP_TRUNCATED_PAGE as c_int;
        }

        if MAPPED {
            // SAFETY: The folio is locked and to be read; iomap unlocks it on every path.
            unsafe { bindings::rrfs_iomap_bio_read_folio(folio, iomap::Table::<T>::OPERATIONS) };
            return 0;
        }
        // SAFETY: The folio is locked and to be read; the writer unlocks it on every path.
        let mut out = unsafe { FolioWriter::new(folio, inode.size()) };
        let request = Request {
            range,
            is_speculative: false,
        };
        from_result(|| fill(&mut T::reader(inode, request)?, &mut out).map(|()| 0))
    }

    /// # Safety
    ///
    /// `control` must be that of `readahead` for a regular file of `T`, whose path is
    /// mapped or contiguous if and only if `MAPPED`.
    unsafe extern "C" fn readahead<const MAPPED: bool>(control: *mut bindings::readahead_control) {
        // SAFETY: The control is valid for the call, and the caller holds the inode.
        let inode = unsafe { Inode::<T>::from_raw((*(*control).mapping).host) };
        let range = || {
            // SAFETY: The control is valid for the call.
            let (start, length) = unsafe {
                let start = bindings::rrfs_readahead_pos(control) as u64;
                (start, bindings::rrfs_readahead_length(control) as u64)
            };
            start..start.saturating_add(length).min(inode.size())
        };
        // Readers can share the state with the order, so a large folio may still slip through.
        // SAFETY: The control is valid for the call.
        let has_large_folios = unsafe { bindings::rrfs_readahead_order(control) } > 0;
        // The caller frees the folios that are not taken, here and below.
        if has_large_folios && inode.own().suspect.load(Relaxed) & region_bits(&range()) != 0 {
            return;
        }
        if MAPPED {
            // SAFETY: The control is valid, and iomap unlocks each folio that it takes.
            unsafe { bindings::rrfs_iomap_bio_readahead(control, iomap::Table::<T>::OPERATIONS) };
            return;
        }

        let mask = u64::from(T::read_unit(inode).saturating_sub(1));
        if mask >= PAGE_SIZE as u64 {
            let Range { start, end } = range();
            let start = start & !mask;
            let end = (end.saturating_add(mask) & !mask).min(inode.size());
            if let Ok(length) = usize::try_from(end.saturating_sub(start)) {
                // SAFETY: No folio has been taken from the control yet.
                unsafe { bindings::readahead_expand(control, start as i64, length) };
            }
        }
        let request = Request {
            range: range(),
            is_speculative: true,
        };
        let Ok(mut reader) = T::reader(inode, request) else {
            return;
        };
        loop {
            // SAFETY: The control is valid for the call.
            let folio = unsafe { bindings::rrfs_readahead_folio(control) };
            if folio.is_null() {
                return;
            }
            // SAFETY: The folio is locked and to be read; the writer unlocks it on every path.
            let mut out = unsafe { FolioWriter::new(folio, inode.size()) };
            if let Err(error) = fill(&mut reader, &mut out) {
                // A folio that is left behind would tell `read_folio` that the disc is bad here.
                if error == EINTR || error == ENOMEM {
                    out.discard();
                }
                return;
            }
        }
    }

    /// # Safety
    ///
    /// `mapping` must be that of a regular file of `T` that the caller holds.
    unsafe extern "C" fn bmap(
        mapping: *mut bindings::address_space,
        block: bindings::sector_t,
    ) -> bindings::sector_t {
        // SAFETY: By the caller's promise.
        let inode = unsafe { Inode::<T>::from_raw((*mapping).host) };
        let block_bytes = inode.sb().device().block_bytes();
        let offset = block.saturating_mul(block_bytes.into());
        if !inode.own().is_block_aligned || offset >= inode.size() {
            return 0;
        }
        T::extent(inode, offset).map_or(0, |extent| extent.start >> block_bytes.trailing_zeros())
    }
}

type Migrate = unsafe extern "C" fn(
    *mut bindings::address_space,
    *mut bindings::folio,
    *mut bindings::folio,
    bindings::migrate_mode,
) -> c_int;
