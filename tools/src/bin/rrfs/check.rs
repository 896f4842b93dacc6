// SPDX-License-Identifier: GPL-2.0

//! `rrfs check`: first the metadata, then all data in the order in which they lie on the disc.

mod data;
mod path_tables;
mod report;
mod sums;
mod sweep;
mod tags;

use std::ops::ControlFlow::Continue;

use rrfs_format::{
    aaip::acl::{AclEntry, AclKind},
    iso9660::Section,
    tree::{Content, Node},
    Cause, Error, Result,
};
use rrfs_tools::system;

use crate::{
    disc::Disc,
    walk::{walk, DiscPath},
    Outcome,
};
use data::{Job, Stored};
use report::Report;
use sums::Sums;

// The exit statuses of fsck(8).
const DAMAGED: u8 = 4;
pub const FAILED: u8 = 8;
pub const USAGE: u8 = 16;
const CANCELLED: u8 = 32;

pub fn run(open: impl FnOnce() -> Outcome<Disc>) -> Outcome<u8> {
    system::exit_on_interrupt::<CANCELLED>();
    let mut report = Report::new();
    match open() {
        Ok(mut disc) => check(&mut disc, &mut report),
        Err(error) => match error.downcast_ref::<Error>() {
            Some(it) if it.cause != Cause::NotIso9660 => report.damage("volume", it),
            _ => return Err(error),
        },
    }
    Ok(if report.finish()? { 0 } else { DAMAGED })
}

fn check(disc: &mut Disc, report: &mut Report) {
    for notice in &disc.notices {
        report.damage("volume", notice);
    }
    tags::check(disc, report);
    for descriptor in disc.descriptors() {
        path_tables::check(disc, &descriptor, report);
    }
    let sums = Sums::find(disc, report);
    let mut jobs = Vec::new();
    walk(disc, |disc, path, node| {
        report.files += u64::from(node.is_ok());
        let examined = node.and_then(|node| {
            if let Err(error) = read_attributes(disc, node) {
                report.damage(path, error);
            }
            let Some(stored) = read_content(disc, node)? else {
                return Ok(());
            };
            let index = sums
                .as_ref()
                .and_then(|it| it.index_of(disc, node, path, report));
            let path = DiscPath::clone(path);
            jobs.push(Job {
                stored,
                index,
                path,
            });
            Ok(())
        });
        match examined {
            Err(error) if is_no_damage(error) => report.note(path, error.cause),
            Err(error) => report.damage(path, error),
            Ok(()) => {}
        }
    });
    data::check(&mut disc.image, jobs, sums.as_ref(), report);
}

/// Whether a sound disc can have this error.
fn is_no_damage(error: Error) -> bool {
    matches!(
        error.cause,
        Cause::OtherVolume | Cause::Sparse | Cause::Algorithm
    )
}

fn read_attributes(Disc { image, volume, .. }: &mut Disc, node: &Node) -> Result<()> {
    node.damage.map_or(Ok(()), Err)?;
    volume.for_each_attribute::<()>(image, &node.attributes, |_, _| Continue(()))?;
    for kind in [AclKind::Access, AclKind::Default] {
        let mut room = vec![AclEntry::default(); node.attributes.acl_entries(kind)];
        volume.acl(image, &node.attributes, kind, &mut room)?;
    }
    Ok(())
}

/// Reads all but a file's data, and returns where those are.
fn read_content(Disc { image, volume, .. }: &mut Disc, node: &Node) -> Result<Option<Stored>> {
    match node.content {
        Content::File(file) => {
            let mut sections = vec![Section::default(); file.sections as usize];
            volume.sections(image, &file, &mut sections)?;
            return Ok(Some(Stored {
                sections,
                compression: file.compression,
            }));
        }
        Content::Link(link) => volume.read_link(image, &link, &mut vec![0; node.size as usize])?,
        Content::Unavailable(error) => return Err(error),
        Content::Directory(_) | Content::Special(_) => {}
    }
    Ok(None)
}
