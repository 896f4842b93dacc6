// SPDX-License-Identifier: GPL-2.0

//! Holds the builder against xorriso, for every structure that xorriso can read.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rrfs_builder::aaip::{self, Acl};
use rrfs_builder::rrip::{self, mode};
use rrfs_builder::susp::{self, Field};
use rrfs_builder::zisofs::Format;
use rrfs_builder::{Date, Image, Kind, Node, Tree, Volume, Xar};
use tempfile::TempDir;

struct Xorriso {
    dir: TempDir,
    settings: &'static str,
}

impl Xorriso {
    fn load(image: &Image, settings: &'static str) -> Self {
        let dir = TempDir::new().unwrap();
        image.save(dir.path().join("image")).unwrap();
        Self { dir, settings }
    }

    /// The output of commands, which must give no warning.
    fn run(&self, commands: &str) -> String {
        let line = format!(
            "-no_rc -return_with WARNING 32 -charset UTF-8 -local_charset UTF-8 -acl on -xattr any \
             -osirrox on {} -indev stdio:image {commands}",
            self.settings
        );
        let mut command = Command::new("xorriso");
        command.current_dir(&self.dir).args(line.split_whitespace());
        let output = command.output().expect("xorriso is installed");
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn extract(&self) -> PathBuf {
        self.run("-acl off -xattr off -extract / tree");
        self.dir.path().join("tree")
    }

    fn read(&self, path: &str) -> Vec<u8> {
        fs::read(self.extract().join(path)).unwrap()
    }
}

fn text(len: usize) -> Vec<u8> {
    (0..)
        .flat_map(|n| format!("{n} ").into_bytes())
        .take(len)
        .collect()
}

#[test]
fn rock_ridge_names_links_and_data() {
    let (name, target) = (
        "n".repeat(255),
        format!("/{}/../{}", "a".repeat(255), "b/".repeat(200) + "c"),
    );
    let many = (0..200).map(|n| Node::file(format!("f{n}"), n.to_string()));
    let tree = Tree::rock_ridge([
        Node::file(&name, text(5000)),
        Node::symlink("link", &target),
        Node::dir("many", many),
    ]);
    let xorriso = Xorriso::load(&tree.build(), "");
    let root = xorriso.extract();
    assert_eq!(fs::read(root.join(name)).unwrap(), text(5000));
    assert_eq!(
        fs::read_link(root.join("link")).unwrap(),
        Path::new(&target)
    );
    for n in 0..200 {
        assert_eq!(
            fs::read_to_string(root.join(format!("many/f{n}"))).unwrap(),
            n.to_string()
        );
    }
}

#[test]
fn modes_owners_and_devices() {
    let tree = Tree::rock_ridge([
        Node::file("f", "abc")
            .mode(0o4751)
            .owner(70_000, 80_000)
            .serial(5),
        Node::special("d", mode::BLOCK | 0o660).with([rrip::pn(0, 0x0803)]),
    ]);
    let listing = Xorriso::load(&tree.build(), "").run("-lsl /");
    let words = listing.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("-rwsr-x--x 1 70000 80000 3 "), "{listing}");
    assert!(words.contains("brw-rw---- 1 0 0 8,3 "), "{listing}");
}

#[test]
fn dates() {
    let east = Date {
        zone: 8,
        ..Date::utc(2010, [1, 1, 2, 0, 0])
    };
    let tree = Tree::rock_ridge([Node::file("default", ""), Node::file("east", "").date(east)]);
    let xorriso = Xorriso::load(&tree.build(), "");
    let root = xorriso.extract();
    let mtime = |name| fs::metadata(root.join(name)).unwrap().mtime();
    assert_eq!(
        (mtime("default"), mtime("east")),
        (1_000_000_000, 1_262_304_000)
    );
}

