// SPDX-License-Identifier: GPL-2.0

//! Directories, inodes and the superblock through their system calls.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;

use rrfs_builder::SECTOR;
use rustix::fs::{
    lgetxattr, lgetxattr_query, llistxattr, llistxattr_query, statfs, statvfs, OFlags,
    StatVfsMountFlags, StatxFlags,
};
use rustix::fs::{openat2, Mode, ResolveFlags};
use rustix::io::Errno;

use crate::fixtures::attributes::NOBODY;
use crate::fixtures::trees::MANY;
use crate::suite::Suite;
use crate::support::files::{entries, getxattr, list, open, read_at, stat};
use crate::support::kernel::drop_caches;
use crate::support::mount::Mount;
use crate::support::{as_user, assert_fails};

crate::group!(register);

fn register(suite: &mut Suite) {
    crate::tests!(suite, on "posix-rrip112.iso" =>
        readdir_resumes_at_every_entry,
        readdir_from_any_offset_invents_nothing,
        statx_is_complete,
        statfs_describes_the_volume,
        lookup_errors,
        special_files_open,
        inode_numbers_last,
        nothing_can_be_changed,
    );
    crate::tests!(suite, on "attributes.iso" => xattr_buffer_sizes, warm_lookups_stay_in_rcu_walk);
}

fn readdir_resumes_at_every_entry(device: &str) {
    let mount = Mount::new(device, "");
    let open = || File::open(mount.path("many")).unwrap();
    let all = list(&mount.path("many")).unwrap();
    assert_eq!(all.len(), MANY + 2);
    assert_eq!(entries(open(), 100).unwrap(), all, "a few at a time");
    drop_caches();
    let mut dir = open();
    for pair in all.windows(2).rev() {
        dir.seek(SeekFrom::Start(pair[0].next)).unwrap();
        assert_eq!(first_name(&dir).unwrap(), Some(pair[1].name.clone()));
    }
    dir.seek(SeekFrom::Start(all[MANY + 1].next)).unwrap();
    assert_eq!(first_name(&dir), Ok(None));
    dir.rewind().unwrap();
    assert_eq!(entries(&dir, 4096).unwrap(), all, "after rewinding");
}

fn first_name(dir: &File) -> Result<Option<Vec<u8>>, Errno> {
    let mut buffer = [std::mem::MaybeUninit::uninit(); 128];
    let mut reader = rustix::fs::RawDir::new(dir, &mut buffer);
    let entry = reader.next().transpose()?;
    Ok(entry.map(|entry| entry.file_name().to_bytes().into()))
}

fn readdir_from_any_offset_invents_nothing(device: &str) {
    let mount = Mount::new(device, "");
    let all = list(&mount.path("many")).unwrap();
    let mut dir = File::open(mount.path("many")).unwrap();
    for offset in (0..2 * SECTOR as u64 + 99)
        .step_by(7)
        .chain([1 << 31, 1 << 40])
    {
        dir.seek(SeekFrom::Start(offset)).unwrap();
        if let Some(name) = first_name(&dir).unwrap() {
            assert!(all.iter().any(|entry| entry.name == name), "at {offset}");
        }
    }
}

fn statx_is_complete(device: &str) {
    let mount = Mount::new(device, "");
    let file = stat(&mount.path("noise")).unwrap();
    let mask = StatxFlags::from_bits_retain(file.stx_mask);
    // The VFS leaves atime out on some mounts, and xorriso records no time of creation.
    assert!(mask.contains(StatxFlags::BASIC_STATS - StatxFlags::ATIME));
    assert!(!mask.contains(StatxFlags::BTIME));
    assert_eq!(file.stx_size, 100_001);
    assert_eq!(file.stx_blocks.div_ceil(4), 100_001u64.div_ceil(2048));
    assert!(file.stx_blksize.is_power_of_two() && file.stx_blksize >= 512);
    let on = rustix::fs::makedev(file.stx_dev_major, file.stx_dev_minor);
    assert_eq!(on, fs::metadata(device).unwrap().rdev());
}

fn statfs_describes_the_volume(device: &str) {
    // ECMA-119 8.4.8: the volume space size.
    let size = read_at(&File::open(device).unwrap(), 16 * SECTOR as u64 + 80, 4).unwrap();
    let blocks = u32::from_le_bytes(size.try_into().unwrap());
    let mount = Mount::new(device, "");
    assert_eq!(statfs(&mount.root).unwrap().f_type, libc::ISOFS_SUPER_MAGIC);
    let volume = statvfs(&mount.root).unwrap();
    assert_eq!((volume.f_bsize, volume.f_blocks), (2048, blocks.into()));
    assert_eq!((volume.f_bfree, volume.f_bavail, volume.f_ffree), (0, 0, 0));
    assert_eq!(volume.f_namemax, 255);
    assert_ne!(volume.f_fsid, 0);
    assert!(volume.f_flag.contains(StatVfsMountFlags::RDONLY));
}

