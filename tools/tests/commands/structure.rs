// SPDX-License-Identifier: GPL-2.0

//! `rrfs check` on discs without sums, whose structures are odd or damaged.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use rrfs_builder::{aaip, rrip, susp, zisofs::Format, Node, Tree, Volume, SECTOR};

use crate::{find, flipped, Folder};

fn nested() -> [Node; 2] {
    let inner = Node::dir("inner", [Node::file("file", "data")]);
    [Node::dir("one", [inner]).id("ONE"), Node::dir("two", [])]
}

#[test]
fn odd_volumes_are_clean() {
    for (block_size, high_sierra) in [(512, false), (1024, false), (2048, true)] {
        let mut volume = Volume::new([Tree::plain(nested())]);
        (volume.block_size, volume.high_sierra) = (block_size, high_sierra);
        let out = Folder::with(&volume.build()).sh("rrfs check a.iso");
        assert_eq!(out, "clean: 5 names; no MD5 sums to compare\n");
    }
}

#[test]
fn path_tables_are_held_against_the_directories() {
    let image = Tree::rock_ridge(nested()).build().to_vec();
    let field = |offset: usize| image[16 * SECTOR + offset..][..4].try_into().unwrap();
    let tables = [
        ('L', u32::from_le_bytes(field(140)), 0),
        ('M', u32::from_be_bytes(field(148)), 1),
    ];
    for (kind, block, low_byte) in tables {
        let table = block as usize * SECTOR;
        let record = table + find(&image[table..], b"ONE") - 8;
        let findings = |at| {
            let lines = Folder::new().findings(&flipped(&image, at));
            let place = format!("primary tree: type {kind} path table: ");
            Vec::from_iter(
                lines
                    .iter()
                    .map(|it| it.strip_prefix(&place).unwrap().to_owned()),
            )
        };
        let replaced = ["record 2 matches no directory", "/ONE is missing"];
        assert_eq!(findings(record + 3), replaced);
        assert_eq!(findings(record + 8), replaced);
        assert_eq!(
            findings(record + 6 + low_byte),
            ["/ONE has the wrong parent"]
        );
        assert!(findings(table)[0].starts_with("malformed path table record"));
    }
}

#[test]
fn each_damaged_file_is_named() {
    let unfinished = susp::Field::new(b"AL", &[1, 0, 9]);
    let tree = Tree::rock_ridge([Node::dir(
        "d",
        [
            Node::file("acl", "").with(aaip::acl(&[aaip::Acl::Owner(6)])),
            Node::file("list", "").with([unfinished]),
            Node::special("link", 0o120777).with([rrip::sl(1, &[(0, "cut")])]),
            Node::file("area", "").with([susp::ce(1 << 20, 0, 100)]),
            Node::file("\x1b[2J\n\u{9b}é", "").with([susp::ce(1 << 20, 0, 100)]),
            Node::file("sound", "data"),
            Node::file("sparse", "data").with([rrip::sf(9, 1)]),
            Format::Zisofs.file("packed", 15, &[7; 5000]),
        ],
    )]);
    let layout = Volume::new([tree]).layout();
    let image = flipped(
        &layout.image.to_vec(),
        layout.place("d/packed").extent as usize + 30,
    );
    let findings = Folder::new().findings(&image);
    let causes: Vec<_> = findings
        .iter()
        .map(|it| it.split(" at sector").next().unwrap())
        .collect();
    let expected = [
        "/d/acl: malformed ACL",
        "/d/list: malformed attribute list",
        "/d/link: malformed symbolic link",
        "/d/area: address beyond the end of the device",
        "/d/\\033[2J\\012\\302\\233é: address beyond the end of the device",
        "not checked: /d/sparse: sparse files (SF) are not supported",
        "/d/packed: zisofs block does not decompress to its size",
    ];
    assert_eq!(causes, expected);
}

#[test]
fn a_cycle_ends_and_a_lost_root_is_damage() {
    let tree = Tree::rock_ridge([Node::dir("d", [Node::child_link("up", "d")])]);
    let layout = Volume::new([tree]).layout();
    let mut image = layout.image.to_vec();
    let findings = Folder::new().findings(&image);
    assert!(findings[0].starts_with("/d/up: directory contains one of its ancestors"));
    image[layout.place("").record as usize] = 0;
    let findings = Folder::new().findings(&image);
    assert!(findings[0].starts_with("volume: directory does not begin"));
}

#[test]
fn an_interrupt_gives_status_32() {
    // More findings than a pipe holds keep the check running until it is interrupted.
    let damaged = |n| {
        Node::file(format!("{n:0100}"), "")
            .id(format!("{n}"))
            .with(aaip::acl(&[aaip::Acl::Mask(0)]))
    };
    let folder = Folder::with(&Tree::rock_ridge((0..2000).map(damaged)).build());
    let mut command = Command::new(folder.path("bin/fsck.rrfs"));
    let mut child = command
        .arg(folder.path("a.iso"))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    folder.sh(&format!("kill -INT {}", child.id()));
    let status = child.wait().unwrap();
    assert_eq!((status.code(), status.signal()), (Some(32), None));
}
