// SPDX-License-Identifier: GPL-2.0

//! All that can be seen of a tree of files, as text that can be stored and compared.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{FileType, OFlags};
use rustix::io::{Errno, Result};
use xxhash_rust::xxh64::{xxh64, Xxh64};

use super::files::{self, Dirent};
use super::fixture_text;

/// A file's attributes by name. One that cannot be read has the value `error N`.
///
/// `inode` is the first path of the same inode, and `dirent` says where a directory entry
/// disagrees with stat.
pub type Node = BTreeMap<String, String>;

/// Ends the path of an entry whose name its directory has listed before.
pub const LISTED_AGAIN: &str = " (listed again)";

/// Nodes by their escaped paths, which start with `.`.
#[derive(Clone, Default, PartialEq)]
pub struct Tree(pub BTreeMap<String, Node>);

/// One attribute in which two trees differ. The field is `name` where only one has the file.
pub struct Difference<'a> {
    pub path: &'a str,
    pub field: &'a str,
    pub expected: Option<&'a Node>,
    pub actual: Option<&'a Node>,
}

impl Difference<'_> {
    /// The expected and the actual value of `field`, empty where there is none.
    pub fn values(&self, field: &str) -> [&str; 2] {
        [self.expected, self.actual].map(|node| match node {
            Some(_) if field == "name" => "present",
            _ => node.and_then(|n| n.get(field)).map_or("", String::as_str),
        })
    }

    pub fn is_directory(&self) -> bool {
        self.values("type").contains(&"Directory")
    }
}

impl fmt::Display for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [expected, actual] = self.values(self.field);
        let Self { path, field, .. } = self;
        write!(
            f,
            "{path:.99}: {field:.99} is '{actual:.99}', not '{expected:.99}'"
        )
    }
}

impl Tree {
    pub fn read(root: &Path) -> Self {
        let mut walk = Walk::default();
        walk.visit(root, ".".into(), None, None);
        walk.tree
    }

    /// The tree from which fixtures were mastered, as it was then.
    pub fn source(name: &str) -> Self {
        let mut tree = Self::default();
        for line in fixture_text(&format!("{name}.tree")).lines() {
            let (path, fields) = line.split_once('\t').unwrap();
            let fields: Vec<_> = fields.split('\t').collect();
            let node = fields
                .chunks(2)
                .map(|pair| (pair[0].into(), pair[1].into()));
            tree.0.insert(path.into(), node.collect());
        }
        tree
    }

    /// The stored form that [`Tree::source`] reads.
    pub fn to_text(&self) -> String {
        let line = |(path, node): (&String, &Node)| {
            let fields = node.iter().map(|(name, value)| format!("{name}\t{value}"));
            format!("{path}\t{}\n", fields.collect::<Vec<_>>().join("\t"))
        };
        self.0.iter().map(line).collect()
    }

    /// Every error that was met, with its place.
    pub fn errors(&self) -> Vec<(String, Errno)> {
        let mut errors = Vec::new();
        for (path, node) in &self.0 {
            for (field, value) in node {
                if let Some(Ok(number)) = value.strip_prefix("error ").map(str::parse) {
                    errors.push((format!("{path} {field}"), Errno::from_raw_os_error(number)));
                }
            }
        }
        errors
    }

    pub fn differences<'a>(&'a self, expected: &'a Self) -> Vec<Difference<'a>> {
        let mut differences = Vec::new();
        for path in BTreeSet::from_iter(self.0.keys().chain(expected.0.keys())) {
            let (actual, expected) = (self.0.get(path), expected.0.get(path));
            let fields: BTreeSet<&str> = match (actual, expected) {
                (Some(a), Some(b)) => (a.keys().chain(b.keys()))
                    .filter(|&field| a.get(field) != b.get(field))
                    .map(String::as_str)
                    .collect(),
                _ => ["name"].into(),
            };
            differences.extend(fields.into_iter().map(|field| Difference {
                path,
                field,
                expected,
                actual,
            }));
        }
        differences
    }

    /// Asserts that each difference from `expected` is `allowed`.
    #[track_caller]
    pub fn assert_like(&self, expected: &Self, mut allowed: impl FnMut(&Difference) -> bool) {
        let mut differences = self.differences(expected);
        differences.retain(|difference| !allowed(difference));
        let mut shown = HashMap::new();
        for difference in &differences {
            let count = shown
                .entry(difference.field.split(' ').next().unwrap())
                .or_insert(0);
            *count += 1;
            if *count <= 5 {
                println!("{difference}");
            }
        }
        assert!(differences.is_empty(), "differences by field: {shown:?}");
    }

    #[track_caller]
    pub fn assert_same(&self, expected: &Self) {
        self.assert_like(expected, |_| false);
    }

