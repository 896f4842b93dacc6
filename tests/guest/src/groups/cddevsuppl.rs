// SPDX-License-Identifier: GPL-2.0

//! `cddevsuppl` (RRIP 5.3.2), and what a mapping does.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rrfs_builder::{Node, Tree};

use crate::suite::Suite;
use crate::support::api_disc::{self, assert_exits, MOST_MAPPINGS, NOBODY};
use crate::support::device::Loop;
use crate::support::files::stat;
use crate::support::kernel::drop_caches;
use crate::support::mount::Mount;
use crate::support::{sh, try_sh};

crate::group!(register);

fn register(suite: &mut Suite) {
    crate::tests!(suite:
        changes_stat_and_the_device_that_opens,
        maps_a_block_device,
        all_names_of_a_file_follow,
        all_spellings_follow,
        replaces_the_file_but_not_its_holders,
        refuses_a_path_that_could_not_be_listed,
        outlives_eviction_and_ends_at_unmount,
        is_seen_at_once_beside_lookups,
        lists_only_what_the_caller_may_read,
        lists_each_disc_and_each_file_once,
        reads_files_as_people_type_them,
        stops_or_continues_after_an_error,
        refuses_one_mapping_too_many,
        exit_statuses,
    );
}

/// Runs `cddevsuppl` in the mount with a file that holds `text`.
fn script(mount: &Mount, command: &str, text: &str) -> String {
    fs::write("list", text).unwrap();
    format!("list=$PWD/list; cd {mount}; {command} $list")
}

#[track_caller]
fn map(mount: &Mount, text: &str) -> String {
    sh(&script(mount, "cddevsuppl -m", text))
}

#[track_caller]
fn unmap(mount: &Mount, text: &str) -> String {
    sh(&script(mount, "cddevsuppl -u", text))
}

fn number(mount: &Mount, name: &str) -> (u32, u32) {
    let status = stat(&mount.path(name)).unwrap();
    (status.stx_rdev_major, status.stx_rdev_minor)
}

/// Whether reading gives a byte, as from `/dev/zero`, or none, as from `/dev/null`.
fn gives_bytes(path: &Path) -> bool {
    File::open(path).unwrap().read(&mut [1]).unwrap() == 1
}

fn changes_stat_and_the_device_that_opens() {
    let mount = api_disc::mount();
    let (path, inode) = (
        mount.path("null"),
        stat(&mount.path("null")).unwrap().stx_ino,
    );
    let mut held = File::open(&path).unwrap();
    assert_eq!(map(&mount, "null 1 5"), "null 1 5\n");
    assert_eq!((number(&mount, "null"), gives_bytes(&path)), ((1, 5), true));
    assert_eq!(stat(&path).unwrap().stx_ino, inode);
    assert_eq!(held.read(&mut [1]).unwrap(), 0);
    assert_eq!(number(&mount, "dir/null"), (1, 3));

    map(&mount, "null 4095 1048575");
    assert_eq!(number(&mount, "null"), (4095, 1048575));
    assert_eq!(sh("cddevsuppl"), format!("{mount}/null 4095 1048575\n"));

    assert_eq!(unmap(&mount, "null"), "null 1 3\n");
    assert_eq!(
        (number(&mount, "null"), gives_bytes(&path)),
        ((1, 3), false)
    );
    assert_eq!(sh("cddevsuppl"), "");
}

fn maps_a_block_device() {
    let (mount, device) = (api_disc::mount(), Loop::new(&api_disc::image(), 512));
    map(
        &mount,
        &sh(&format!("stat -c 'block %Hr %Lr' {}", device.path)),
    );
    sh(&format!("cmp {mount}/block {}", device.path));
    assert_eq!(unmap(&mount, "block"), "block 259 300\n");
}

fn all_names_of_a_file_follow() {
    let mount = api_disc::mount();
    assert!(!gives_bytes(&mount.path("dir/twin")));
    map(&mount, "twin 1 5");
    assert!(gives_bytes(&mount.path("dir/twin")));
    sh(&format!("[ {mount}/twin -ef {mount}/dir/twin ]"));
    unmap(&mount, "dir/twin");
    assert_eq!(number(&mount, "twin"), (1, 3));
}

