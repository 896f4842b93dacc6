// SPDX-License-Identifier: GPL-2.0

//! Assertions on a [`View`].

use std::collections::HashSet;

use rrfs_builder::aaip::Acl;
use rrfs_builder::rrip::mode;

use crate::posix_acl;
use crate::view::{Errno, Result, Stat, View};

/// Bytes from a disc, fit for a message.
fn show(bytes: impl AsRef<[u8]>) -> String {
    bytes.as_ref().escape_ascii().to_string()
}

fn join(dir: &[u8], name: &[u8]) -> Vec<u8> {
    [dir, name].join(&b'/')
}

#[track_caller]
fn succeeds<T>(result: Result<T>, operation: &str, path: &[u8]) -> T {
    match result {
        Ok(value) => value,
        Err(failure) => panic!("{operation} \"{}\": {failure:?}", show(path)),
    }
}

#[track_caller]
fn same_bytes(found: &[u8], expected: &[u8], what: &[u8]) {
    let agree = found
        .iter()
        .zip(expected)
        .take_while(|(a, b)| a == b)
        .count();
    let excerpt = |bytes: &[u8]| {
        (
            bytes.len(),
            show(&bytes[agree..bytes.len().min(agree + 40)]),
        )
    };
    assert_eq!(
        excerpt(found),
        excerpt(expected),
        "\"{}\" from byte {agree}",
        show(what)
    );
}

/// The operation failed with `errno`, and any reason given contains `cause`.
#[track_caller]
pub(crate) fn fails<T>(result: Result<T>, errno: Errno, cause: &str) {
    let Err(failure) = result else {
        panic!("succeeded, but should fail with {errno} ({cause})")
    };
    assert_eq!(failure.errno, errno, "{failure:?}");
    let named = failure
        .cause
        .as_ref()
        .is_none_or(|text| text.contains(cause));
    assert!(named, "{failure:?} does not say {cause:?}");
}

