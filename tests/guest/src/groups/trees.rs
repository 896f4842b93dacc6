// SPDX-License-Identifier: GPL-2.0

//! The choice of tree and session, and the character sets of names.

use std::fs;

use rrfs_builder::{Node, Volume};
use rustix::mount::UnmountFlags;

use crate::suite::Suite;
use crate::support::files::{list, names, stat, through};
use crate::support::isofs::compare;
use crate::support::kernel::log_of;
use crate::support::mount::Mount;
use crate::support::tree::Tree;
use crate::support::{fixture_text, mount_tmpfs, sh};

crate::group!(register);

fn register(suite: &mut Suite) {
    for image in ["xorriso-joliet", "xorriso-1999"] {
        suite.add(format!("long_names::{image}"), move || long_names(image));
    }
    crate::tests!(suite: joliet_ignores_case, iocharset_converts_names, fall_back_is_logged);
    crate::tests!(suite: spellings_race, spellings_share_a_mount_point, spellings_have_one_path);
    crate::tests!(suite, on "sessions.iso" => sbsector_picks_each_session, session_asks_the_drive);
}

/// Without Rock Ridge the tree has the source's names and contents, but no symbolic links.
fn long_names(image: &str) {
    let tree = Tree::read(&Mount::fixture(&format!("{image}.iso"), "").root);
    tree.assert_like(&Tree::source("portable"), |difference| {
        !["name", "type", "content", "mtime"].contains(&difference.field)
            || difference.values("type") == ["Symlink", ""]
    });
}

fn joliet_ignores_case() {
    let mount = Mount::fixture("xorriso-joliet.iso", "");
    let inode = |path| stat(&mount.path(path)).unwrap().stx_ino;
    let spellings = [
        "FOLDER/inner/LINES.TXT",
        "Folder/Inner/Lines.txt",
        "folder./INNER/lines.txt",
    ];
    assert_eq!(spellings.map(inode), [inode(spellings[1]); 3]);
    assert_eq!(inode("folder/INNER/.."), inode("FOLDER"));
    assert!(names(&mount.root).unwrap().contains(&"Folder".into()));
}

fn iocharset_converts_names() {
    for (charset, name, iconv_name) in [
        ("iso8859-1", "Grüße.txt", "ISO-8859-1"),
        ("koi8-r", "Привет.txt", "KOI8-R"),
        ("cp932", "日本語.txt", "CP932"),
    ] {
        sh(&format!(
            "printf {name} | iconv -f UTF-8 -t {iconv_name} >name"
        ));
        let converted = fs::read("name").unwrap();
        let mount = Mount::fixture("xorriso-joliet.iso", &format!("iocharset={charset}"));
        let listed = list(&mount.path("Names")).unwrap();
        assert!(
            listed.iter().any(|entry| entry.name == converted),
            "{charset}"
        );
        let content = fs::read(mount.path([b"Names/", &converted[..]].concat()));
        assert_eq!(content.unwrap(), name.as_bytes());
    }
}

fn fall_back_is_logged() {
    use rrfs_builder::Tree;
    let joliet = Tree::joliet([Node::file("Only in Joliet", "x")]);
    let image = Volume::new([Tree::rock_ridge([]), joliet]).build();
    let log = log_of(|| {
        assert_eq!(
            names(&Mount::image(&image, "").root).unwrap(),
            ["Only in Joliet"]
        );
    });
    assert!(log.contains("Joliet"), "{log}");
}

fn sbsector_picks_each_session(device: &str) {
    let starts = fixture_text("sessions.txt");
    let mut options: Vec<_> = starts.lines().map(|at| format!("sbsector={at}")).collect();
    // xorriso copies the last session's descriptors to the start of the image.
    options.push(String::new());
    let last = &["second", "third"][..];
    let folders = [&["first"][..], &["first", "second"], last, last];
    assert_eq!(options.len(), folders.len());
    for (options, folders) in options.iter().zip(folders) {
        let mount = Mount::new(device, options);
        assert_eq!(names(&mount.root).unwrap(), folders, "{options}");
        for &folder in folders {
            let source = if folder == "second" {
                "seed"
            } else {
                "portable"
            };
            Tree::read(&mount.path(folder)).assert_is_source(source);
        }
    }
}

/// QEMU's drive has one session, and a disk has none. For any other isofs takes the last.
fn session_asks_the_drive(device: &str) {
    for options in ["session=0", "session=1", "session=1,sbsector=32"] {
        assert!(compare(device, options).is_some(), "{options}");
    }
}

/// A directory has one dentry, for which the spellings compete.
fn spellings_race() {
    let mount = Mount::fixture("xorriso-joliet.iso", "");
    let look_up = |folder: &str| {
        for _ in 0..500 {
            let path = mount.path(format!("{folder}/Lines.txt"));
            assert!(stat(&path).unwrap().stx_size > 0);
            assert_eq!(names(&mount.path(folder)).unwrap(), ["Lines.txt"]);
        }
    };
    std::thread::scope(|scope| {
        for folder in [
            "Folder/Inner",
            "FOLDER/inner",
            "folder/INNER",
            "folder./Inner.",
        ] {
            scope.spawn(move || look_up(folder));
        }
    });
}

fn spellings_share_a_mount_point() {
    let mount = Mount::fixture("xorriso-joliet.iso", "");
    mount_tmpfs(&format!("{mount}/Folder/Inner"));
    fs::write(mount.path("Folder/Inner/on-top"), "").unwrap();
    for folder in ["FOLDER/INNER", "Folder/Inner"] {
        assert_eq!(names(&mount.path(folder)).unwrap(), ["on-top"], "{folder}");
    }
    rustix::mount::unmount(mount.path("folder/inner"), UnmountFlags::empty()).unwrap();
}

/// Rules that go by path, as AppArmor's do, must not be escaped by another spelling.
fn spellings_have_one_path() {
    let mount = Mount::fixture("xorriso-joliet.iso", "");
    for (spelling, listed) in [
        ("FOLDER/inner.", "Folder/Inner"),
        ("README.TXT", "ReadMe.txt"),
    ] {
        let file = fs::File::open(mount.path(spelling)).unwrap();
        assert_eq!(fs::read_link(through(&file)).unwrap(), mount.path(listed));
    }
    fs::write("cover", "covered").unwrap();
    rustix::mount::mount_bind("cover", mount.path("ReadMe.txt")).unwrap();
    assert_eq!(fs::read(mount.path("readme.txt")).unwrap(), b"covered");
    rustix::mount::unmount(mount.path("README.TXT"), UnmountFlags::empty()).unwrap();
}
