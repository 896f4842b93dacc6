// SPDX-License-Identifier: GPL-2.0

//! Compressed files, after libisofs's descriptions of the zisofs and zisofs2 formats.

use miniz_oxide::deflate::compress_to_vec_zlib;

use crate::susp::Field;
use crate::{both32, Node};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `pz` in ZF.
    Zisofs,
    /// `PZ` in ZF.
    Zisofs2,
    /// `PZ` in Z2.
    Z2,
}

impl Format {
    /// The field that marks a file of `size` bytes in blocks of `1 << shift`.
    pub fn field(self, shift: u8, size: u64) -> Field {
        let second = [b"PZ", &[6, shift][..], &size.to_le_bytes()].concat();
        match self {
            Self::Zisofs => Field::new(
                b"ZF",
                &[b"pz", &[4, shift][..], &both32(size as u32)].concat(),
            ),
            Self::Zisofs2 => Field::with_version(b"ZF", 2, &second),
            Self::Z2 => Field::with_version(b"Z2", 2, &second),
        }
    }

    /// The header, the pointers and these blocks. An empty block stands for zeros.
    pub fn assemble(self, shift: u8, size: u64, blocks: &[Vec<u8>]) -> Vec<u8> {
        let size = size.to_le_bytes();
        let (mut file, width) = if self == Self::Zisofs {
            let magic = b"\x37\xe4\x53\x96\xc9\xdb\xd6\x07";
            ([magic, &size[..4], &[4, shift, 0, 0]].concat(), 4)
        } else {
            let magic = b"\xef\x22\x55\xa1\xbc\x1b\x95\xa0";
            ([magic, &[0, 6, 1, shift][..], &size, &[0; 4]].concat(), 8)
        };
        let mut pointer = file.len() + (blocks.len() + 1) * width;
        for len in blocks.iter().map(Vec::len).chain([0]) {
            file.extend(&(pointer as u64).to_le_bytes()[..width]);
            pointer += len;
        }
        file.extend(blocks.concat());
        file
    }

    /// `content` as the disc records it.
    pub fn compress(self, shift: u8, content: &[u8]) -> Vec<u8> {
        let blocks: Vec<_> = content.chunks(1 << shift).map(block).collect();
        self.assemble(shift, content.len() as u64, &blocks)
    }

    /// A compressed file with its field.
    pub fn file(self, name: &str, shift: u8, content: &[u8]) -> Node {
        Node::file(name, self.compress(shift, content))
            .with([self.field(shift, content.len() as u64)])
    }
}

/// One compressed block.
pub fn block(content: &[u8]) -> Vec<u8> {
    if content.iter().all(|&byte| byte == 0) {
        return Vec::new();
    }
    compress_to_vec_zlib(content, 6)
}
