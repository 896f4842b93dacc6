// SPDX-License-Identifier: GPL-2.0

//! ACLs as getxattr(2) gives them (`include/uapi/linux/posix_acl_xattr.h`).

use rrfs_builder::aaip::Acl;

pub const ACCESS: &str = "system.posix_acl_access";
pub const DEFAULT: &str = "system.posix_acl_default";

const VERSION: [u8; 4] = 2u32.to_le_bytes();

/// The attribute value with these entries, in the order given.
pub fn encode(entries: &[Acl]) -> Vec<u8> {
    let mut value = VERSION.to_vec();
    for entry in entries {
        let (tag, rights, id) = match *entry {
            Acl::Owner(rights) => (0x01, rights, u32::MAX),
            Acl::User(id, rights) => (0x02, rights, id),
            Acl::OwningGroup(rights) => (0x04, rights, u32::MAX),
            Acl::Group(id, rights) => (0x08, rights, id),
            Acl::Mask(rights) => (0x10, rights, u32::MAX),
            Acl::Other(rights) => (0x20, rights, u32::MAX),
            Acl::Switch => panic!("Linux keeps the default ACL in an attribute of its own"),
        };
        value.extend([tag, 0, rights, 0]);
        value.extend(id.to_le_bytes());
    }
    value
}

/// The entries of an attribute value.
pub fn decode(value: &[u8]) -> Vec<Acl> {
    let entry = |bytes: &[u8]| {
        let id = u32::from_le_bytes(bytes[4..].try_into().expect("entries have 8 bytes"));
        match (bytes[0], bytes[2]) {
            (0x01, rights) => Acl::Owner(rights),
            (0x02, rights) => Acl::User(id, rights),
            (0x04, rights) => Acl::OwningGroup(rights),
            (0x08, rights) => Acl::Group(id, rights),
            (0x10, rights) => Acl::Mask(rights),
            (0x20, rights) => Acl::Other(rights),
            (tag, _) => panic!("unknown ACL tag {tag:#x}"),
        }
    };
    value
        .strip_prefix(&VERSION)
        .expect("version 2")
        .chunks(8)
        .map(entry)
        .collect()
}