fn lookup_errors(device: &str) {
    let mount = Mount::new(device, "");
    for absent in ["absent", "PLAIN", "plain.", "plain;1", "plai", "RR_MOVED"] {
        assert_fails(stat(&mount.path(absent)), &[Errno::NOENT]);
    }
    assert_fails(stat(&mount.path("plain/below")), &[Errno::NOTDIR]);
    let too_long = mount.path(format!("long/{}", "l".repeat(256)));
    assert_fails(stat(&too_long), &[Errno::NOENT, Errno::NAMETOOLONG]);
    assert_fails(fs::read(mount.path("names")), &[Errno::ISDIR]);
    assert_fails(fs::read_link(mount.path("plain")), &[Errno::INVAL]);
    assert_eq!(
        fs::read(mount.path("to-folder/../relative")).unwrap(),
        b"plain text\n"
    );
}

fn special_files_open(device: &str) {
    let mount = Mount::new(device, "");
    let zero = File::open(mount.path("zero")).unwrap();
    assert_eq!(read_at(&zero, 0, 9).unwrap(), [0; 9]);
    let fifo = open(&mount.path("fifo"), OFlags::RDWR).unwrap();
    rustix::io::write(&fifo, b"through").unwrap();
    let mut received = [0; 7];
    rustix::io::read(&fifo, &mut received).unwrap();
    assert_eq!(&received, b"through");
    assert_fails(
        UnixStream::connect(mount.path("socket")),
        &[Errno::CONNREFUSED],
    );
}

fn inode_numbers_last(device: &str) {
    let numbers = |mount: &Mount, link: &str| {
        [link, "empty", "level1/level2"].map(|name| stat(&mount.path(name)).unwrap().stx_ino)
    };
    let mount = Mount::new(device, "");
    let first = numbers(&mount, "link-a");
    drop_caches();
    assert_eq!(numbers(&mount, "link-b"), first);
    drop(mount);
    assert_eq!(numbers(&Mount::new(device, ""), "sticky/link-c"), first);
}

fn nothing_can_be_changed(device: &str) {
    let mount = Mount::new(device, "");
    let (plain, refused) = (mount.path("plain"), &[Errno::ROFS]);
    assert_fails(open(&plain, OFlags::WRONLY), refused);
    assert_fails(File::create(mount.path("new")), refused);
    assert_fails(fs::create_dir(mount.path("new")), refused);
    assert_fails(fs::remove_file(&plain), refused);
    assert_fails(std::os::unix::fs::chown(&plain, Some(1), None), refused);
    assert_fails(rustix::fs::removexattr(&plain, "user.a"), refused);
}

fn xattr_buffer_sizes(device: &str) {
    let mount = Mount::new(device, "");
    let path = mount.path("closed");
    assert_eq!(lgetxattr_query(&path, "user.folder"), Ok(11));
    let get = |size: usize| lgetxattr(&path, "user.folder", &mut vec![0; size][..]);
    assert_eq!([10, 11].map(get), [Err(Errno::RANGE), Ok(11)]);
    let len = "user.folder system.posix_acl_access system.posix_acl_default ".len();
    assert_eq!(llistxattr_query(&path), Ok(len));
    let list = |size: usize| llistxattr(&path, &mut vec![0u8; size][..]);
    assert_eq!([len - 1, len].map(list), [Err(Errno::RANGE), Ok(len)]);
    for absent in ["user.folde", "user.folder2", "trusted.folder"] {
        assert_eq!(getxattr(&path, absent), Err(Errno::NODATA), "{absent}");
    }
}

/// `RESOLVE_CACHED` fails with `EAGAIN` where a lookup would leave RCU mode.
fn warm_lookups_stay_in_rcu_walk(device: &str) {
    let mount = Mount::new(device, "");
    let root = File::open(&mount.root).unwrap();
    let open = |path, how| openat2(&root, path, OFlags::PATH, Mode::empty(), how).map(drop);
    as_user(NOBODY, NOBODY, || {
        for path in ["closed/inside", "level1/level2/level3", "symlink"] {
            open(path, ResolveFlags::empty()).unwrap();
            // Any mount or rename elsewhere in the system can spoil one attempt.
            assert!(
                (0..3).any(|_| open(path, ResolveFlags::CACHED).is_ok()),
                "{path}"
            );
        }
    });
}
