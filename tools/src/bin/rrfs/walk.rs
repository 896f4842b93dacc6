// SPDX-License-Identifier: GPL-2.0

//! A pass over every file that a mount shows.

use std::{
    collections::{HashSet, VecDeque},
    hash::{BuildHasher, RandomState},
    rc::Rc,
};

use rrfs_format::{
    iso9660::{Directory, Entry},
    tree::{Content, Cursor, Node},
    Result,
};
use rrfs_tools::Escaped;

use crate::disc::Disc;

/// A path on the disc. It shares its parent's, so that depth costs no memory.
#[derive(Clone, Default)]
pub struct DiscPath(Option<Rc<(DiscPath, Box<[u8]>)>>);

impl DiscPath {
    pub fn join(&self, name: &[u8]) -> Self {
        Self(Some(Rc::new((self.clone(), name.into()))))
    }
}

impl Drop for DiscPath {
    /// A loop, where the default would recurse as deep as the disc goes.
    fn drop(&mut self) {
        while let Some((mut parent, _)) = self.0.take().and_then(Rc::into_inner) {
            self.0 = parent.0.take();
        }
    }
}

impl std::fmt::Display for DiscPath {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let steps = std::iter::successors(self.0.as_ref(), |step| step.0 .0.as_ref());
        let mut names: Vec<&[u8]> = steps.map(|step| &*step.1).collect();
        names.reverse();
        write!(f, "/{}", Escaped(&names.join(&b'/')))
    }
}

/// Visits each file, or the reason why it cannot be had. A directory that cannot be listed whole is
/// visited a second time, with the reason. One that has several names is entered once.
pub fn walk(disc: &mut Disc, mut visit: impl FnMut(&mut Disc, &DiscPath, Result<&Node>)) {
    let (mut pending, mut entered) = (VecDeque::new(), HashSet::new());
    let mut meet = |disc: &mut Disc, path: DiscPath, node: Result<Node>| {
        visit(disc, &path, node.as_ref().map_err(|error| *error));
        match node.ok()?.content {
            Content::Directory(it) if entered.insert(it.start) => Some((path, it)),
            _ => None,
        }
    };
    let root = disc.volume.root(&mut disc.image);
    pending.extend(meet(disc, DiscPath::default(), root));
    while let Some((path, directory)) = pending.pop_front() {
        let mut entries = Vec::new();
        if let Err(error) = list(disc, &path, directory, &mut entries) {
            meet(disc, path, Err(error));
        }
        for (path, entry) in entries {
            let node = disc.volume.node(&mut disc.image, directory, &entry);
            pending.extend(meet(disc, path, node));
        }
    }
}

fn list(
    Disc { image, volume, .. }: &mut Disc,
    path: &DiscPath,
    directory: Directory,
    entries: &mut Vec<(DiscPath, Entry)>,
) -> Result<()> {
    let slots = vec![0; volume.index_slots(image, directory)?];
    let index = volume.index(image, directory, slots, RandomState::new().hash_one(()))?;
    volume.list(
        image,
        directory,
        Some(&index.borrowed()),
        &mut Cursor(0),
        |listed| {
            entries.push((path.join(listed.name), *listed.entry));
            true
        },
    )
}
