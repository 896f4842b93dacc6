// SPDX-License-Identifier: GPL-2.0

//! Character sets with the shapes of the kernel's: of one byte, and of one or two.

use rrfs_format::charset::{Charset, CHARACTER_BYTES};

pub(crate) enum Table {
    Latin1,
    /// A byte with the high bit begins a character of two.
    DoubleByte,
}

impl Charset for Table {
    fn load(name: &[u8]) -> Option<Self> {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'-';
        assert!(name.iter().all(is_plain), "the disc picks any module");
        match name {
            b"iso8859-1" => Some(Self::Latin1),
            b"cp932" => Some(Self::DoubleByte),
            _ => None,
        }
    }

    fn encode(&self, character: u16, out: &mut [u8; CHARACTER_BYTES]) -> Option<usize> {
        let bytes = character.to_be_bytes();
        let bytes = match (self, character) {
            (Self::Latin1, 1..=0xff) | (Self::DoubleByte, 1..=0x7f) => &bytes[1..],
            (Self::DoubleByte, 0x8000..) if bytes[1] >= 0x40 => &bytes,
            _ => return None,
        };
        out[..bytes.len()].copy_from_slice(bytes);
        Some(bytes.len())
    }

    fn decode(&self, bytes: &[u8]) -> Option<(u16, usize)> {
        match (self, bytes) {
            (_, [] | [0, ..]) => None,
            (Self::DoubleByte, [0x80..=0xff, ..]) => {
                Some((u16::from_be_bytes(*bytes.first_chunk()?), 2))
            }
            (_, [byte, ..]) => Some(((*byte).into(), 1)),
        }
    }

    fn lowercase(&self, byte: u8) -> u8 {
        byte.to_ascii_lowercase()
    }
}