fn all_spellings_follow() {
    let mount = Mount::image(&api_disc::image(), "check=relaxed");
    assert_eq!(number(&mount, "Null"), (1, 3));
    map(&mount, "NULL 1 5");
    assert_eq!(
        ["Null", "null"].map(|name| number(&mount, name)),
        [(1, 5); 2]
    );
    assert_eq!(sh("cddevsuppl"), format!("{mount}/null 1 5\n"));
}

fn replaces_the_file_but_not_its_holders() {
    let mount = api_disc::mount();
    sh(&format!(
        "touch bound; mount --bind {mount}/twin bound; mount --bind /dev/full {mount}/dir/twin"
    ));
    map(&mount, "twin 1 5");
    assert_eq!(number(&mount, "dir/twin"), (1, 5));
    assert_eq!(sh("stat -c %Hr:%Lr bound; umount bound"), "1:3\n");
}

fn refuses_a_path_that_could_not_be_listed() {
    let name = "n".repeat(255);
    let deep = (0..16).fold(api_disc::null("null"), |inner, _| {
        Node::dir(&name, [inner]).id("D")
    });
    let mount = Mount::image(&Tree::rock_ridge([deep]).build(), "");
    std::env::set_current_dir(&mount.root).unwrap();
    (0..16).for_each(|_| std::env::set_current_dir(&name).unwrap());
    assert!(sh("cdsuf null").contains("major=1 minor=3"));
    assert_exits(
        "echo null 1 5 | cddevsuppl -m /dev/stdin",
        1,
        "name too long",
    );
    std::env::set_current_dir("/").unwrap();
}

fn outlives_eviction_and_ends_at_unmount() {
    let device = Loop::new(&api_disc::image(), 512);
    let mount = Mount::new(&device.path, "");
    map(&mount, "dir/null 1 5");
    drop_caches();
    assert!(gives_bytes(&mount.path("dir/null")));
    drop_caches();
    assert_eq!(sh("cddevsuppl"), format!("{mount}/dir/null 1 5\n"));
    drop(mount);
    let mount = Mount::new(&device.path, "");
    assert_eq!(
        (number(&mount, "dir/null"), &*sh("cddevsuppl")),
        ((1, 3), "")
    );
}

fn is_seen_at_once_beside_lookups() {
    let (mount, is_done) = (api_disc::mount(), AtomicBool::new(false));
    let lines = |minor| String::from_iter((0..=minor).map(|it| format!("twin 9 {it}\n")));
    let seen: Vec<_> = std::thread::scope(|scope| {
        for name in ["twin", "dir/twin"] {
            let (mount, is_done) = (&mount, &is_done);
            scope.spawn(move || {
                while !is_done.load(Ordering::Relaxed) {
                    number(mount, name);
                }
            });
        }
        let round = |minor| {
            try_sh(&script(&mount, "cddevsuppl -m", &lines(minor)));
            ["twin", "dir/twin"].map(|name| number(&mount, name))
        };
        let seen = (100..110).map(round).collect();
        is_done.store(true, Ordering::Relaxed);
        seen
    });
    assert_eq!(
        seen,
        Vec::from_iter((100..110).map(|minor| [(9, minor); 2]))
    );
}

fn lists_only_what_the_caller_may_read() {
    let mount = api_disc::mount();
    map(
        &mount,
        "closed/null 1 1\nunreadable 1 2\nunlisted/null 1 4\ndir/null 1 5\n",
    );
    assert_eq!(sh("cddevsuppl").lines().count(), 4);
    let open = format!("{mount}/unlisted/null 1 4\n");
    assert_eq!(
        sh(&format!("{NOBODY} cddevsuppl")),
        format!("{open}{mount}/dir/null 1 5\n")
    );
    let covered =
        format!("mount -t tmpfs cover {mount}/dir; {NOBODY} cddevsuppl -c; umount {mount}/dir");
    assert_eq!(sh(&covered), open);
}

fn lists_each_disc_and_each_file_once() {
    let (one, other) = (api_disc::mount(), api_disc::mount());
    map(&one, "null 1 5\ndir/null 1 7");
    map(&other, "null 1 8");
    sh(&format!("mkdir 'a part'; mount --bind {one}/dir 'a part'"));
    let of_other = format!("{other}/null 1 8\n");
    assert_eq!(
        sh("cddevsuppl"),
        format!("{one}/null 1 5\n{one}/dir/null 1 7\n{of_other}")
    );
    drop(one);
    assert_eq!(
        sh("cddevsuppl; umount 'a part'"),
        format!("{of_other}/mnt/a\\040part/null 1 7\n")
    );
}

