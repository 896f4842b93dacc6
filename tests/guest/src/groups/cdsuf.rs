// SPDX-License-Identifier: GPL-2.0

//! `cdsuf` (RRIP 5.3.1).

use rrfs_builder::aaip::{self, Acl};
use rrfs_builder::rrip::{self, part, stamp};
use rrfs_builder::susp::{self, Field};
use rrfs_builder::{zisofs, Date, Image, Node, RockRidge, Tree, Volume, SECTOR};

use crate::suite::Suite;
use crate::support::api_disc::{self, assert_exits, NOBODY};
use crate::support::device::{Loop, Scratched};
use crate::support::mount::{Mount, ISOFS};
use crate::support::{find_all, find_one, sh, try_sh};

crate::group!(register);

fn register(suite: &mut Suite) {
    crate::tests!(suite:
        decodes_one_field_a_line,
        binary_output_is_as_recorded,
        works_on_every_type_of_file,
        gives_the_fields_of_the_name_used,
        chooses_a_section,
        exit_statuses,
        needs_no_readable_parent,
        dates_follow_the_locale,
        hides_trusted_attributes,
        hides_trusted_attributes_in_odd_lists,
    );
}

fn decodes_one_field_a_line() {
    let acl = [
        Acl::Owner(6),
        Acl::User(7, 4),
        Acl::OwningGroup(0),
        Acl::Mask(4),
        Acl::Other(4),
    ];
    let list = [
        (&b"user.a"[..], &b"\"\n"[..]),
        (b"", &aaip::acl_value(&acl)),
    ];
    let fields = [
        rrip::rr(0x89),
        rrip::px(0o100644),
        rrip::nm(part::CONTINUE, "a"),
        rrip::nm(0, "\x1b[m"),
        rrip::tf(stamp::MODIFY | stamp::BACKUP, &[Date::DEFAULT; 2]),
        rrip::pn(0, 0x11032c),
        rrip::sl(0, &[(part::VOLROOT, ""), (part::PARENT, ""), (0, "x")]),
        zisofs::Format::Zisofs.field(15, 9),
        Field::with_version(b"\x1b\n", 7, b"\x01\xff"),
    ];
    let file = Node::file("", "")
        .id("A")
        .fields(fields)
        .with(aaip::attributes(&list))
        .with([susp::st()]);
    let mount = Mount::image(&Tree::rock_ridge([file]).build(), "");
    let expected = r#"RR   5 1 fields=PX,NM,TF
PX  36 1 mode=0100644 links=1 uid=0 gid=0
NM   6 1 name="a" continue
NM   8 1 name="\033[m"
TF  19 1 modify="Sun Sep  9 01:46:40 2001" backup="Sun Sep  9 01:46:40 2001"
PN  20 1 major=259 minor=300
SL  12 1 target="<volroot>/../x"
ZF  16 1 algorithm="pz" block=32768 size=9
\033\012   6 7 01ff
AL  28 1 user.a="\042\012" acl=u::rw-,u:7:r--,g::---,m::r--,o::r--
ST   4 1
"#;
    assert_eq!(sh(&format!("TZ=UTC cdsuf {mount}/a*")), expected);
    let root = sh(&format!("cdsuf {mount}"));
    assert!(root.starts_with("SP   7 1 skip=0\n"), "{root}");
    assert!(root.contains(r#"id="RRIP_1991A" version=1 descriptor="D" source="S""#));
}

fn binary_output_is_as_recorded() {
    let values = [("user.large", "v".repeat(30_000))];
    let tree = Tree::rock_ridge([Node::file("file", "")
        .id("F")
        .with(aaip::attributes(&values))]);
    let layout = Volume::new([tree]).layout();
    let (image, place) = (&layout.image, layout.place("file"));
    let record = image.read(place.record, image.read(place.record, 1)[0].into());
    let mut area = record[34..].to_vec();
    let mut expected = Vec::new();
    for start in &place.areas {
        let link = find_one(&area, b"CE\x1c\x01");
        let length = u32::from_le_bytes(area[link + 20..][..4].try_into().unwrap());
        expected.extend(&area[..link + 28]);
        area = image.read(*start, length as usize);
    }
    expected.extend(area);
    let mount = Mount::image(image, "");
    assert!(expected.len() > 30_000);
    assert_eq!(try_sh(&format!("cdsuf -b {mount}/file")).stdout, expected);
    let text = sh(&format!("cdsuf {mount}/file"));
    assert_eq!(text.matches("\nCE  28 1 block=").count(), place.areas.len());
    assert!(text.contains(&format!("user.large=\"{}\"", values[0].1)));
}

/// To open the FIFO would hang, and to open the socket, the link or the block device would fail.
fn works_on_every_type_of_file() {
    let mount = api_disc::mount();
    for (name, line) in [
        ("fifo", "mode=0010644"),
        ("socket", "mode=0140644"),
        ("link", "target=\"/no/../where\""),
        ("block", "major=259 minor=300"),
        ("null", "major=1 minor=3"),
        ("dir", "name=\"dir\""),
        ("dir/.", "name=\"dir\""),
        ("dir/..", "SP   7"),
    ] {
        for script in [
            format!("{NOBODY} cdsuf {mount}/{name}"),
            format!("cd {mount}; cdsuf {name}"),
        ] {
            assert!(sh(&script).contains(line), "{script}");
        }
    }
}

fn gives_the_fields_of_the_name_used() {
    let mount = api_disc::mount();
    sh(&format!("[ {mount}/first -ef {mount}/second ]"));
    for name in ["first", "second"] {
        assert!(sh(&format!("cdsuf {mount}/{name}")).contains(&format!("name=\"{name}\"")));
    }
}

fn chooses_a_section() {
    let mount = api_disc::mount();
    for (option, part) in [
        ("-s 1", "part1"),
        ("-s2", "part2"),
        ("-s 3", "part3"),
        ("", "part3"),
    ] {
        assert!(sh(&format!("cdsuf {option} -b {mount}/three")).contains(part));
    }
}

fn exit_statuses() {
    let mount = api_disc::mount();
    let plain = Mount::image(&Tree::plain([Node::file("FILE", "")]).build(), "");
    let isofs = Mount::try_as(ISOFS, &Loop::new(&api_disc::image(), 512).path, "").unwrap();
    let scratched = Scratched::new(&api_disc::image());
    scratched.fail_at(api_disc::volume().layout().place("dir").extent as usize);
    let failing = Mount::new(&scratched.path, "");
    for (script, status, reason) in [
        ("cdsuf absent", 1, "No such file"),
        ("cdsuf ''", 1, "No such file"),
        ("cdsuf /etc/passwd", 1, "not on a disc"),
        (&format!("cdsuf {isofs}/file"), 1, "not on a disc"),
        (&format!("{NOBODY} cdsuf private"), 1, "Permission denied"),
        (
            &format!("{NOBODY} cdsuf unreadable"),
            1,
            "Permission denied",
        ),
        (
            &format!("{NOBODY} cdsuf closed/null"),
            1,
            "Permission denied",
        ),
        (
            &format!("cdsuf {failing}/dir/null"),
            1,
            "Input/output error",
        ),
        ("cdsuf elsewhere", 1, "another volume"),
        ("cdsuf file >/dev/full", 1, "standard output"),
        ("cdsuf", 1, "Usage"),
        ("cdsuf -s one file", 1, "invalid value"),
        ("cdsuf -s 0 absent", 1, "No such file"),
        ("cdsuf -s 4 three", 2, "no such file section"),
        ("cdsuf -s 2 dir", 2, "no such file section"),
        ("cdsuf -s 0 file", 2, "no such file section"),
        ("cdsuf -s -1 file", 2, "no such file section"),
        ("cdsuf -s 4294967297 file", 2, "no such file section"),
        ("cdsuf bare", 3, "no system use area"),
        (
            &format!("cdsuf -b -s 1 {plain}/file"),
            3,
            "no system use area",
        ),
    ] {
        assert_eq!(
            assert_exits(&format!("cd {mount}; {script}"), status, reason),
            ""
        );
    }
}

fn needs_no_readable_parent() {
    let mount = api_disc::mount();
    for script in [
        format!("{NOBODY} cdsuf {mount}/unlisted/null"),
        format!("cd {mount}/unlisted; {NOBODY} cdsuf null"),
        format!("touch alone; mount --bind {mount}/null alone; cdsuf alone; umount alone"),
    ] {
        assert!(sh(&script).contains("major=1 minor=3"), "{script}");
    }
    let tree = Tree::rock_ridge([Node::file("file", "")]).root(|root| root.mode(0o711));
    let mount = Mount::image(&tree.build(), "");
    assert!(sh(&format!("{NOBODY} cdsuf {mount}/file")).contains("name=\"file\""));
}

fn dates_follow_the_locale() {
    let file = Node::file("file", "").with([rrip::tf(stamp::BACKUP, &[Date::DEFAULT])]);
    let mount = Mount::image(&Tree::rock_ridge([file]).build(), "");
    // localedef warns of all that this locale leaves out, and writes it nevertheless.
    sh(
        r#"printf '<code_set_name> ANSI_X3.4-1968\nCHARMAP\n<U0000>..<U007F> \\x00\nEND CHARMAP\n' >charmap
          printf 'LC_TIME\nd_t_fmt "%%d.%%m.%%Y, %%H Uhr"\nEND LC_TIME\n' >source
          mkdir locales; localedef --quiet -c -f ./charmap -i ./source locales/xx || [ -s locales/xx/LC_TIME ]"#,
    );
    let (local, default) = ("09.09.2001, 03 Uhr", "Sun Sep  9 03:46:40 2001");
    for (variables, date) in [
        ("LC_TIME=xx LANG=C", local),
        ("LC_TIME= LANG=xx", local),
        ("LC_TIME=C LANG=xx", default),
        ("LC_TIME=invalid LANG=xx", default),
        ("", default),
    ] {
        let environment = format!("env -i PATH=$PATH LOCPATH=$PWD/locales TZ=EET-2 {variables}");
        let text = sh(&format!("{environment} cdsuf {mount}/file"));
        assert!(
            text.contains(&format!("backup=\"{date}\"")),
            "{variables}: {text}"
        );
    }
}

fn hides_trusted_attributes() {
    let mount = api_disc::mount();
    let whole = try_sh(&format!("cdsuf -b {mount}/file")).stdout;
    let mut blanked = whole.clone();
    for secret in [&b"trusted.key"[..], b"SECRET"] {
        blanked[find_one(&whole, secret)..][..secret.len()].fill(0);
    }
    for caller in [
        NOBODY,
        "setpriv --bounding-set -sys_admin",
        "unshare --map-root-user",
    ] {
        assert_eq!(
            try_sh(&format!("{caller} cdsuf -b {mount}/file")).stdout,
            blanked,
            "{caller}"
        );
        let text = sh(&format!("{caller} cdsuf {mount}/file"));
        assert!(text.ends_with(" user.note=\"public\" (hidden)\n"), "{text}");
    }
}

fn hides_trusted_attributes_in_odd_lists() {
    const SHARED: usize = 1000;

    let list = || aaip::attributes(&[("trusted.key", "SECRET".repeat(100))]);
    let public = || aaip::attributes(&[("user.a", "1")]);
    let shared = susp::bytes(list());
    let area = |from: usize| susp::ce(SHARED as u32, from as u32, (shared.len() - from) as u32);
    let files = [
        ("cut", list()[..2].to_vec()),
        ("second", [public(), list()].concat()),
        ("foreign", [vec![susp::es(1)], list()].concat()),
        (
            "old",
            susp::continued(b"AA", &aaip::list(&[("\x05key", "SECRET")]), 200),
        ),
        ("shared", vec![area(0)]),
        ("tail", vec![area(255)]),
        ("overrun", [public(), vec![area(255)]].concat()),
    ];
    let nodes = files
        .iter()
        .map(|(name, fields)| Node::file(name, "").with(fields.clone()).owner(65534, 0));
    let extensions = RockRidge {
        extensions: vec!["RRIP_1991A", "UNKNOWN"],
        ..RockRidge::default()
    };
    let mut image: Image = Tree::plain(nodes).extended(extensions).build();
    image.resize(((SHARED + 1) * SECTOR) as u64);
    image.write((SHARED * SECTOR) as u64, &shared);
    let mount = Mount::image(&image, "");
    for (name, _) in files {
        let [whole, blanked] =
            ["", NOBODY].map(|it| try_sh(&format!("{it} cdsuf -b {mount}/{name}")).stdout);
        assert_eq!(whole.len(), blanked.len(), "{name}");
        let has_secret = |bytes| find_all(bytes, b"SECRET").count() > 0;
        assert!(has_secret(&whole) && !has_secret(&blanked), "{name}");
    }
}
