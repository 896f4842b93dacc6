// SPDX-License-Identifier: GPL-2.0

//! What a mounted image looks like from outside, in the terms of Linux's system calls.

use rrfs_builder::Image;
pub use rustix::io::Errno;

/// A failed operation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub errno: Errno,
    /// The reason given with the error, or logged during the call. `None` where neither can be had.
    pub cause: Option<String>,
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        Self { errno, cause: None }
    }
}

pub type Result<T> = std::result::Result<T, Failure>;

/// One result of getdents64(2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// May be longer than 255 bytes.
    pub name: Vec<u8>,
    /// `d_ino`.
    pub ino: u64,
    /// `d_type` as the file type bits of a mode; 0 for `DT_UNKNOWN`.
    pub kind: u32,
}

/// Seconds since 1970 and nanoseconds.
pub type Timestamp = (i64, u32);

/// The result of statx(2).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stat {
    pub ino: u64,
    pub mode: u32,
    pub nlink: u32,
    pub uid: u32,
    pub gid: u32,
    pub size: u64,
    /// Major and minor number of a device node.
    pub rdev: (u32, u32),
    pub atime: Timestamp,
    pub mtime: Timestamp,
    pub ctime: Timestamp,
    /// `None` where `STATX_BTIME` is not in the result's mask.
    pub btime: Option<Timestamp>,
}

/// A mounted image, as root sees it.
///
/// Paths are relative to the mount's root, which is `.`. No operation follows a symbolic link.
pub trait View {
    /// All entries in the order given, `.` and `..` included. Any error on the way fails it.
    fn list(&self, dir: &[u8]) -> Result<Vec<Entry>>;

    fn stat(&self, path: &[u8]) -> Result<Stat>;

    /// Reads `len` bytes, or fewer only where the file ends. Any error on the way fails it.
    fn read(&self, path: &[u8], offset: u64, len: usize) -> Result<Vec<u8>>;

    fn readlink(&self, path: &[u8]) -> Result<Vec<u8>>;

    /// The names that llistxattr(2) gives with a buffer of 64 KiB.
    fn listxattr(&self, path: &[u8]) -> Result<Vec<Vec<u8>>>;

    /// lgetxattr(2) with a buffer of 64 KiB. ACLs are read as `system.posix_acl_*`.
    fn getxattr(&self, path: &[u8], name: &[u8]) -> Result<Vec<u8>>;

    /// Opens a file for reading as a user with no capabilities and no further groups.
    fn open_as(&self, path: &[u8], uid: u32, gid: u32) -> Result<()>;

    /// Follows `path` to its end, symbolic links included, and gives the inode number there.
    /// Fails with `EXDEV` if that is outside this mount.
    fn follow(&self, path: &[u8]) -> Result<u64>;

    /// The node name of uname(2).
    fn host_name(&self) -> Vec<u8>;
}

/// Something that mounts images: the core on the host, or a driver in the guest.
pub trait Driver {
    /// Mounts `image` read-only until the view is dropped.
    ///
    /// `options` is as for `mount -o`, and may be empty. The device has logical sectors of
    /// `sector_size` bytes, and ends with the last whole one.
    fn mount(&self, image: Image, options: &str, sector_size: u32) -> Result<Box<dyn View>>;
}
