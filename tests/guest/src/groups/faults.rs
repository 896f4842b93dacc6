// SPDX-License-Identifier: GPL-2.0

//! Drives that fail, vanish or change their answers.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rrfs_builder::aaip::{self, Acl};
use rrfs_builder::susp::Field;
use rrfs_builder::zisofs::Format;
use rrfs_builder::{Layout, Node, Volume, SECTOR};
use rustix::fs::OFlags;
use rustix::io::Errno;

use crate::fixtures::attributes::{NOBODY, STRANGER};
use crate::fixtures::trees::{lines, noise};
use crate::suite::{Bus, Disc, Suite};
use crate::support::device::{in_sysfs, Loop, Scratched};
use crate::support::files::{
    assert_access, getxattr, list, open, open_as, read_at, stat, ACCESS_ACL,
};
use crate::support::kernel::{drop_caches, log_of};
use crate::support::mount::Mount;
use crate::support::mutation::{assert_sane, Mutator};
use crate::support::tree::Tree;
use crate::support::{assert_fails, assert_same_bytes, fixture_image, sh};

crate::group!(register);

const LARGE: usize = 300_000;
const EIO: &[Errno] = &[Errno::IO];

fn register(suite: &mut Suite) {
    crate::tests!(suite:
        in_the_only_descriptor,
        in_a_descriptor_with_a_spare,
        in_the_primary_tree_beside_joliet,
        in_a_directory,
        in_a_later_sector_of_a_directory,
        in_the_area_with_an_acl,
        in_the_area_with_a_name,
        in_data,
        in_compressed_data,
        readahead_goes_on_after_a_fault,
        sectors_grow_while_mounted,
        content_changes_while_mounted,
        another_disc_is_not_read_as_this_one,
    );
    for (name, bus, take_away) in [
        ("medium_ejected", Bus::Scsi, eject as fn(&str)),
        ("scsi_drive_removed", Bus::Scsi, delete),
        ("virtio_disk_removed", Bus::Virtio, unbind),
    ] {
        let device = suite.drive(bus, Disc::built(name, || layout().image));
        suite.add(name, move || vanishes(&device, take_away));
    }
    for image in ["attributes", "zisofs-32k", "xorriso-joliet"] {
        let device = suite.drive(Bus::Virtio, &*format!("{image}.iso"));
        let name = format!("readers_beside_drop_caches::{image}");
        suite.add(name, move || readers_beside_drop_caches(&device));
    }
}

/// Three like folders, so that the middle one has a neighbour on each side.
fn volume() -> Volume {
    use Acl::{Mask, Other, Owner, OwningGroup, User};
    let shuts_out = [
        Owner(6),
        User(STRANGER, 0),
        OwningGroup(4),
        Mask(4),
        Other(4),
    ];
    let folder = |name: &str| {
        let files = [
            Node::file("before", noise(100)),
            Node::file("large", noise(LARGE)),
            Node::file("after", noise(101)),
            Format::Zisofs.file("compressed", 15, &[noise(LARGE), lines(99)].concat()),
            Node::file("guarded", "secret")
                .with([Field::Break])
                .with(aaip::acl(&shuts_out)),
        ];
        Node::dir(name, files)
    };
    let long = Node::dir("long", [Node::file("n".repeat(255), "long name")]);
    let wide = (0..60).map(|number| Node::file(format!("file-{number}"), ""));
    let folders = [
        folder("a"),
        folder("b"),
        folder("c"),
        long,
        Node::dir("wide", wide),
    ];
    Volume::new([rrfs_builder::Tree::rock_ridge(folders)])
}

fn layout() -> Layout {
    volume().layout()
}

