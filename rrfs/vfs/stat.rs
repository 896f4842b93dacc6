// SPDX-License-Identifier: GPL-2.0

//! The inode operations that files of every type have.

use core::marker::PhantomData;

use kernel::prelude::*;

use super::{acl, bindings, no_operations, xattr, FileSystem, Inode};

pub(super) struct Table<T>(PhantomData<T>);

impl<T: FileSystem> Table<T> {
    pub(super) const COMMON: bindings::inode_operations = bindings::inode_operations {
        getattr: Some(Self::getattr),
        listxattr: Some(xattr::Table::<T>::listxattr),
        get_inode_acl: Some(acl::get_inode_acl::<T>),
        // SAFETY: The table holds only optional function pointers.
        ..unsafe { no_operations() }
    };

    pub(super) const SPECIAL: &'static bindings::inode_operations = &Self::COMMON;

    pub(super) const SYMLINK: &'static bindings::inode_operations = &bindings::inode_operations {
        get_link: Some(bindings::simple_get_link),
        ..Self::COMMON
    };

    /// # Safety
    ///
    /// The arguments must be those of `getattr` for an inode of `T`.
    unsafe extern "C" fn getattr(
        idmap: *mut bindings::mnt_idmap,
        path: *const bindings::path,
        out: *mut bindings::kstat,
        wanted: u32,
        _flags: c_uint,
    ) -> c_int {
        // SAFETY: The path holds a positive dentry, and so its inode. `out` is the caller's own,
        // and zeroed.
        let (inode, out) = unsafe {
            let raw = (*(*path).dentry).d_inode;
            bindings::generic_fillattr(idmap, wanted, raw, out);
            (Inode::<T>::from_raw(raw), &mut *out)
        };
        // Some users of `FIBMAP` take its unit from here.
        out.blksize = inode.sb().device().block_bytes();
        let status = T::status(inode);
        if let Some((seconds, nanoseconds)) = status.created {
            out.result_mask |= bindings::STATX_BTIME;
            out.btime.tv_sec = seconds;
            out.btime.tv_nsec = nanoseconds as c_long;
        }
        out.attributes_mask |= u64::from(bindings::STATX_ATTR_COMPRESSED);
        if status.is_compressed {
            out.attributes |= u64::from(bindings::STATX_ATTR_COMPRESSED);
        }
        if wanted & bindings::STATX_DIOALIGN != 0 && inode.own().is_block_aligned {
            let device = inode.sb().device().as_raw();
            out.result_mask |= bindings::STATX_DIOALIGN;
            // SAFETY: The device is open while the inode is held.
            unsafe {
                out.dio_mem_align = bindings::rrfs_bdev_dma_alignment(device) + 1;
                out.dio_offset_align = bindings::rrfs_bdev_logical_block_size(device);
            }
        }
        0
    }
}