impl dyn View + '_ {
    #[track_caller]
    pub fn attrs(&self, path: impl AsRef<[u8]>) -> Stat {
        succeeds(self.stat(path.as_ref()), "stat", path.as_ref())
    }

    /// The names in a directory but for `.` and `..`, which must come first. No name may repeat.
    #[track_caller]
    pub fn names(&self, dir: impl AsRef<[u8]>) -> Vec<Vec<u8>> {
        let entries = succeeds(self.list(dir.as_ref()), "list", dir.as_ref());
        let mut names: Vec<_> = entries.into_iter().map(|entry| entry.name).collect();
        let mut seen = HashSet::new();
        for name in &names {
            let valid = !name.is_empty() && !name.contains(&b'/') && !name.contains(&0);
            assert!(
                valid && seen.insert(name),
                "\"{}\" is invalid or repeats",
                show(name)
            );
        }
        assert_eq!(Vec::from_iter(names.drain(..2).map(show)), [".", ".."]);
        names
    }

    /// The directory lists these names, in this order.
    #[track_caller]
    pub fn lists(&self, dir: impl AsRef<[u8]>, names: &[impl AsRef<[u8]>]) {
        let found = Vec::from_iter(self.names(dir).iter().map(show));
        assert_eq!(found, Vec::from_iter(names.iter().map(show)));
    }

    #[track_caller]
    pub fn is_empty(&self, dir: &str) {
        self.lists(dir, &[""; 0]);
    }

    /// The file has this size and content.
    #[track_caller]
    pub fn holds(&self, path: impl AsRef<[u8]>, content: impl AsRef<[u8]>) {
        let (path, content) = (path.as_ref(), content.as_ref());
        assert_eq!(
            self.attrs(path).size,
            content.len() as u64,
            "size of \"{}\"",
            show(path)
        );
        same_bytes(
            &succeeds(self.read(path, 0, content.len() + 1), "read", path),
            content,
            path,
        );
    }

    /// The file has these bytes at `offset`.
    #[track_caller]
    pub fn holds_at(&self, path: &str, offset: u64, content: impl AsRef<[u8]>) {
        let (path, content) = (path.as_bytes(), content.as_ref());
        same_bytes(
            &succeeds(self.read(path, offset, content.len()), "read", path),
            content,
            path,
        );
    }

    /// The root lists one file and nothing else.
    #[track_caller]
    pub fn has_only(&self, name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) {
        self.lists(".", &[&name]);
        self.holds(name, content);
    }

    /// The root's names, whatever they are, open files with these contents, in this order.
    #[track_caller]
    pub fn opens_each(&self, contents: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
        let names = self.names(".");
        assert_eq!(
            names.len(),
            contents.len(),
            "{:?}",
            Vec::from_iter(names.iter().map(show))
        );
        // Backwards, since a name must not depend on what was looked up before.
        for (name, content) in names.iter().zip(contents).rev() {
            self.holds(name, content);
        }
        assert!(
            self.names(".") == names,
            "the names changed between two listings"
        );
        names
    }

    #[track_caller]
    pub fn lacks(&self, path: impl AsRef<[u8]>) {
        fails(self.stat(path.as_ref()), Errno::NOENT, "");
    }

    #[track_caller]
    pub fn links_to(&self, path: &str, target: impl AsRef<[u8]>) {
        let (path, target) = (path.as_bytes(), target.as_ref());
        same_bytes(
            &succeeds(self.readlink(path), "readlink", path),
            target,
            path,
        );
        assert_eq!(
            self.attrs(path).size,
            target.len() as u64,
            "size of \"{}\"",
            show(path)
        );
    }

    /// The file has this owner, group and permission bits.
    #[track_caller]
    pub fn has_access(&self, path: &str, uid: u32, gid: u32, permissions: u32) {
        let stat = self.attrs(path);
        let found = format!("{}:{} {:o}", stat.uid, stat.gid, stat.mode & !mode::TYPE);
        assert_eq!(found, format!("{uid}:{gid} {permissions:o}"), "{path}");
    }

    /// Each user of `admitted` can open the file, and none of `refused`. They are (uid, gid).
    #[track_caller]
    pub fn admits(&self, path: &str, admitted: &[(u32, u32)], refused: &[(u32, u32)]) {
        for &(uid, gid) in admitted {
            assert_eq!(
                self.open_as(path.as_bytes(), uid, gid),
                Ok(()),
                "{path} as {uid}:{gid}"
            );
        }
        for &(uid, gid) in refused {
            let errno = self
                .open_as(path.as_bytes(), uid, gid)
                .map_err(|failure| failure.errno);
            assert_eq!(errno, Err(Errno::ACCESS), "{path} as {uid}:{gid}");
        }
    }

    #[track_caller]
    pub fn has_xattr(&self, path: &str, name: &str, value: impl AsRef<[u8]>) {
        let found = self.getxattr(path.as_bytes(), name.as_bytes());
        same_bytes(
            &succeeds(found, name, path.as_bytes()),
            value.as_ref(),
            name.as_bytes(),
        );
    }

    #[track_caller]
    pub fn lacks_xattr(&self, path: &str, name: &str) {
        fails(
            self.getxattr(path.as_bytes(), name.as_bytes()),
            Errno::NODATA,
            "",
        );
    }

    /// listxattr(2) gives these names, in any order.
    #[track_caller]
    pub fn lists_xattrs(&self, path: &str, names: &[&str]) {
        let found = succeeds(
            self.listxattr(path.as_bytes()),
            "listxattr",
            path.as_bytes(),
        );
        let mut found = Vec::from_iter(found.iter().map(show));
        let mut expected = Vec::from_iter(names.iter().map(show));
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "{path}");
    }

    /// The file has these attributes and lists no other.
    #[track_caller]
    pub fn has_xattrs(&self, path: &str, pairs: &[(&str, &str)]) {
        self.lists_xattrs(path, &Vec::from_iter(pairs.iter().map(|pair| pair.0)));
        for (name, value) in pairs {
            self.has_xattr(path, name, value);
        }
    }

    /// The ACL in the attribute `name` has these entries, in this order.
    #[track_caller]
    pub fn has_acl(&self, path: &str, name: &str, entries: &[Acl]) {
        let value = succeeds(
            self.getxattr(path.as_bytes(), name.as_bytes()),
            name,
            path.as_bytes(),
        );
        assert_eq!(posix_acl::decode(&value), entries, "{name} of {path}");
    }

    /// Below `dir`, each entry's `d_type` and `d_ino` are those that stat gives for its name.
    #[track_caller]
    pub fn agrees_with_stat(&self, dir: &[u8]) {
        for entry in succeeds(self.list(dir), "list", dir) {
            let is_dot = entry.name == b"." || entry.name == b"..";
            // The root's parent lies outside the mount.
            let path = if is_dot && dir == b"." {
                dir.into()
            } else {
                join(dir, &entry.name)
            };
            let stat = self.attrs(&path);
            assert_eq!(
                (entry.kind, entry.ino),
                (stat.mode & mode::TYPE, stat.ino),
                "{}",
                show(&path)
            );
            if entry.kind == mode::DIR && !is_dot {
                self.agrees_with_stat(&path);
            }
        }
    }
}
