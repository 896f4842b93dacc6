// SPDX-License-Identifier: GPL-2.0

//! Safe abstractions over the kernel's C interfaces, for a read-only filesystem on a block device.
//!
//! A filesystem is a type that implements [`FileSystem`] and the `Operations` of [`dir`], [`data`],
//! [`xattr`], [`export`] and [`ioctl`]. One value of it exists for each mount. It makes inodes with
//! [`SuperBlock::inode`] and reads its device through [`Device`]. [`Driver`] is its module:
//!
//! ```ignore
//! type Module = vfs::Driver<MyFileSystem>;
//!
//! module! {
//!     type: Module,
//!     name: "myfs",
//!     license: "GPL",
//! }
//! ```
//!
//! Every method of these traits is called in process context and may sleep.

pub(crate) mod acl;
mod bindings;
pub(crate) mod cdrom;
mod context;
pub(crate) mod data;
pub(crate) mod decompress;
mod device;
pub(crate) mod dir;
mod driver;
pub(crate) mod errno;
pub(crate) mod export;
mod file;
mod folio;
pub(crate) mod inode;
mod inode_storage;
pub(crate) mod ioctl;
mod iomap;
pub(crate) mod memory;
pub(crate) mod nls;
pub(crate) mod parameter;
mod path;
mod retire;
mod stat;
mod super_block;
pub(crate) mod task;
pub(crate) mod uapi;
pub(crate) mod xattr;

pub(crate) use context::Context;
pub(crate) use device::Device;
pub(crate) use driver::Driver;
pub(crate) use folio::FolioWriter;
pub(crate) use inode::{Inode, InodeRef};
pub(crate) use path::Path;
pub(crate) use super_block::{Statistics, SuperBlock};

use kernel::{prelude::*, seq_file::SeqFile};

/// The magic number that statfs(2) gives for ISO 9660.
pub(crate) const ISOFS_SUPER_MAGIC: u32 = bindings::ISOFS_SUPER_MAGIC;

/// The types of a filesystem, which all its operations share.
pub(crate) trait Types: Send + Sync + Sized + 'static {
    /// What the filesystem keeps in each inode.
    type InodeData: Send + Sync;
}

/// A read-only filesystem on a block device, and the state of one mount of it.
#[vtable]
pub(crate) trait FileSystem:
    dir::Operations + data::Operations + xattr::Operations + export::Operations + ioctl::Operations
{
    /// The type's name, as in `mount -t`.
    const NAME: &'static CStr;

    /// The name of the slab cache for inodes.
    const INODE_CACHE: &'static CStr;

    /// The magic number for statfs(2).
    const MAGIC: u32;

    /// The block size, unless the device's sectors are larger.
    const BLOCK_BYTES: u32;

    /// The mount options.
    const PARAMETERS: &'static [parameter::Parameter<Self::Options>];

    /// The values of the mount options.
    type Options: Default + Send + Sync + 'static;

    /// A second name to register the type under, and what to log if another driver holds it.
    fn alias() -> Option<(&'static CStr, &'static str)>;

    /// Reads the device's superblock.
    fn new(
        context: &Context<'_>,
        device: &Device,
        options: &Self::Options,
    ) -> Result<Pin<KBox<Self>>>;

    /// The root directory.
    fn root(sb: &SuperBlock<Self>) -> Result<InodeRef<'_, Self>>;

    /// Whether ACLs are enforced.
    fn has_acls(&self) -> bool;

    /// Tells of options that were given when mounting again or remounting. They have no effect.
    fn compare_options(&self, context: &Context<'_>, options: &Self::Options);

    /// Prints the options for `/proc/mounts`, each after a comma.
    fn show_options(&self, out: &SeqFile);

    /// The figures for statfs(2).
    fn statistics(&self) -> Statistics;

    /// What statx(2) shows beyond the attributes that the inode was made with.
    fn status(inode: &Inode<Self>) -> inode::Status;

    /// Notes that an inode leaves the cache. May be called from memory reclaim. Looking for that
    /// inode in the cache would wait for this call to end.
    fn evict(_inode: &Inode<Self>) {
        build_error!(kernel::error::VTABLE_DEFAULT_ERROR)
    }

    /// How much [`free_cached_objects`](Self::free_cached_objects) could free, in units comparable
    /// to dentries. Called from memory reclaim.
    fn cached_objects(&self) -> usize {
        build_error!(kernel::error::VTABLE_DEFAULT_ERROR)
    }

    /// Looks at `count` cached objects, and returns how many it freed. Called from memory reclaim.
    fn free_cached_objects(&self, _count: usize) -> usize {
        build_error!(kernel::error::VTABLE_DEFAULT_ERROR)
    }
}

/// A C operation table with no operations, to fill in the rest of a table from.
///
/// # Safety
///
/// All zeros must be a valid `T`.
const unsafe fn no_operations<T>() -> T {
    // SAFETY: By the caller's promise.
    unsafe { core::mem::zeroed() }
}
