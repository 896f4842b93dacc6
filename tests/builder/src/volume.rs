// SPDX-License-Identifier: GPL-2.0

//! Volumes and their directory trees, as a test describes them.

use crate::{Image, Layout, Node};

/// The kind of descriptor that a tree hangs from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Primary,
    /// A supplementary descriptor with no escape sequences.
    Supplementary,
    /// Joliet of level 1, 2 or 3.
    Joliet(u8),
    /// The enhanced descriptor of ISO 9660:1999.
    Enhanced,
}

/// How a tree announces Rock Ridge.
#[derive(Clone, Debug)]
pub struct RockRidge {
    /// The identifiers in the root's ER fields.
    pub extensions: Vec<&'static str>,
    /// Bytes before the fields of each record but the root's `.`. SP gives their count.
    pub skipped: Vec<u8>,
    /// Whether they come before the root's SP too, as on CD-ROM XA.
    pub skipped_in_root: bool,
}

impl Default for RockRidge {
    fn default() -> Self {
        Self {
            extensions: vec!["RRIP_1991A"],
            skipped: Vec::new(),
            skipped_in_root: false,
        }
    }
}

/// A directory hierarchy with its descriptor.
#[derive(Clone)]
pub struct Tree {
    pub kind: Kind,
    pub rock_ridge: Option<RockRidge>,
    pub root: Node,
}

impl Tree {
    /// A tree with no system use fields.
    pub fn new(kind: Kind, children: impl IntoIterator<Item = Node>) -> Self {
        Self {
            kind,
            rock_ridge: None,
            root: Node::dir("", children),
        }
    }

    pub fn plain(children: impl IntoIterator<Item = Node>) -> Self {
        Self::new(Kind::Primary, children)
    }

    pub fn joliet(children: impl IntoIterator<Item = Node>) -> Self {
        Self::new(Kind::Joliet(3), children)
    }

    pub fn rock_ridge(children: impl IntoIterator<Item = Node>) -> Self {
        Self::plain(children).extended(RockRidge::default())
    }

    pub fn extended(self, rock_ridge: RockRidge) -> Self {
        Self {
            rock_ridge: Some(rock_ridge),
            ..self
        }
    }

    /// Changes the root directory.
    pub fn root(self, change: impl FnOnce(Node) -> Node) -> Self {
        Self {
            root: change(self.root),
            ..self
        }
    }

    /// The image of a volume with only this tree.
    pub fn build(self) -> Image {
        Volume::new([self]).build()
    }
}

/// One sector of the volume descriptor set.
#[derive(Clone)]
pub enum Descriptor {
    Tree(Box<Tree>),
    /// A copy of the earlier descriptor with this index.
    Copy(usize),
    /// A descriptor of this type and no content: 0 is a boot record.
    Other(u8),
}

impl From<Tree> for Descriptor {
    fn from(tree: Tree) -> Self {
        Self::Tree(Box::new(tree))
    }
}

/// One session of a disc.
#[derive(Clone)]
pub struct Volume {
    /// The terminator follows these.
    pub descriptors: Vec<Descriptor>,
    pub label: String,
    /// Bytes in a logical block.
    pub block_size: usize,
    pub high_sierra: bool,
    /// The size of the volume set, and this volume's number in it.
    pub set: (u16, u16),
    /// The session's first sector; its descriptors come 16 later.
    pub start: u64,
    /// Sectors left unused after the descriptors.
    pub gap: u64,
    /// What the disc holds already: earlier sessions, or areas that a test places itself.
    pub base: Image,
}

impl Volume {
    pub fn new(descriptors: impl IntoIterator<Item = impl Into<Descriptor>>) -> Self {
        Self {
            descriptors: descriptors.into_iter().map(Into::into).collect(),
            label: "TEST".into(),
            block_size: crate::SECTOR,
            high_sierra: false,
            set: (1, 1),
            start: 0,
            gap: 0,
            base: Image::default(),
        }
    }

    /// The image, and where everything in it lies.
    pub fn layout(&self) -> Layout {
        // No size depends on an address, so a rehearsal yields the addresses that lie ahead.
        let rehearsal = crate::layout::write(self, &[]);
        crate::layout::write(self, &rehearsal.places)
    }

    pub fn build(&self) -> Image {
        self.layout().image
    }
}
