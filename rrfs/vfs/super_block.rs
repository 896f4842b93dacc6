// SPDX-License-Identifier: GPL-2.0

//! Superblocks.
//!
//! C header: [`include/linux/fs/super_types.h`](srctree/include/linux/fs/super_types.h)

use core::marker::PhantomData;

use kernel::{prelude::*, seq_file::SeqFile, types::Opaque};

use super::{
    bindings, export, inode_storage, no_operations, xattr, Context, Device, FileSystem, Types,
};

/// The figures for statfs(2).
pub(crate) struct Statistics {
    /// The size of a block.
    pub(crate) block_bytes: u32,
    /// The number of blocks.
    pub(crate) blocks: u64,
    /// The most bytes in a name.
    pub(crate) name_bytes: u16,
}

/// A mounted filesystem.
///
/// # Invariants
///
/// `s_fs_info` points to a `Mounted<T>` whose `fs` is set.
#[repr(transparent)]
pub(crate) struct SuperBlock<T>(Opaque<bindings::super_block>, PhantomData<T>);

/// What `s_fs_info` owns. It is freed after the last inode.
struct Mounted<T> {
    device: Device,
    fs: Option<Pin<KBox<T>>>,
}

impl<T: Types> SuperBlock<T> {
    /// # Safety
    ///
    /// `raw` must be a superblock of `T` that [`fill`] has given its `fs`, and be alive for `'a`.
    pub(super) unsafe fn from_raw<'a>(raw: *mut bindings::super_block) -> &'a Self {
        // INVARIANT: By the caller's promise.
        // SAFETY: `Self` is transparent, and the caller vouches for the lifetime.
        unsafe { &*raw.cast() }
    }

    pub(super) fn as_raw(&self) -> *mut bindings::super_block {
        self.0.get()
    }

    fn mounted(&self) -> &Mounted<T> {
        // SAFETY: By the invariant; it does not change before `kill`.
        unsafe { &*(*self.as_raw()).s_fs_info.cast() }
    }

    /// The filesystem's own state.
    pub(crate) fn fs(&self) -> &T {
        // SAFETY: It is set by the invariant.
        unsafe { self.mounted().fs.as_deref().unwrap_unchecked() }
    }

    /// The device that the filesystem is on.
    pub(crate) fn device(&self) -> &Device {
        &self.mounted().device
    }
}

/// Turns a new superblock into a mounted `T`.
///
/// # Safety
///
/// `raw` must be a new superblock of `T`'s type with an open device, locked by the current task.
pub(super) unsafe fn fill<T: FileSystem>(
    raw: *mut bindings::super_block,
    context: &Context<'_>,
    options: &T::Options,
) -> Result {
    // SAFETY: The superblock has its device until `kill`, which drops the `Device` unused.
    let device = unsafe { Device::new(raw, T::BLOCK_BYTES) }.inspect_err(|error| {
        if *error == EINVAL {
            context.error(format_args!("the device's sector size is not supported"));
        }
    })?;
    let mut mounted = KBox::new(Mounted { device, fs: None }, GFP_KERNEL_ACCOUNT)?;
    let fs = T::new(context, &mounted.device, options)?;
    // Only now, so that a caller that tries each type in turn goes on after a foreign format.
    context.require_read_only(EACCES)?;
    let has_acls = fs.has_acls();
    mounted.fs = Some(fs);

    // SAFETY: Nobody uses these fields before the superblock is born, and the tables are static.
    // INVARIANT: `fs` is set.
    let sb = unsafe {
        (*raw).s_fs_info = KBox::into_raw(mounted).cast();
        (*raw).s_magic = T::MAGIC as c_ulong;
        (*raw).s_maxbytes = bindings::RRFS_MAX_LFS_FILESIZE;
        (*raw).s_op = Table::<T>::OPERATIONS;
        (*raw).s_export_op = export::Table::<T>::OPERATIONS;
        (*raw).s_xattr = xattr::Table::<T>::HANDLERS.as_ptr();
        if has_acls {
            (*raw).s_flags |= bindings::RRFS_SB_POSIXACL;
        }
        SuperBlock::<T>::from_raw(raw)
    };
    let root = T::root(sb)?;
    if !root.is_directory() {
        return Err(ENOTDIR);
    }
    // SAFETY: `d_make_root` takes over the reference, even if it fails.
    unsafe {
        (*raw).s_root = bindings::d_make_root(root.into_raw());
        if (*raw).s_root.is_null() {
            return Err(ENOMEM);
        }
    }
    Ok(())
}