/// Mounts with one bad sector, and runs `while_bad`. Nothing outside `victims` may fail. Once the
/// sector reads again, all must be right with no cache dropped.
fn with_fault(at: fn(&Layout) -> u64, victims: &[&str], while_bad: fn(&Mount)) {
    let layout = layout();
    let device = Scratched::new(&layout.image);
    let sound = Tree::read(&Mount::new(&device.path, "").root);
    device.fail_at(at(&layout) as usize);
    drop_caches();
    let mount = Mount::new(&device.path, "");
    while_bad(&mount);
    Tree::read(&mount.root).assert_like(&sound, |difference| {
        victims
            .iter()
            .any(|victim| difference.path.starts_with(victim))
    });
    device.heal();
    Tree::read(&mount.root).assert_same(&sound);
    assert_access(&mount.root, &[("b/guarded", STRANGER, NOBODY, false)]);
    assert_access(&mount.root, &[("b/guarded", NOBODY, NOBODY, true)]);
}

fn in_the_only_descriptor() {
    let device = Scratched::new(&layout().image);
    device.fail_at(16 * SECTOR);
    assert_fails(Mount::try_new(&device.path, "").map_err(|f| f.errno), EIO);
    device.heal();
    assert_eq!(list(&Mount::new(&device.path, "").root).unwrap().len(), 7);
}

fn in_a_descriptor_with_a_spare() {
    let mut volume = volume();
    volume.descriptors.push(rrfs_builder::Descriptor::Copy(0));
    let device = Scratched::new(&volume.build());
    // The first descriptor, its copy and the terminator.
    for sector in 16..=18 {
        device.fail_at(sector * SECTOR);
        drop_caches();
        assert_eq!(list(&Mount::new(&device.path, "").root).unwrap().len(), 7);
    }
}

/// Joliet has no permissions, so it must not open to strangers what Rock Ridge denies them.
fn in_the_primary_tree_beside_joliet() {
    let files = || [Node::file("private", "secret").mode(0o600)];
    let trees = [rrfs_builder::Tree::rock_ridge, rrfs_builder::Tree::joliet];
    let layout = Volume::new(trees.map(|tree| tree(files()))).layout();
    let device = Scratched::new(&layout.image);
    for bad_byte in [16 * SECTOR, layout.place("").extent as usize] {
        device.fail_at(bad_byte);
        for (options, is_open) in [("", false), ("norock", true)] {
            drop_caches();
            let log = log_of(|| {
                let mount = Mount::new(&device.path, options);
                assert_eq!(fs::read(mount.path("private")).unwrap(), b"secret");
                assert_access(&mount.root, &[("private", STRANGER, NOBODY, is_open)]);
            });
            assert_eq!(log.contains("only the owner has access"), !is_open, "{log}");
        }
    }
}

fn in_a_directory() {
    with_fault(
        |layout| layout.place("b").extent,
        &["./b"],
        |mount| {
            assert_fails(list(&mount.path("b")), EIO);
            assert_fails(stat(&mount.path("b/large")), EIO);
            assert_fails(stat(&mount.path("b/absent")), EIO);
        },
    );
}

fn in_a_later_sector_of_a_directory() {
    with_fault(
        |layout| layout.place("wide/file-30").record,
        &["./wide"],
        |mount| {
            assert_fails(stat(&mount.path("wide/file-30")), EIO);
            assert_fails(list(&mount.path("wide")), EIO);
            stat(&mount.path("wide/file-0")).unwrap();
            stat(&mount.path("wide/file-59")).unwrap();
        },
    );
}

/// All three folders' areas may share the sector.
const GUARDED: [&str; 4] = ["./a/guarded", "./b/guarded", "./c/guarded", "./long"];

fn in_the_area_with_an_acl() {
    with_fault(
        |layout| layout.place("b/guarded").areas[0],
        &GUARDED,
        |mount| {
            let path = mount.path("b/guarded");
            assert_fails(
                open_as(&path, STRANGER, NOBODY),
                &[Errno::IO, Errno::ACCESS],
            );
            assert_fails(getxattr(&path, ACCESS_ACL), EIO);
        },
    );
}

fn in_the_area_with_a_name() {
    with_fault(
        |layout| layout.place(&format!("long/{}", "n".repeat(255))).areas[0],
        &GUARDED,
        |mount| assert_fails(stat(&mount.path(format!("long/{}", "n".repeat(255)))), EIO),
    );
}