#[test]
fn attributes_and_acls() {
    use Acl::*;
    let long = "v".repeat(1000);
    let entries = [
        Owner(7),
        User(70_000, 6),
        OwningGroup(5),
        Mask(7),
        Other(0),
        Switch,
        Owner(7),
        OwningGroup(1),
        Other(4),
    ];
    let pairs = [
        (&b"\x03long"[..], long.as_bytes()),
        (b"", &aaip::acl_value(&entries)),
    ];
    let tree = Tree::rock_ridge([Node::dir("d", [])
        .mode(0o770)
        .with(aaip::attributes(&pairs))]);
    let output = Xorriso::load(&tree.build(), "").run("-getfattr /d -- -getfacl /d");
    assert!(
        output.contains(&format!("user.long=\"{long}\"")),
        "{output}"
    );
    let acls = "user::rwx\nuser:70000:rw-\ngroup::r-x\nmask::rwx\nother::---\n\
                default:user::rwx\ndefault:group::--x\ndefault:other::r--\n";
    assert!(output.contains(acls), "{output}");
}

#[test]
fn continuation_areas_under_control() {
    let fields = [
        Field::Ce,
        rrip::nm(1, "fir"),
        Field::Break,
        susp::pd(b"x"),
        Field::Break,
        rrip::px(mode::FILE | 0o644),
        rrip::nm(0, "st"),
    ];
    let image = Tree::rock_ridge([Node::file("", "data").fields(fields)]).build();
    assert_eq!(Xorriso::load(&image, "").read("first"), b"data");
}

#[test]
fn sections() {
    let image = Tree::rock_ridge([Node::sections("f", text(9000).chunks(4096))]).build();
    assert_eq!(Xorriso::load(&image, "").read("f"), text(9000));
}

#[test]
fn an_extended_attribute_record_comes_before_the_data() {
    let image = Tree::rock_ridge([Node::file("f", "data").xar(Xar::default())]).build();
    assert_eq!(Xorriso::load(&image, "").read("f"), b"data");
}

#[test]
fn compressed_files() {
    let content = [text(40_000), vec![0; 100_000], text(1000)].concat();
    for format in [Format::Zisofs, Format::Zisofs2, Format::Z2] {
        let image = Tree::rock_ridge([format.file("f", 15, &content)]).build();
        assert!(Xorriso::load(&image, "").read("f") == content, "{format:?}");
    }
}

#[test]
fn relocated_directories() {
    let tree = Tree::rock_ridge([
        Node::dir("a", [Node::child_link("b", "rr_moved/b")]),
        Node::dir(
            "rr_moved",
            [Node::dir("b", [Node::file("f", "deep")]).moved_from("a")],
        ),
    ]);
    assert_eq!(Xorriso::load(&tree.build(), "").read("a/b/f"), b"deep");
}

#[test]
fn several_trees() {
    let plain = Tree::plain([Node::file("PLAIN.TXT;1", "plain")]);
    let image = Volume::new([plain.clone(), Tree::joliet([Node::file("Größe", "joliet")])]).build();
    assert_eq!(Xorriso::load(&image, "").read("Größe"), b"joliet");
    assert_eq!(
        Xorriso::load(&image, "-read_fs nojoliet").read("PLAIN.TXT"),
        b"plain"
    );
    let enhanced = Tree::new(Kind::Enhanced, [Node::file("Long name", "1999")]);
    let image = Volume::new([plain, enhanced]).build();
    assert_eq!(Xorriso::load(&image, "").read("PLAIN.TXT"), b"plain");
}

#[test]
fn a_later_session_beyond_4_gib() {
    let session = |text| Volume::new([Tree::rock_ridge([Node::file("f", text)])]);
    let image = Volume {
        start: 3_000_000,
        base: session("old").build(),
        ..session("new")
    }
    .build();
    assert_eq!(Xorriso::load(&image, "").read("f"), b"old");
    assert_eq!(
        Xorriso::load(&image, "-load sbsector 3000000").read("f"),
        b"new"
    );
}
