// SPDX-License-Identifier: GPL-2.0

//! The mount options: those of isofs, with its spellings, and `acl` and `noacl`.

use kernel::seq_file::SeqFile;

use crate::{
    format::{
        options::{NameCheck, NameMap},
        Options,
    },
    vfs::parameter::{
        Parameter,
        Setter::{Flag, Group, Number, Text, User},
    },
};

/// A CD has at most this many tracks.
const SESSIONS: u8 = 99;

pub(super) const PARAMETERS: &[Parameter<Options>] = &[
    Parameter(c"norock", Flag(|it| it.no_rock = true)),
    Parameter(c"nojoliet", Flag(|it| it.no_joliet = true)),
    Parameter(c"hide", Flag(|it| it.hide = true)),
    Parameter(c"unhide", Flag(|it| it.show_associated = true)),
    Parameter(c"showassoc", Flag(|it| it.show_associated = true)),
    Parameter(c"cruft", Flag(|it| it.cruft = true)),
    Parameter(c"nocompress", Flag(|it| it.no_compress = true)),
    Parameter(
        c"overriderockperm",
        Flag(|it| it.override_permissions = true),
    ),
    Parameter(c"acl", Flag(|it| it.no_acl = false)),
    Parameter(c"noacl", Flag(|it| it.no_acl = true)),
    Parameter(
        c"utf8",
        Flag(|it| it.iocharset = Some(b"utf8".as_slice().into())),
    ),
    Parameter(
        c"iocharset",
        Text(|it, name| set(&mut it.iocharset, name.into())),
    ),
    Parameter(c"map", Text(set_map)),
    Parameter(c"check", Text(set_check)),
    Parameter(c"session", Number(set_session)),
    Parameter(
        c"sbsector",
        Number(|it, sector| set(&mut it.session_sector, sector)),
    ),
    Parameter(c"uid", User(|it, uid| it.uid = Some(uid))),
    Parameter(c"gid", Group(|it, gid| it.gid = Some(gid))),
    Parameter(
        c"mode",
        Number(|it, mode| set(&mut it.file_mode, permissions(mode))),
    ),
    Parameter(
        c"dmode",
        Number(|it, mode| set(&mut it.directory_mode, permissions(mode))),
    ),
    // These two are accepted for the sake of existing fstabs, and change nothing.
    Parameter(
        c"block",
        Number(|_, bytes| matches!(bytes, 512 | 1024 | 2048).then_some(())),
    ),
    Parameter(c"conv", Text(|_, _| Some(()))),
];

fn set<T>(option: &mut Option<T>, value: T) -> Option<()> {
    *option = Some(value);
    Some(())
}

fn permissions(mode: u32) -> u16 {
    (mode & 0o777) as u16
}

fn set_map(options: &mut Options, value: &[u8]) -> Option<()> {
    options.map = match value {
        b"normal" | b"n" => NameMap::Normal,
        b"off" | b"o" => NameMap::Off,
        b"acorn" | b"a" => NameMap::Acorn,
        _ => return None,
    };
    Some(())
}

fn set_check(options: &mut Options, value: &[u8]) -> Option<()> {
    match value {
        b"relaxed" | b"r" => set(&mut options.check, NameCheck::Relaxed),
        b"strict" | b"s" => set(&mut options.check, NameCheck::Strict),
        _ => None,
    }
}

fn set_session(options: &mut Options, session: u32) -> Option<()> {
    let session = u8::try_from(session).ok().filter(|it| *it < SESSIONS)?;
    set(&mut options.session, session)
}

/// Prints the options that are not the default, so that they can be given again.
pub(super) fn show(options: &Options, out: &SeqFile) {
    let flags = [
        (options.no_rock, "norock"),
        (options.no_joliet, "nojoliet"),
        (options.hide, "hide"),
        (options.show_associated, "showassoc"),
        (options.cruft, "cruft"),
        (options.no_compress, "nocompress"),
        (options.override_permissions, "overriderockperm"),
        (options.no_acl, "noacl"),
        (options.map == NameMap::Off, "map=off"),
        (options.map == NameMap::Acorn, "map=acorn"),
        (options.check == Some(NameCheck::Relaxed), "check=relaxed"),
        (options.check == Some(NameCheck::Strict), "check=strict"),
    ];
    for (_, flag) in flags.iter().filter(|(is_set, _)| *is_set) {
        out.call_printf(format_args!(",{flag}"));
    }
    let numbers = [
        ("session", options.session.map(u32::from)),
        ("sbsector", options.session_sector),
        ("uid", options.uid),
        ("gid", options.gid),
    ];
    for (name, number) in numbers {
        if let Some(number) = number {
            out.call_printf(format_args!(",{name}={number}"));
        }
    }
    for (name, mode) in [
        ("mode", options.file_mode),
        ("dmode", options.directory_mode),
    ] {
        if let Some(mode) = mode {
            out.call_printf(format_args!(",{name}=0{mode:03o}"));
        }
    }
    if let Some(name) = options.iocharset {
        out.call_printf(format_args!(",iocharset={name}"));
    }
}