/// Reads `path` from start to end in steps of `unit`. Only the one at `bad` may fail.
fn assert_one_bad_unit(path: &Path, unit: usize, bad: usize) {
    let file = File::open(path).unwrap();
    for (start, expected) in (0..).step_by(unit).zip(noise(LARGE).chunks(unit)) {
        let read = read_at(&file, start as u64, expected.len());
        match (start..start + unit).contains(&bad) {
            true => assert_fails(read, EIO),
            false => assert_same_bytes(&read.unwrap_or_default(), expected, start),
        }
    }
}

fn in_data() {
    const BAD: usize = 150_000;
    with_fault(
        |layout| layout.place("b/large").extent + BAD as u64,
        &["./b/large"],
        |mount| {
            assert_one_bad_unit(&mount.path("b/large"), 4096, BAD);
            let file = File::open(mount.path("b/large")).unwrap();
            // SAFETY: Nothing writes to the file, and only the kernel reads the mapping.
            let map = unsafe { memmap2::Mmap::map(&file) }.unwrap();
            let populate = map.advise_range(memmap2::Advice::PopulateRead, BAD, 1);
            assert_fails(populate, &[Errno::FAULT]);
            let direct = open(&mount.path("b/large"), OFlags::DIRECT).unwrap();
            let mut buffer = memmap2::MmapMut::map_anon(4096).unwrap();
            assert_fails(direct.read_at(&mut buffer, BAD as u64 / 4096 * 4096), EIO);
        },
    );
}

fn in_compressed_data() {
    // Noise keeps its size, so this is in the middle of the fifth block.
    const BAD: usize = 9 << 14;
    with_fault(
        |layout| layout.place("b/compressed").extent + BAD as u64,
        &["./b/compressed"],
        |mount| assert_one_bad_unit(&mount.path("b/compressed"), 1 << 15, BAD),
    );
}

fn readahead_goes_on_after_a_fault() {
    const PAGES: usize = 1024;
    let data = noise(PAGES * 4096);
    let layout =
        Volume::new([rrfs_builder::Tree::rock_ridge([Node::file("f", &data[..])])]).layout();
    let device = Scratched::new(&layout.image);
    let mount = Mount::new(&device.path, "");
    let _keeps_the_inode = File::open(mount.path("f")).unwrap();
    let read = || {
        let (file, mut bytes) = (File::open(mount.path("f")).unwrap(), Vec::new());
        for page in 0..PAGES as u64 {
            bytes.extend(read_at(&file, page * 4096, 4096)?);
        }
        Ok::<_, Errno>(bytes)
    };
    device.fail_at(layout.place("f").extent as usize + data.len() * 3 / 4);
    assert_fails(read(), EIO);
    device.heal();
    drop_caches();
    let before = device.reads().0;
    assert_same_bytes(&read().unwrap(), &data, "f");
    let requests = device.reads().0 - before;
    // The fault makes half of the file suspect. Page by page, that would take twice this.
    assert!(requests < PAGES / 4, "{requests} requests");
}

/// A warning from the kernel fails the run.
fn sectors_grow_while_mounted() {
    let layout = layout();
    let mut device = Scratched::new(&layout.image);
    let mount = Mount::new(&device.path, "");
    device.change(&layout.image, 4096);
    device.fail_at(layout.place("b").extent as usize);
    drop_caches();
    assert_fails(list(&mount.path("b")), EIO);
}

fn eject(device: &str) {
    sh(&format!(
        "eject --manualeject off --force {device}; eject --no-unmount --force --scsi {device}"
    ));
}

fn delete(device: &str) {
    fs::write(in_sysfs(device, "device/delete"), "1").unwrap();
}

fn unbind(device: &str) {
    let virtio = fs::canonicalize(in_sysfs(device, "device")).unwrap();
    let name = virtio.file_name().unwrap().as_encoded_bytes();
    fs::write(virtio.join("driver/unbind"), name).unwrap();
}