    /// Asserts that a mounted image equals the fixtures' source tree `name`.
    #[track_caller]
    pub fn assert_is_source(&self, name: &str) {
        self.assert_like(&Self::source(name), is_bookkeeping);
    }
}

/// A directory's size and link count belong to the filesystem that holds it, not to the tree.
pub fn is_bookkeeping(difference: &Difference) -> bool {
    difference.is_directory() && ["size", "nlink"].contains(&difference.field)
}

#[derive(Default)]
struct Walk {
    tree: Tree,
    inodes: HashMap<u64, String>,
    buffer: Vec<u8>,
}

/// No fixture's file is longer, but a damaged one may claim terabytes of holes.
const CONTENT_MAX: usize = 32 << 20;

fn text(value: Result<String>) -> String {
    value.unwrap_or_else(|errno| format!("error {}", errno.raw_os_error()))
}

impl Walk {
    fn visit(&mut self, path: &Path, key: String, dirent: Option<&Dirent>, parent: Option<u64>) {
        let mut node = Node::new();
        if let Err(errno) = self.describe(path, &key, dirent, parent, &mut node) {
            node.insert("unreadable".into(), text(Err(errno)));
        }
        let mut key = key;
        while self.tree.0.contains_key(&key) {
            key += LISTED_AGAIN;
        }
        self.tree.0.insert(key, node);
    }

    fn describe(
        &mut self,
        path: &Path,
        key: &str,
        dirent: Option<&Dirent>,
        parent: Option<u64>,
        node: &mut Node,
    ) -> Result<()> {
        let stat = files::stat(path)?;
        let kind = FileType::from_raw_mode(stat.stx_mode.into());
        let mut set = |field: &str, value| drop(node.insert(field.into(), value));
        set("type", format!("{kind:?}"));
        set("mode", format!("{:o}", stat.stx_mode & 0o7777));
        set("uid", stat.stx_uid.to_string());
        set("gid", stat.stx_gid.to_string());
        set("nlink", stat.stx_nlink.to_string());
        set("size", stat.stx_size.to_string());
        for (field, time) in [
            ("atime", stat.stx_atime),
            ("mtime", stat.stx_mtime),
            ("ctime", stat.stx_ctime),
        ] {
            set(field, time.tv_sec.to_string());
        }
        let first = self.inodes.entry(stat.stx_ino).or_insert(key.into());
        let seen_before = first != key;
        set("inode", first.clone());
        if let Some(entry) = dirent.filter(|e| (e.kind, e.ino) != (kind, stat.stx_ino)) {
            set("dirent", format!("{:?} {}", entry.kind, entry.ino));
        }
        match files::listxattr(path) {
            Ok(names) => names.iter().for_each(|name| {
                let value = files::getxattr(path, name);
                let value = value.map(|value| format!("{} {:x}", value.len(), xxh64(&value, 0)));
                set(&format!("xattr {}", name.escape_ascii()), text(value));
            }),
            Err(errno) => set("xattrs", text(Err(errno))),
        }
        match kind {
            FileType::RegularFile => set("content", text(self.digest(path))),
            FileType::Symlink => {
                let target = rustix::fs::readlink(path, Vec::new());
                let target =
                    target.map(|target| format!("to {}", target.to_bytes().escape_ascii()));
                set("target", text(target));
            }
            FileType::BlockDevice | FileType::CharacterDevice => {
                set(
                    "rdev",
                    format!("{}:{}", stat.stx_rdev_major, stat.stx_rdev_minor),
                );
            }
            FileType::Directory if !seen_before => {
                let mut entries = files::list(path)?;
                entries.sort_by(|a, b| a.name.cmp(&b.name));
                for entry in &entries {
                    let (field, ino) = match &entry.name[..] {
                        b"." => ("dirent .", Some(stat.stx_ino)),
                        b".." => ("dirent ..", parent),
                        name => {
                            let key = format!("{key}/{}", name.escape_ascii());
                            let path = path.join(OsStr::from_bytes(name));
                            self.visit(&path, key, Some(entry), Some(stat.stx_ino));
                            continue;
                        }
                    };
                    if ino.is_some_and(|ino| ino != entry.ino) {
                        set(field, entry.ino.to_string());
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn digest(&mut self, path: &Path) -> Result<String> {
        let file = files::open(path, OFlags::empty())?;
        self.buffer.resize(128 << 10, 0);
        let (mut hash, mut total) = (Xxh64::new(0), 0);
        while total < CONTENT_MAX {
            match rustix::io::read(&file, &mut self.buffer[..])? {
                0 => break,
                len => {
                    hash.update(&self.buffer[..len]);
                    total += len;
                }
            }
        }
        Ok(format!("{total} {:x}", hash.digest()))
    }
}
