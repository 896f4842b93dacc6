// SPDX-License-Identifier: GPL-2.0

//! File handles, for NFS and open_by_handle_at(2).
//!
//! C header: [`include/linux/exportfs.h`](srctree/include/linux/exportfs.h)

use core::{marker::PhantomData, slice};

use kernel::prelude::*;

use super::{bindings, errno, no_operations, FileSystem, Inode, InodeRef, SuperBlock, Types};

/// The most words in a handle. With more, NFSv3 would have no room for its own part.
pub(crate) const HANDLE_WORDS: usize = 7;

/// The type of a handle is this plus its number of words. Clients store it, so it must not change.
const TYPE_BASE: c_int = 0xe0;

/// Which of the files in a handle is wanted.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    /// The file itself.
    File,
    /// The directory that holds it.
    Parent,
}

/// The operations on file handles.
pub(crate) trait Operations: Types {
    /// The words of a file's handle, and how many of them count.
    fn encode(inode: &Inode<Self>, parent: Option<&Inode<Self>>) -> ([u32; HANDLE_WORDS], usize);

    /// The file that a handle names. The words come from a client, which can make them up.
    fn decode<'a>(
        sb: &'a SuperBlock<Self>,
        words: &[u32],
        target: Target,
    ) -> Result<InodeRef<'a, Self>>;

    /// The parent of a directory.
    fn parent(directory: &Inode<Self>) -> Result<InodeRef<'_, Self>>;
}

fn into_dentry<T>(inode: Result<InodeRef<'_, T>>) -> *mut bindings::dentry {
    match inode {
        // SAFETY: `d_obtain_alias` takes over the reference, even if it fails.
        Ok(inode) => unsafe { bindings::d_obtain_alias(inode.into_raw()) },
        Err(error) => error.to_ptr(),
    }
}

pub(super) struct Table<T>(PhantomData<T>);

impl<T: FileSystem> Table<T> {
    pub(super) const OPERATIONS: &'static bindings::export_operations =
        &bindings::export_operations {
            encode_fh: Some(Self::encode_fh),
            fh_to_dentry: Some(Self::decode::<false>),
            fh_to_parent: Some(Self::decode::<true>),
            get_parent: Some(Self::get_parent),
            // SAFETY: All zeros are no flags and no operations.
            ..unsafe { no_operations() }
        };

    /// # Safety
    ///
    /// The arguments must be those of `encode_fh` for inodes of `T`.
    unsafe extern "C" fn encode_fh(
        inode: *mut bindings::inode,
        out: *mut u32,
        room: *mut c_int,
        parent: *mut bindings::inode,
    ) -> c_int {
        // SAFETY: The caller holds the inode, and the parent if there is one.
        let (words, count) = unsafe {
            let parent = (!parent.is_null()).then(|| Inode::<T>::from_raw(parent));
            T::encode(Inode::from_raw(inode), parent)
        };
        let count = count.min(HANDLE_WORDS);
        // SAFETY: `room` is valid, and `out` has that many words.
        unsafe {
            if room.replace(count as c_int) < count as c_int {
                return bindings::fid_type_FILEID_INVALID as c_int;
            }
            out.cast::<u8>()
                .copy_from_nonoverlapping(words.as_ptr().cast(), count * size_of::<u32>());
        }
        TYPE_BASE + count as c_int
    }

    /// # Safety
    ///
    /// The arguments must be those of `fh_to_dentry` for a superblock of `T`.
    unsafe extern "C" fn decode<const PARENT: bool>(
        sb: *mut bindings::super_block,
        handle: *mut bindings::fid,
        available: c_int,
        handle_type: c_int,
    ) -> *mut bindings::dentry {
        // A handle can come with padding, so its type tells its length.
        let count = handle_type.saturating_sub(TYPE_BASE);
        if !(1..=available.min(HANDLE_WORDS as c_int)).contains(&count) {
            return errno::estale().to_ptr();
        }
        // SAFETY: The caller holds the superblock, and the handle has `available` aligned words.
        let (sb, words) = unsafe {
            let words = slice::from_raw_parts(handle.cast::<u32>(), count as usize);
            (SuperBlock::<T>::from_raw(sb), words)
        };
        let target = if PARENT { Target::Parent } else { Target::File };
        into_dentry(T::decode(sb, words, target))
    }

    /// # Safety
    ///
    /// `child` must be a directory of `T`, as for `get_parent`.
    unsafe extern "C" fn get_parent(child: *mut bindings::dentry) -> *mut bindings::dentry {
        // SAFETY: The dentry is positive and holds its inode.
        into_dentry(T::parent(unsafe { Inode::from_raw((*child).d_inode) }))
    }
}
