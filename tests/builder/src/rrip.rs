// SPDX-License-Identifier: GPL-2.0

//! Rock Ridge fields (RRIP 1.09 and 1.12, section 4.1).

use crate::susp::{self, Field};
use crate::{both32, Date};

/// File types in PX.
pub mod mode {
    pub const TYPE: u32 = 0o170000;
    pub const SOCKET: u32 = 0o140000;
    pub const SYMLINK: u32 = 0o120000;
    pub const FILE: u32 = 0o100000;
    pub const BLOCK: u32 = 0o060000;
    pub const DIR: u32 = 0o040000;
    pub const CHAR: u32 = 0o020000;
    pub const FIFO: u32 = 0o010000;
}

/// Flags of NM fields and of SL component records.
pub mod part {
    pub const CONTINUE: u8 = 1;
    pub const CURRENT: u8 = 2;
    pub const PARENT: u8 = 4;
    pub const ROOT: u8 = 8;
    pub const VOLROOT: u8 = 16;
    pub const HOST: u8 = 32;
}

/// Flags of TF.
pub mod stamp {
    pub const CREATION: u8 = 1;
    pub const MODIFY: u8 = 2;
    pub const ACCESS: u8 = 4;
    pub const ATTRIBUTES: u8 = 8;
    pub const BACKUP: u8 = 16;
    pub const EXPIRATION: u8 = 32;
    pub const EFFECTIVE: u8 = 64;
    pub const LONG_FORM: u8 = 128;
}

/// The most that an NM, SL or AL field carries.
pub const PAYLOAD: usize = 250;

/// The contents of PX.
#[derive(Clone, Copy, Debug)]
pub struct Posix {
    pub mode: u32,
    pub links: u32,
    pub uid: u32,
    pub gid: u32,
    /// Only RRIP 1.12 has it.
    pub serial: Option<u32>,
}

impl Posix {
    pub fn new(mode: u32) -> Self {
        Self {
            mode,
            links: 1,
            uid: 0,
            gid: 0,
            serial: None,
        }
    }

    pub fn field(self) -> Field {
        let numbers = [self.mode, self.links, self.uid, self.gid]
            .into_iter()
            .chain(self.serial);
        Field::new(b"PX", &numbers.flat_map(both32).collect::<Vec<_>>())
    }
}

/// The PX of a file that root owns.
pub fn px(mode: u32) -> Field {
    Posix::new(mode).field()
}

pub fn pn(high: u32, low: u32) -> Field {
    Field::new(b"PN", &[high, low].map(both32).concat())
}

/// One NM field.
pub fn nm(flags: u8, name: impl AsRef<[u8]>) -> Field {
    Field::new(b"NM", &[&[flags], name.as_ref()].concat())
}

/// One SL field of component records, each with its flags.
pub fn sl(flags: u8, records: &[(u8, &str)]) -> Field {
    let mut body = vec![flags];
    for (flags, text) in records {
        body.extend([*flags, text.len() as u8]);
        body.extend(text.bytes());
    }
    Field::new(b"SL", &body)
}

/// The SL fields for a target. No component record straddles two fields.
pub fn link(target: &[u8]) -> Vec<Field> {
    let relative = target.strip_prefix(b"/");
    let mut records = Vec::from_iter(relative.map(|_| vec![part::ROOT, 0]));
    if target != b"/" {
        for name in relative.unwrap_or(target).split(|&byte| byte == b'/') {
            match name {
                b"." => records.push(vec![part::CURRENT, 0]),
                b".." => records.push(vec![part::PARENT, 0]),
                _ => records.extend(
                    susp::component(name, PAYLOAD - 2)
                        .chunks(PAYLOAD)
                        .map(Vec::from),
                ),
            }
        }
    }
    let (mut fields, mut body) = (Vec::new(), vec![part::CONTINUE]);
    for record in records {
        if body.len() + record.len() > 1 + PAYLOAD {
            fields.push(Field::new(b"SL", &body));
            body.truncate(1);
        }
        body.extend(record);
    }
    body[0] = 0;
    fields.push(Field::new(b"SL", &body));
    fields
}

/// TF with these dates, in the form that `flags` names.
pub fn tf(flags: u8, dates: &[Date]) -> Field {
    let form = if flags & stamp::LONG_FORM == 0 {
        Date::short
    } else {
        Date::long
    };
    let dates = dates.iter().copied().flat_map(form);
    Field::new(b"TF", &[flags].into_iter().chain(dates).collect::<Vec<_>>())
}

pub fn cl(path: &str) -> Field {
    Field::Link(*b"CL", path.into())
}

pub fn pl(path: &str) -> Field {
    Field::Link(*b"PL", path.into())
}

pub fn re() -> Field {
    Field::new(b"RE", &[])
}

pub fn rr(flags: u8) -> Field {
    Field::new(b"RR", &[flags])
}

pub fn sf(size: u64, depth: u8) -> Field {
    Field::new(
        b"SF",
        &[
            both32((size >> 32) as u32),
            both32(size as u32),
            vec![depth],
        ]
        .concat(),
    )
}