/// # Safety
///
/// `raw` must be a superblock of `T`'s type, as for `kill_sb`.
pub(super) unsafe extern "C" fn kill<T: FileSystem>(raw: *mut bindings::super_block) {
    // SAFETY: The superblock outlives this call. Once it is shut down no inode and no operation is
    // left to use `s_fs_info`, which is null or the box from `fill`.
    unsafe {
        bindings::kill_block_super(raw);
        let mounted = (*raw).s_fs_info.cast::<Mounted<T>>();
        if !mounted.is_null() {
            drop(KBox::from_raw(mounted));
        }
    }
}

struct Table<T>(PhantomData<T>);

impl<T: FileSystem> Table<T> {
    const OPERATIONS: &'static bindings::super_operations = &bindings::super_operations {
        alloc_inode: Some(inode_storage::allocate::<T>),
        evict_inode: Some(inode_storage::evict::<T>),
        free_inode: Some(inode_storage::free),
        statfs: Some(Self::statfs),
        show_options: Some(Self::show_options),
        nr_cached_objects: if T::HAS_CACHED_OBJECTS && T::HAS_FREE_CACHED_OBJECTS {
            Some(Self::nr_cached_objects)
        } else {
            None
        },
        free_cached_objects: if T::HAS_FREE_CACHED_OBJECTS {
            Some(Self::free_cached_objects)
        } else {
            None
        },
        // SAFETY: The table holds only optional function pointers.
        ..unsafe { no_operations() }
    };

    /// # Safety
    ///
    /// The arguments must be those of `statfs` for a superblock of `T`.
    unsafe extern "C" fn statfs(
        dentry: *mut bindings::dentry,
        out: *mut bindings::kstatfs,
    ) -> c_int {
        // SAFETY: The dentry holds its superblock, and `out` is a zeroed structure of the caller's.
        unsafe {
            let raw = (*dentry).d_sb;
            let statistics = SuperBlock::<T>::from_raw(raw).fs().statistics();
            (*out).f_type = T::MAGIC as c_long;
            (*out).f_bsize = statistics.block_bytes as c_long;
            (*out).f_blocks = statistics.blocks;
            (*out).f_namelen = statistics.name_bytes as c_long;
            (*out).f_fsid = bindings::rrfs_dev_to_fsid((*raw).s_dev);
        }
        0
    }

    /// # Safety
    ///
    /// The arguments must be those of `show_options` for a superblock of `T`.
    unsafe extern "C" fn show_options(
        out: *mut bindings::seq_file,
        root: *mut bindings::dentry,
    ) -> c_int {
        // SAFETY: The dentry holds its superblock, and the file is this task's for the call.
        let (sb, out) = unsafe {
            (
                SuperBlock::<T>::from_raw((*root).d_sb),
                SeqFile::from_raw(out.cast()),
            )
        };
        sb.fs().show_options(out);
        0
    }

    /// # Safety
    ///
    /// The arguments must be those of `nr_cached_objects` for a superblock of `T`.
    unsafe extern "C" fn nr_cached_objects(
        raw: *mut bindings::super_block,
        control: *mut bindings::shrink_control,
    ) -> c_long {
        // The objects serve all cgroups, so one that is short of memory must not free them.
        // SAFETY: `control` is valid for the call.
        if !unsafe { bindings::rrfs_mem_cgroup_shrink_is_root(control) } {
            return 0;
        }
        // SAFETY: The shrinker runs only after the superblock is born, and is freed before `kill`.
        let sb = unsafe { SuperBlock::<T>::from_raw(raw) };
        sb.fs().cached_objects().try_into().unwrap_or(0)
    }

    /// # Safety
    ///
    /// The arguments must be those of `free_cached_objects` for a superblock of `T`.
    unsafe extern "C" fn free_cached_objects(
        raw: *mut bindings::super_block,
        control: *mut bindings::shrink_control,
    ) -> c_long {
        // SAFETY: As in `nr_cached_objects`, and `control` is valid for the call.
        let (sb, count) = unsafe { (SuperBlock::<T>::from_raw(raw), (*control).nr_to_scan) };
        sb.fs().free_cached_objects(count).try_into().unwrap_or(0)
    }
}