/// Reads fail or give what was cached, no file is said to be absent, and unmounting works.
fn vanishes(device: &str, take_away: fn(&str)) {
    let mount = Mount::new(device, "");
    let sound = Tree::read(&mount.root);
    let (file, folder) = (
        File::open(mount.path("b/large")),
        File::open(mount.path("wide")),
    );
    take_away(device);
    drop_caches();
    assert_fails(read_at(&file.unwrap(), 0, LARGE), EIO);
    assert_fails(stat(&mount.path("c/large")), EIO);
    assert_fails(
        open_as(&mount.path("b/guarded"), STRANGER, NOBODY),
        &[Errno::IO, Errno::ACCESS],
    );
    let after = Tree::read(&mount.root);
    after.assert_like(&sound, |difference| {
        let value = difference.values(difference.field)[1];
        value.is_empty() || value == "error 5"
    });
    drop(folder.unwrap());
}

/// Both discs have their files in the same places, so that nothing else would give an error.
fn another_disc_is_not_read_as_this_one() {
    for (name, content) in [("ONE", "first"), ("TWO", "other")] {
        let folder = Node::dir("folder", [Node::file("file", content)]);
        let mut volume = Volume::new([rrfs_builder::Tree::rock_ridge([folder])]);
        volume.label = name.into();
        volume.build().save(name).unwrap();
    }
    let device = Loop::open("ONE".as_ref());
    let mount = Mount::new(&device.path, "");
    let held = File::open(mount.path("folder/file")).unwrap();
    // A page that is mapped outlasts an ordinary purge of the device's cache.
    // SAFETY: Only the kernel reads the mapping.
    let map = unsafe {
        memmap2::MmapOptions::new()
            .len(17 * SECTOR)
            .map(&device.device)
    }
    .unwrap();
    map.advise_range(memmap2::Advice::PopulateRead, 16 * SECTOR, 1)
        .unwrap();
    device.swap("TWO".as_ref());
    drop_caches();
    assert_fails(read_at(&held, 0, 9), EIO);
    assert_fails(list(&mount.path("folder")), EIO);
    device.swap("ONE".as_ref());
    assert_eq!(read_at(&held, 0, 9).unwrap(), b"first");
    assert_eq!(list(&mount.path("folder")).unwrap().len(), 3);
}

/// Runs `disturb` over and over for as long as `body` runs.
fn beside(mut disturb: impl FnMut() + Send, body: impl FnOnce() + Send) {
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                disturb();
            }
        });
        let outcome = scope.spawn(body).join();
        done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

fn content_changes_while_mounted() {
    let image = fixture_image("seed.iso");
    let device = Loop::new(&image, 512);
    let mount = Mount::new(&device.path, "");
    let sound = Tree::read(&mount.root);
    let (original, mutator, mut seed) = (image.to_vec(), Mutator::new(&image), 0);
    let change = || {
        seed += 1;
        let mutated = mutator.mutate(seed).to_vec();
        device.backing.write_all_at(&mutated, 0).unwrap();
        // Cached inodes stay while the sectors below them are read anew.
        fs::write(
            "/proc/sys/vm/drop_caches",
            ["1", "1", "3"][seed as usize % 3],
        )
        .unwrap();
    };
    // What was listed a moment ago may be gone, or be something else.
    let gone = [
        Errno::NOENT,
        Errno::NODATA,
        Errno::NOTDIR,
        Errno::INVAL,
        Errno::STALE,
    ];
    beside(change, || {
        (0..100).for_each(|_| assert_sane(&Tree::read(&mount.root), &gone))
    });
    drop(mount);
    device.backing.write_all_at(&original, 0).unwrap();
    drop_caches();
    Tree::read(&Mount::new(&device.path, "").root).assert_same(&sound);
}

fn readers_beside_drop_caches(device: &str) {
    let mount = Mount::new(device, "");
    let sound = Tree::read(&mount.root);
    let read = || (0..3).for_each(|_| Tree::read(&mount.root).assert_same(&sound));
    beside(drop_caches, || {
        std::thread::scope(|scope| (0..6).for_each(|_| drop(scope.spawn(read))));
    });
}
