// SPDX-License-Identifier: GPL-2.0

//! Files and directories, as a test describes them.

use crate::rrip::{self, mode, stamp, Posix};
use crate::susp::{self, Field};
use crate::{flag, Date, Xar};

/// The bytes of one file section, which may be huge and mostly zeros.
#[derive(Clone, Default)]
pub struct Data {
    pub(crate) size: u32,
    pub(crate) pieces: Vec<(u32, Vec<u8>)>,
}

impl Data {
    pub fn zeros(size: u32) -> Self {
        Self {
            size,
            pieces: Vec::new(),
        }
    }

    /// Puts `bytes` at `offset`.
    pub fn with(mut self, offset: u32, bytes: impl AsRef<[u8]>) -> Self {
        self.pieces.push((offset, bytes.as_ref().into()));
        self
    }
}

impl<T: AsRef<[u8]>> From<T> for Data {
    fn from(bytes: T) -> Self {
        Self::zeros(bytes.as_ref().len() as u32).with(0, bytes)
    }
}

#[derive(Clone)]
pub(crate) enum Content {
    Sections(Vec<Data>),
    Children(Vec<Node>),
    /// The extent of the node at this path.
    Alias(String),
    /// No record: the rest of the sector and this many more are left empty.
    EmptySectors(usize),
}

/// One directory entry.
///
/// Its name goes in NM in a Rock Ridge tree, where the identifier is made up. Elsewhere the name
/// is the identifier, in UTF-16 for Joliet.
#[derive(Clone)]
pub struct Node {
    pub(crate) name: Vec<u8>,
    pub(crate) content: Content,
    pub(crate) id: Option<Vec<u8>>,
    pub(crate) flags: u8,
    pub(crate) date: Date,
    pub(crate) sector: Option<u64>,
    pub(crate) size: Option<u32>,
    pub(crate) xar: Option<Xar>,
    pub(crate) interleave: Option<(u8, u8)>,
    pub(crate) patches: Vec<(usize, Vec<u8>)>,
    pub(crate) moved_from: Option<String>,
    posix: Posix,
    replaced: Option<Vec<Field>>,
    added: Vec<Field>,
    added_to_dot: Vec<Field>,
}

impl Node {
    fn new(name: impl AsRef<[u8]>, mode: u32, content: Content) -> Self {
        Self {
            name: name.as_ref().into(),
            content,
            id: None,
            flags: 0,
            date: Date::DEFAULT,
            sector: None,
            size: None,
            xar: None,
            interleave: None,
            patches: Vec::new(),
            moved_from: None,
            posix: Posix::new(mode),
            replaced: None,
            added: Vec::new(),
            added_to_dot: Vec::new(),
        }
    }

    /// A regular file of mode 644.
    pub fn file(name: impl AsRef<[u8]>, data: impl Into<Data>) -> Self {
        Self::sections(name, [data])
    }

    /// A file with a record for each section. The sections do not touch each other.
    pub fn sections(
        name: impl AsRef<[u8]>,
        sections: impl IntoIterator<Item = impl Into<Data>>,
    ) -> Self {
        let sections = sections.into_iter().map(Into::into).collect();
        Self::new(name, mode::FILE | 0o644, Content::Sections(sections))
    }

    /// A directory of mode 755.
    pub fn dir(name: impl AsRef<[u8]>, children: impl IntoIterator<Item = Node>) -> Self {
        let children = Vec::from_iter(children);
        let dirs = children
            .iter()
            .filter(|child| child.posix.mode & mode::TYPE == mode::DIR);
        let links = 2 + dirs.count() as u32;
        Self::new(name, mode::DIR | 0o755, Content::Children(children))
            .flags(flag::DIRECTORY)
            .links(links)
    }

    /// An entry with no data and this whole mode.
    pub fn special(name: impl AsRef<[u8]>, mode: u32) -> Self {
        Self::new(name, mode, Content::Sections(vec![Data::default()]))
    }

    pub fn symlink(name: impl AsRef<[u8]>, target: impl AsRef<[u8]>) -> Self {
        Self::special(name, mode::SYMLINK | 0o777).with(rrip::link(target.as_ref()))
    }

    /// A regular file with the extent and size of the node at `path`.
    pub fn alias(name: impl AsRef<[u8]>, path: &str) -> Self {
        Self::new(name, mode::FILE | 0o644, Content::Alias(path.into()))
    }

    /// Stands in for the directory that was moved to `path`.
    pub fn child_link(name: impl AsRef<[u8]>, path: &str) -> Self {
        Self::special(name, mode::DIR | 0o755).with([rrip::cl(path)])
    }

