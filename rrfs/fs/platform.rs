// SPDX-License-Identifier: GPL-2.0

//! The kernel's side of a mount: the drive, the host name, the log and the character sets.

use kernel::prelude::*;

use super::disc::{self, Disc};
use crate::{
    format::{
        charset::{Charset, CharsetName, CHARACTER_BYTES},
        tree::{LastSession, Notice, Platform, Track},
        Cause, Options, Volume,
    },
    vfs::{cdrom::Drive, nls, Context, Device},
};

pub(super) fn mount(
    context: &Context<'_>,
    device: &Device,
    disc: &mut Disc<'_>,
    options: &Options,
) -> Result<Volume<nls::Table>> {
    let mut machine = Machine {
        device,
        host_name: context.host_name(),
    };
    let volume = Volume::mount(disc, options, &mut machine).map_err(|error| {
        match (error.cause, options.iocharset) {
            (Cause::UnknownCharset, Some(name)) => {
                context.error(format_args!(
                    "Bad value for 'iocharset': no NLS table {name}"
                ));
            }
            _ => context.error(format_args!("{error}")),
        }
        disc::to_errno(error)
    })?;
    if let Some(error) = volume.closed_by() {
        device.warn(format_args!(
            "permissions may be lost, so only the owner has access; norock lets all in: {error}"
        ));
    }
    Ok(volume)
}

struct Machine<'a> {
    device: &'a Device,
    host_name: [u8; 65],
}

impl Platform for Machine<'_> {
    fn host_name(&self) -> &[u8] {
        CStr::from_bytes_until_nul(&self.host_name).map_or(&[], CStr::to_bytes)
    }

    fn track(&mut self, number: u8) -> Option<Track> {
        let (start, is_data) = Drive::of(self.device)?.track(number)?;
        Some(Track { start, is_data })
    }

    fn last_session(&mut self) -> Option<LastSession> {
        let (start, is_valid) = Drive::of(self.device)?.last_session()?;
        Some(LastSession { start, is_valid })
    }

    fn notice(&mut self, notice: Notice) {
        self.device.warn(format_args!("{notice}"));
    }
}

impl Charset for nls::Table {
    fn load(name: &[u8]) -> Option<Self> {
        let mut terminated = CharsetName::from(name);
        terminated.push(&[0]);
        nls::Table::load(CStr::from_bytes_with_nul(terminated.bytes()).ok()?)
    }

    fn encode(&self, character: u16, out: &mut [u8; CHARACTER_BYTES]) -> Option<usize> {
        nls::Table::encode(self, character, out)
    }

    fn decode(&self, bytes: &[u8]) -> Option<(u16, usize)> {
        nls::Table::decode(self, bytes)
    }

    fn lowercase(&self, byte: u8) -> u8 {
        nls::Table::lowercase(self, byte)
    }
}