fn reads_files_as_people_type_them() {
    let mount = api_disc::mount();
    let text = "\u{feff}null\t1  5 a comment\r\n\r\n# dir/null 1 5\r\n  with\\040space 1 7";
    assert_eq!(map(&mount, text), "null 1 5\nwith\\040space 1 7\n");
    assert_eq!(number(&mount, "with space"), (1, 7));
    let restored = format!("{mount}/null 1 3\n{mount}/with\\040space 1 3\n");
    assert_eq!(unmap(&mount, &sh("cddevsuppl")), restored);
}

fn stops_or_continues_after_an_error() {
    let mount = api_disc::mount();
    let text = "null 1 5\nfile 1 5\nnull one\ndir/null 1 5\n";
    let stopped = assert_exits(
        &script(&mount, "cddevsuppl -m", text),
        5,
        "line 2: file: not a device",
    );
    assert_eq!(
        (&*stopped, number(&mount, "dir/null")),
        ("null 1 5\n", (1, 3))
    );
    let continued = assert_exits(
        &script(&mount, "cddevsuppl -c -m", text),
        5,
        "line 3: major number",
    );
    assert_eq!(continued, "null 1 5\ndir/null 1 5\n");
    let unmapped = assert_exits(
        &script(&mount, "cddevsuppl -c -u", "twin\nnull"),
        6,
        "line 1",
    );
    assert_eq!(unmapped, "null 1 3\n");
}

fn refuses_one_mapping_too_many() {
    let mount = api_disc::mount();
    let text = String::from_iter((0..=MOST_MAPPINGS).map(|n| format!("many/{n} 9 {n}\n")));
    let mapped = assert_exits(
        &script(&mount, "cddevsuppl -m", &text),
        3,
        "too many mappings",
    );
    assert_eq!(mapped.lines().count(), MOST_MAPPINGS);
    assert_eq!(sh("cddevsuppl").replace(&format!("{mount}/"), ""), mapped);
    // To override a mapping takes no room, and to end one makes room.
    map(&mount, "many/0 1 5");
    unmap(&mount, "many/7");
    map(&mount, "null 1 5");
}

fn exit_statuses() {
    let mount = api_disc::mount();
    let (map, unmap) = ("cddevsuppl -m", "cddevsuppl -u");
    let as_user = |command| format!("{NOBODY} {command}");
    let without = |capabilities| format!("setpriv --bounding-set {capabilities} {map}");
    for (command, text, status, reason) in [
        (map, "absent 1 5", 1, "No such file"),
        (unmap, "absent", 1, "No such file"),
        (map, "/dev/null 1 5", 1, "not on a disc"),
        (&as_user(map), "closed/null 1 5", 1, "Permission denied"),
        ("cddevsuppl -m absent; :", "", 1, "absent: No such file"),
        (&as_user(map), "null 1 5", 2, "not permitted"),
        (&as_user(unmap), "null", 2, "not permitted"),
        (&without("-sys_admin"), "null 1 5", 2, "not permitted"),
        (
            &format!("unshare --map-root-user {map}"),
            "null 1 5",
            2,
            "not permitted",
        ),
        (map, "\nnull 1", 4, "line 2: no minor"),
        (map, "null 010 5", 4, "line 1: major number '010'"),
        (map, "null 4096 5", 4, "above 4095"),
        ("cddevsuppl -m /dev/zero; :", "", 4, "too large"),
        ("cddevsuppl -u list -m", "", 4, "cannot be used with"),
        ("cddevsuppl", "", 4, "unexpected argument"),
        (map, "file 1 5", 5, "not a device file"),
        (map, "fifo 1 5", 5, "not a device file"),
        (map, "link 1 5", 5, "not a device file"),
        (unmap, "dir", 5, "not a device file"),
        (unmap, "null", 6, "not mapped"),
    ] {
        assert_eq!(
            assert_exits(&script(&mount, command, text), status, reason),
            ""
        );
    }
    assert_eq!(number(&mount, "null"), (1, 3));
}
