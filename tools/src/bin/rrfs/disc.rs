// SPDX-License-Identifier: GPL-2.0

//! An image, seen as a mount with no options would see it.

use std::{fs::File, path::Path};

use rrfs_format::{
    aaip::isofs::Bookkeeping,
    iso9660::{Descriptor, DescriptorKind, Descriptors},
    tree::{Attributes, LastSession, Notice, Platform},
    Options, Result, Volume,
};
use rrfs_tools::system;

use crate::{image::Image, Outcome};

pub struct Disc {
    pub image: Image,
    pub volume: Volume,
    /// What the mount has worked around.
    pub notices: Vec<Notice>,
}

struct Machine<'a> {
    drive: Option<&'a File>,
    notices: Vec<Notice>,
}

impl Platform for Machine<'_> {
    fn last_session(&mut self) -> Option<LastSession> {
        system::last_session(self.drive?)
    }

    fn notice(&mut self, notice: Notice) {
        self.notices.push(notice);
    }
}

impl Disc {
    pub fn open(path: &Path, session_sector: Option<u32>) -> Outcome<Self> {
        let mut image = Image::open(path)?;
        let file = image.file.try_clone()?;
        let mut machine = Machine {
            drive: image.is_device.then_some(&file),
            notices: Vec::new(),
        };
        let options = Options {
            session_sector,
            ..Options::default()
        };
        Ok(Self {
            volume: Volume::mount(&mut image, &options, &mut machine)?,
            image,
            notices: machine.notices,
        })
    }

    /// The descriptors of all the session's trees. Those that cannot be read are among the notices.
    pub fn descriptors(&mut self) -> Vec<Descriptor> {
        let mut pass = Descriptors::new(self.volume.session_sector());
        std::iter::from_fn(|| pass.next(&mut self.image))
            .flatten()
            .collect()
    }

    /// Reads an `isofs.*` attribute into `room`. It is `Some(None)` if it is there but malformed.
    pub fn bookkeeping<'a>(
        &mut self,
        attributes: &Attributes,
        name: &[u8],
        room: &'a mut [u8; 64],
    ) -> Result<Option<Option<Bookkeeping<'a>>>> {
        let length = self
            .volume
            .recorded_attribute(&mut self.image, attributes, name, room)?;
        Ok(length.map(|length| Bookkeeping::decode(name, room.get(..length)?)))
    }
}

/// The name of a tree, for people and for scripts.
pub fn tree_name(kind: DescriptorKind) -> &'static str {
    match kind {
        DescriptorKind::Primary => "primary",
        DescriptorKind::Joliet(_) => "Joliet",
        DescriptorKind::Enhanced => "ISO 9660:1999",
        DescriptorKind::Supplementary => "supplementary",
    }
}
