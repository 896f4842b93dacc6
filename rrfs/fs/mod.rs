// SPDX-License-Identifier: GPL-2.0

//! The filesystem: the parsing core joined to the VFS.

#![forbid(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod data;
mod device_map;
mod dir;
mod disc;
mod export;
mod index_cache;
mod inode;
mod ioctl;
mod medium;
mod options;
mod platform;
mod xattr;
mod zisofs;

use kernel::{prelude::*, seq_file::SeqFile};

use crate::{
    format::{source::SECTOR_BYTES, Options, Volume},
    vfs::{self, parameter::Parameter, Context, Device, FileSystem, Inode, InodeRef, SuperBlock},
};
use disc::Disc;
use inode::{Content, InodeData};

/// A mounted volume.
#[pin_data]
pub(crate) struct Rrfs {
    volume: Volume<vfs::nls::Table>,
    /// The device's size when it was mounted. A drive that loses its medium reports none, and that
    /// must not pass for damage on the disc.
    size: u64,
    #[pin]
    medium: medium::Medium,
    #[pin]
    device_maps: device_map::DeviceMaps,
    #[pin]
    indexes: index_cache::IndexCache,
    #[pin]
    workspaces: zisofs::Workspaces,
}

impl vfs::Types for Rrfs {
    type InodeData = InodeData;
}

#[vtable]
impl FileSystem for Rrfs {
    const NAME: &'static CStr = c"rrfs";
    const INODE_CACHE: &'static CStr = c"rrfs_inode_cache";
    const MAGIC: u32 = vfs::ISOFS_SUPER_MAGIC;
    const BLOCK_BYTES: u32 = SECTOR_BYTES as u32;
    const PARAMETERS: &'static [Parameter<Options>] = options::PARAMETERS;

    type Options = Options;

    fn alias() -> Option<(&'static CStr, &'static str)> {
        let if_taken = "isofs holds that name; unload it, or load rrfs without iso9660=1";
        let is_wanted = vfs::parameter::is_set(crate::module_parameters::iso9660.value());
        is_wanted.then_some((c"iso9660", if_taken))
    }

    fn new(context: &Context<'_>, device: &Device, options: &Options) -> Result<Pin<KBox<Self>>> {
        let (size, medium) = (device.size(), device.medium());
        let volume = platform::mount(context, device, &mut Disc::for_mount(device, size), options)?;
        let fs = try_pin_init!(Self {
            volume,
            size,
            medium <- medium::Medium::new(medium),
            device_maps <- device_map::DeviceMaps::new(),
            indexes <- index_cache::IndexCache::new(),
            workspaces <- zisofs::Workspaces::new(),
        });
        KBox::try_pin_init(fs, GFP_KERNEL_ACCOUNT)
    }

    fn root(sb: &SuperBlock<Self>) -> Result<InodeRef<'_, Self>> {
        let mut disc = Disc::new(sb)?;
        let root = disc.run(|disc| sb.fs().volume.root(disc))?;
        inode::instantiate(sb, &mut disc, &root)
    }

    fn has_acls(&self) -> bool {
        !self.volume.options().no_acl
    }

    fn compare_options(&self, context: &Context<'_>, options: &Options) {
        if options != self.volume.options() {
            context.warn(format_args!(
                "already mounted with other options, which stay as they are"
            ));
        }
    }

    fn show_options(&self, out: &SeqFile) {
        options::show(self.volume.options(), out);
    }

    fn statistics(&self) -> vfs::Statistics {
        vfs::Statistics {
            block_bytes: self.volume.layout().bytes(1) as u32,
            blocks: self.volume.descriptor().blocks.into(),
            name_bytes: self.volume.longest_name() as u16,
        }
    }

    fn status(inode: &Inode<Self>) -> vfs::inode::Status {
        inode.data().status()
    }

    fn evict(inode: &Inode<Self>) {
        if let Content::Directory(directory) = inode.data().content {
            inode.sb().fs().indexes.forget(directory);
        }
    }

    fn cached_objects(&self) -> usize {
        self.indexes
            .weight()
            .saturating_add(self.workspaces.weight())
    }

    fn free_cached_objects(&self, count: usize) -> usize {
        self.indexes
            .shrink(count)
            .saturating_add(self.workspaces.shrink())
    }
}
