// SPDX-License-Identifier: GPL-2.0

//! `rrfs info`.

use std::{collections::BTreeSet, fmt::Write};

use rrfs_format::{
    aaip::acl::AclKind,
    iso9660::{DateField, Descriptor, DescriptorKind, TextField},
    source::sector_start,
    tree::{Content, Node},
    Result, Source,
};
use rrfs_tools::{system, Escaped};
use serde_json::{json, Value};

use crate::{
    disc::{tree_name, Disc},
    image::Image,
    sessions,
    walk::walk,
    Outcome,
};

/// The key in JSON, the heading in text, and the field.
const TEXTS: [(&str, &str, TextField); 6] = [
    ("label", "Label", TextField::Label),
    ("system", "System", TextField::System),
    ("volume_set", "Volume set", TextField::VolumeSet),
    ("publisher", "Publisher", TextField::Publisher),
    ("preparer", "Preparer", TextField::Preparer),
    ("application", "Application", TextField::Application),
];
const DATES: [(&str, &str, DateField); 4] = [
    ("created", "Created", DateField::Created),
    ("modified", "Modified", DateField::Modified),
    ("expires", "Expires", DateField::Expires),
    ("effective", "Effective", DateField::Effective),
];

pub fn run(mut disc: Disc, as_json: bool) -> Outcome<String> {
    for notice in &disc.notices {
        eprintln!("rrfs: {notice}");
    }
    let facts = gather(&mut disc)?;
    Ok(if as_json {
        format!("{facts:#}")
    } else {
        table(&facts)?
    })
}

fn text(image: &mut Image, descriptor: &Descriptor, field: TextField) -> Result<Value> {
    Ok(Escaped(descriptor.text(image, field)?.bytes())
        .to_string()
        .into())
}

fn date(image: &mut Image, descriptor: &Descriptor, field: DateField) -> Result<Value> {
    let date = descriptor.date(image, field)?;
    Ok(date.map(|it| system::universal_time(it.seconds)).into())
}

fn gather(disc: &mut Disc) -> Result<Value> {
    let (used, descriptors) = (*disc.volume.descriptor(), disc.descriptors());
    let primary = descriptors
        .iter()
        .find(|it| it.kind == DescriptorKind::Primary);
    let named_by = primary.unwrap_or(&used);
    let mut facts = json!({
        "block_size": used.layout.bytes(1),
        "size": used.layout.bytes(used.blocks),
        "extensions": Vec::from_iter(extensions(disc, &descriptors)),
        "tree": if disc.volume.has_rock_ridge() { "Rock Ridge" } else { tree_name(used.kind) },
    });
    let image = &mut disc.image;
    for (key, _, field) in TEXTS {
        facts[key] = text(image, named_by, field)?;
    }
    for (key, _, field) in DATES {
        facts[key] = date(image, named_by, field)?;
    }
    let sessions = sessions::find(image).into_iter().map(|session| {
        Ok(json!({
            "sbsector": session.start,
            "label": text(image, &session.descriptor, TextField::Label)?,
            "modified": date(image, &session.descriptor, DateField::Modified)?,
            "mounted": session.descriptor.root == named_by.root,
        }))
    });
    facts["sessions"] = sessions.collect::<Result<_>>()?;
    Ok(facts)
}

fn extensions(disc: &mut Disc, descriptors: &[Descriptor]) -> BTreeSet<&'static str> {
    let mut found = BTreeSet::new();
    for descriptor in descriptors {
        if matches!(
            descriptor.kind,
            DescriptorKind::Joliet(_) | DescriptorKind::Enhanced
        ) {
            found.insert(tree_name(descriptor.kind));
        }
    }
    let mut boot = [0; 30];
    let position = sector_start(u64::from(disc.volume.session_sector()) + 17);
    if disc.image.read(position, &mut boot).is_ok()
        && boot == *b"\0CD001\x01EL TORITO SPECIFICATION"
    {
        found.insert("El Torito");
    }
    found.extend(disc.volume.layout().high_sierra.then_some("High Sierra"));
    found.extend(disc.volume.has_rock_ridge().then_some("Rock Ridge"));
    // Nothing announces the rest, so every file has to be looked at.
    if disc.volume.has_rock_ridge() {
        walk(disc, |disc, _, node| {
            found.extend(node.into_iter().flat_map(|node| extensions_of(disc, node)));
        });
    }
    found
}

fn extensions_of(disc: &mut Disc, node: &Node) -> impl Iterator<Item = &'static str> {
    let attributes = &node.attributes;
    let has_acl = |kind| attributes.acl_entries(kind) > 0;
    let has_sums = matches!(
        disc.bookkeeping(attributes, b"isofs.ca", &mut [0; 64]),
        Ok(Some(_))
    );
    let is_compressed = matches!(node.content, Content::File(it) if it.compression.is_some());
    let all = [
        ("AAIP", !attributes.is_empty() && node.damage.is_none()),
        ("ACL", has_acl(AclKind::Access) || has_acl(AclKind::Default)),
        ("MD5", has_sums),
        ("zisofs", is_compressed),
    ];
    all.into_iter()
        .filter_map(|(name, is_used)| is_used.then_some(name))
}

fn table(facts: &Value) -> Outcome<String> {
    let plain = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let list = |key: &str| facts[key].as_array().into_iter().flatten();
    let headings = TEXTS
        .map(|it| (it.0, it.1))
        .into_iter()
        .chain(DATES.map(|it| (it.0, it.1)));
    let mut rows: Vec<_> = headings
        .map(|(key, heading)| (heading, plain(&facts[key])))
        .collect();
    let (size, block_size) = (&facts["size"], &facts["block_size"]);
    rows.push(("Size", format!("{size} bytes, in blocks of {block_size}")));
    rows.push((
        "Extensions",
        Vec::from_iter(list("extensions").map(plain)).join(", "),
    ));
    rows.push(("Mounts as", plain(&facts["tree"])));
    for session in list("sessions") {
        let [start, modified, label] =
            ["sbsector", "modified", "label"].map(|it| plain(&session[it]));
        let mark = if session["mounted"] == true { '*' } else { ' ' };
        rows.push((
            "Session",
            format!("sbsector={start:<8} {mark} {modified:20} {label}"),
        ));
    }
    let mut text = String::new();
    for (heading, value) in rows.iter().filter(|(_, value)| !value.is_empty()) {
        writeln!(text, "{:12} {}", format!("{heading}:"), value.trim_end())?;
    }
    Ok(text.trim_end().into())
}
