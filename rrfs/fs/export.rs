// SPDX-License-Identifier: GPL-2.0

//! File handles.

use kernel::prelude::*;

use super::{disc::Disc, inode, Rrfs};
use crate::{
    format::tree::Handle,
    vfs::{
        errno,
        export::{Operations, Target, HANDLE_WORDS},
        Inode, InodeRef, SuperBlock,
    },
};

impl Operations for Rrfs {
    fn encode(inode: &Inode<Self>, parent: Option<&Inode<Self>>) -> ([u32; HANDLE_WORDS], usize) {
        inode.sb().fs().volume.encode_handle(&Handle {
            number: inode.number(),
            location: inode.data().location,
            parent: parent.map(|parent| parent.data().location),
        })
    }

    fn decode<'a>(
        sb: &'a SuperBlock<Self>,
        words: &[u32],
        target: Target,
    ) -> Result<InodeRef<'a, Self>> {
        let volume = &sb.fs().volume;
        let handle = volume.decode_handle(words).ok_or(errno::estale())?;
        let handle = match target {
            Target::File => handle,
            Target::Parent => Handle::of_directory(handle.parent.ok_or(errno::estale())?),
        };
        // An NFS server decodes a handle for every request. What is in the cache was reached from
        // the root, and needs no second proof.
        let cached = sb.cached_inode(handle.number);
        if let Some(inode) = cached.filter(|it| it.data().location == handle.location) {
            return Ok(inode);
        }
        let mut disc = Disc::new(sb)?;
        let node = disc.run(|disc| volume.resolve(disc, &handle))?;
        inode::instantiate(sb, &mut disc, &node)
    }

    fn parent(directory: &Inode<Self>) -> Result<InodeRef<'_, Self>> {
        let sb = directory.sb();
        let mut disc = Disc::new(sb)?;
        let node = disc.run(|disc| sb.fs().volume.parent(disc, directory.data().location))?;
        inode::instantiate(sb, &mut disc, &node)
    }
}
