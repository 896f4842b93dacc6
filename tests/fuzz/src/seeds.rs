// SPDX-License-Identifier: GPL-2.0

//! The images that fuzzing starts from.

use rrfs_builder::zisofs::Format;
use rrfs_builder::{aaip, susp, Node, Tree, Volume};
use rrfs_format::limits;

use crate::Input;

/// An image with more written sectors than this would only slow the fuzzer down.
const SECTORS: usize = 64;

/// The small images of the catalogue and those below, by name.
pub fn all() -> impl Iterator<Item = (String, Input)> {
    let catalogue = rrfs_cases::all().into_iter().filter_map(|case| {
        let image = case.image();
        let is_small = image.written_sectors().count() <= SECTORS;
        is_small.then(|| (case.name, Input::new(image, &case.options)))
    });
    catalogue.chain(rare().map(|(name, input)| (name.into(), input)))
}

/// What mutation is slow to reach.
fn rare() -> [(&'static str, Input); 4] {
    let only = |node| Input::new(Tree::rock_ridge([node]).build(), "");

    let mut layout = Volume::new([Tree::plain([Node::file("f", "")])]).layout();
    let record = layout.place("f").record;
    layout.image.resize(record + 10);

    let link = |target: &str| {
        let padding = susp::pd(&vec![0; 10 - target.len()]);
        only(Node::symlink("l", target).with([padding]))
    };
    let mut growing = link("short");
    growing.changed = link("longer").image;

    let stored = Format::Zisofs.assemble(12, 4096, &[vec![1; 3500]]);
    let packed = Node::file("f", stored).with([Format::Zisofs.field(12, 4096)]);
    let acl = aaip::acl(&vec![aaip::Acl::Other(0); limits::ACL_ENTRIES + 1]);
    [
        ("device_ends_in_a_record", Input::new(layout.image, "")),
        ("link_grows", growing),
        ("large_stored_block", only(packed)),
        ("long_acl", only(Node::file("f", "").with(acl))),
    ]
}
