// SPDX-License-Identifier: GPL-2.0

//! What a mount needs from its surroundings, and the choice of session.

use core::fmt;

use crate::format::{
    charset::CharsetName, error::Error, iso9660::DescriptorKind, options::Options,
};

/// A track in a drive's table of contents.
#[derive(Clone, Copy, Debug)]
pub struct Track {
    /// Its first sector.
    pub start: u32,
    /// Whether it holds data, not audio.
    pub is_data: bool,
}

/// What a drive reports of the last session.
#[derive(Clone, Copy, Debug)]
pub struct LastSession {
    /// Its first sector.
    pub start: u32,
    /// Whether the drive vouches for that: the "XA flag" of Linux's CD-ROM interface.
    pub is_valid: bool,
}

/// The machine and the drive. The defaults describe a device that is no optical drive.
pub trait Platform {
    /// The name that stands for `HOST` in names and links.
    fn host_name(&self) -> &[u8] {
        b"localhost"
    }

    /// The track with this number, counted from 1.
    fn track(&mut self, _number: u8) -> Option<Track> {
        None
    }

    /// The last session.
    fn last_session(&mut self) -> Option<LastSession> {
        None
    }

    /// Tells the user of something that the mount has worked around.
    fn notice(&mut self, _notice: Notice) {}
}

/// A [`Platform`] with nothing to tell.
pub struct ImageFile;

impl Platform for ImageFile {}

/// Something that a mount has worked around.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notice {
    /// `session=` names no data track.
    NoSuchSession(u8),
    /// A volume descriptor could not be used.
    DescriptorSkipped(Error),
    /// The root of a tree could not be used.
    TreeSkipped(DescriptorKind, Error),
    /// The primary tree is empty.
    PrimaryEmpty,
    /// The character set that the disc names is unknown here.
    UnknownCharset(CharsetName),
    /// The attributes that may name the disc's character set cannot be read.
    CharsetLost(Error),
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSuchSession(session) => {
                write!(
                    f,
                    "session={session} is no data track, using the last session"
                )
            }
            Self::DescriptorSkipped(error) => write!(f, "volume descriptor skipped: {error}"),
            Self::TreeSkipped(DescriptorKind::Primary, error) => {
                write!(f, "primary root is unusable, trying Joliet: {error}")
            }
            Self::TreeSkipped(_, error) => write!(f, "supplementary root is unusable: {error}"),
            Self::PrimaryEmpty => write!(f, "primary root is empty, using Joliet"),
            Self::CharsetLost(error) => write!(f, "names are not converted: {error}"),
            Self::UnknownCharset(name) => {
                write!(f, "no character set \"{name}\", names are not converted")
            }
        }
    }
}

/// The first sector of the session to mount.
pub(super) fn choose_session(options: &Options, platform: &mut impl Platform) -> u32 {
    if let Some(sector) = options.session_sector {
        return sector;
    }
    if let Some(session) = options.session {
        match platform.track(session.saturating_add(1)) {
            Some(track) if track.is_data => return track.start,
            _ => platform.notice(Notice::NoSuchSession(session)),
        }
    }
    let last = platform.last_session().filter(|last| last.is_valid);
    last.map_or(0, |last| last.start)
}