    /// Leaves the rest of the directory's current sector empty, and `count` more.
    pub fn empty_sectors(count: usize) -> Self {
        Self::new("", 0, Content::EmptySectors(count))
    }

    /// Marks a directory with RE, and with a PL that names the directory at `parent`.
    pub fn moved_from(mut self, parent: &str) -> Self {
        self.moved_from = Some(parent.into());
        self.with([rrip::re()])
    }

    /// Sets the file identifier's bytes.
    pub fn id(mut self, id: impl AsRef<[u8]>) -> Self {
        self.id = Some(id.as_ref().into());
        self
    }

    /// Sets further file flags.
    pub fn flags(mut self, flags: u8) -> Self {
        self.flags |= flags;
        self
    }

    /// Sets the record's date.
    pub fn date(self, date: Date) -> Self {
        Self { date, ..self }
    }

    /// Puts the extent at this sector, not the next free one.
    pub fn at(self, sector: u64) -> Self {
        Self {
            sector: Some(sector),
            ..self
        }
    }

    /// Records this data length, whatever the content.
    pub fn size(self, size: u32) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    /// Starts each of its extents with an extended attribute record.
    pub fn xar(self, xar: Xar) -> Self {
        Self {
            xar: Some(xar),
            ..self
        }
    }

    /// Records the data in units of `unit` blocks, with `gap` blocks between.
    pub fn interleaved(self, unit: u8, gap: u8) -> Self {
        Self {
            interleave: Some((unit, gap)),
            ..self
        }
    }

    /// Overwrites bytes of its finished record; of the last, if there are several.
    pub fn patch(mut self, offset: usize, bytes: impl AsRef<[u8]>) -> Self {
        self.patches.push((offset, bytes.as_ref().into()));
        self
    }

    /// Sets the permission bits in PX, and the file type too if `bits` has one.
    pub fn mode(mut self, bits: u32) -> Self {
        let kind = if bits & mode::TYPE == 0 {
            self.posix.mode & mode::TYPE
        } else {
            0
        };
        self.posix.mode = kind | bits;
        self
    }

    pub fn owner(mut self, uid: u32, gid: u32) -> Self {
        (self.posix.uid, self.posix.gid) = (uid, gid);
        self
    }

    pub fn links(mut self, links: u32) -> Self {
        self.posix.links = links;
        self
    }

    pub fn serial(mut self, serial: u32) -> Self {
        self.posix.serial = Some(serial);
        self
    }

    /// Appends fields. A directory's go in its parent's record only, and the root's in its `.`.
    pub fn with(mut self, fields: impl IntoIterator<Item = Field>) -> Self {
        self.added.extend(fields);
        self
    }

    /// Appends fields to a directory's `.` record.
    pub fn with_in_dot(mut self, fields: impl IntoIterator<Item = Field>) -> Self {
        self.added_to_dot.extend(fields);
        self
    }

    /// Writes these fields in place of the usual PX, TF and NM.
    pub fn fields(self, fields: impl IntoIterator<Item = Field>) -> Self {
        Self {
            replaced: Some(Vec::from_iter(fields)),
            ..self
        }
    }

    /// The fields that every record of this node has in a Rock Ridge tree.
    pub(crate) fn attributes(&self) -> Vec<Field> {
        let times = stamp::MODIFY | stamp::ACCESS | stamp::ATTRIBUTES;
        vec![self.posix.field(), rrip::tf(times, &[self.date; 3])]
    }

    /// The fields of its record in its parent.
    pub(crate) fn entry_fields(&self, rock_ridge: bool) -> Vec<Field> {
        let usual = || match rock_ridge {
            true => [
                self.attributes(),
                susp::continued(b"NM", &self.name, rrip::PAYLOAD),
            ]
            .concat(),
            false => Vec::new(),
        };
        [
            self.replaced.clone().unwrap_or_else(usual),
            self.added.clone(),
        ]
        .concat()
    }

    /// The fields of its `.` record in a Rock Ridge tree, with `announced` (the ERs) for the root.
    pub(crate) fn dot_fields(&self, announced: Option<Vec<Field>>) -> Vec<Field> {
        let mut fields = self.attributes();
        if let Some(announced) = announced {
            fields = [
                self.replaced.clone().unwrap_or(fields),
                announced,
                self.added.clone(),
            ]
            .concat();
        }
        [fields, self.added_to_dot.clone()].concat()
    }
}
