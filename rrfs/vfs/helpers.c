// SPDX-License-Identifier: GPL-2.0
/* Wrappers of static inline functions and macros, which Rust cannot call. */

#include "bindings.h"

bool rrfs_fatal_signal_pending(void)
{
	return fatal_signal_pending(current);
}

void rrfs_cond_resched(void)
{
	cond_resched();
}

struct new_utsname *rrfs_utsname(void)
{
	return utsname();
}

void *rrfs_kvzalloc(size_t size, gfp_t flags)
{
	return kvzalloc(size, flags);
}

struct kmem_cache *rrfs_kmem_cache_create(const char *name, unsigned int size,
					  unsigned int align, slab_flags_t flags,
					  void (*ctor)(void *))
{
	return kmem_cache_create(name, size, align, flags, ctor);
}

bool rrfs_mem_cgroup_shrink_is_root(struct shrink_control *control)
{
	return mem_cgroup_shrink_is_root(control);
}

void rrfs_ratelimit_default_init(struct ratelimit_state *state)
{
	ratelimit_default_init(state);
}

void *rrfs_alloc_inode_sb(struct super_block *sb, struct kmem_cache *cache)
{
	return alloc_inode_sb(sb, cache, GFP_KERNEL);
}

void rrfs_i_uid_write(struct inode *inode, uid_t uid)
{
	i_uid_write(inode, uid);
}

void rrfs_i_gid_write(struct inode *inode, gid_t gid)
{
	i_gid_write(inode, gid);
}

void rrfs_inode_set_atime(struct inode *inode, time64_t sec, long nsec)
{
	inode_set_atime(inode, sec, nsec);
}

void rrfs_inode_set_mtime(struct inode *inode, time64_t sec, long nsec)
{
	inode_set_mtime(inode, sec, nsec);
}

void rrfs_inode_set_ctime(struct inode *inode, time64_t sec, long nsec)
{
	inode_set_ctime(inode, sec, nsec);
}

void rrfs_inode_set_cached_link(struct inode *inode, char *link, int length)
{
	inode_set_cached_link(inode, link, length);
}

char *rrfs_inode_link(struct inode *inode)
{
	return inode->i_link;
}

void rrfs_inode_set_fop(struct inode *inode, const struct file_operations *fop)
{
	inode->i_fop = fop;
}

bool rrfs_inode_unhashed(struct inode *inode)
{
	return inode_unhashed(inode);
}

void rrfs_inode_lock(struct inode *inode)
{
	inode_lock(inode);
}

void rrfs_inode_unlock(struct inode *inode)
{
	inode_unlock(inode);
}

const struct path *rrfs_file_path(const struct file *file)
{
	return &file->f_path;
}

struct mnt_idmap *rrfs_mnt_idmap(const struct vfsmount *mount)
{
	return mnt_idmap(mount);
}

void rrfs_cache_no_acl(struct inode *inode)
{
	cache_no_acl(inode);
}

void rrfs_posix_acl_release(struct posix_acl *acl)
{
	posix_acl_release(acl);
}

dev_t rrfs_mkdev(unsigned int major, unsigned int minor)
{
	return MKDEV(major, minor);
}

__kernel_fsid_t rrfs_dev_to_fsid(dev_t dev)
{
	return u64_to_fsid(huge_encode_dev(dev));
}

const unsigned char *rrfs_dentry_name(const struct dentry *dentry)
{
	return dentry->d_name.name;
}

unsigned int rrfs_dentry_name_len(const struct dentry *dentry)
{
	return dentry->d_name.len;
}

struct qstr rrfs_qstr_len(const unsigned char *name, unsigned int length)
{
	return QSTR_LEN(name, length);
}

void rrfs_qstr_set_hash(struct qstr *name, u32 hash)
{
	name->hash = hash;
}

bool rrfs_d_in_lookup(const struct dentry *dentry)
{
	return d_in_lookup(dentry);
}

void rrfs_d_lookup_done(struct dentry *dentry)
{
	d_lookup_done(dentry);
}

bool rrfs_dir_emit_dots(struct file *file, struct dir_context *ctx)
{
	return dir_emit_dots(file, ctx);
}

bool rrfs_dir_emit(struct dir_context *ctx, const char *name, int length,
		   u64 ino, unsigned int type)
{
	return dir_emit(ctx, name, length, ino, type);
}

void rrfs_mapping_set_large_folios(struct address_space *mapping)
{
	mapping_set_large_folios(mapping);
}

struct folio *rrfs_filemap_get_folio(struct address_space *mapping, pgoff_t index)
{
	return filemap_get_folio(mapping, index);
}

struct folio *rrfs_read_mapping_folio(struct address_space *mapping, pgoff_t index)
{
	return read_mapping_folio(mapping, index, NULL);
}

struct address_space *rrfs_folio_file_mapping(struct folio *folio)
{
	return folio->mapping;
}

loff_t rrfs_folio_pos(struct folio *folio)
{
	return folio_pos(folio);
}

size_t rrfs_folio_size(struct folio *folio)
{
	return folio_size(folio);
}

void rrfs_folio_get(struct folio *folio)
{
	folio_get(folio);
}

void rrfs_folio_put(struct folio *folio)
{
	folio_put(folio);
}

bool rrfs_folio_test_uptodate(struct folio *folio)
{
	return folio_test_uptodate(folio);
}

bool rrfs_folio_test_readahead(struct folio *folio)
{
	return folio_test_readahead(folio);
}

int rrfs_folio_wait_locked_killable(struct folio *folio)
{
	return folio_wait_locked_killable(folio);
}

void rrfs_folio_zero_segment(struct folio *folio, size_t start, size_t end)
{
	folio_zero_segment(folio, start, end);
}

void rrfs_flush_dcache_folio(struct folio *folio)
{
	flush_dcache_folio(folio);
}

void rrfs_memcpy_from_folio(char *to, struct folio *from, size_t offset, size_t length)
{
	memcpy_from_folio(to, from, offset, length);
}

void rrfs_memcpy_to_folio(struct folio *to, size_t offset, const char *from, size_t length)
{
	memcpy_to_folio(to, offset, from, length);
}

void rrfs_memcpy_folio(struct folio *to, size_t to_offset, struct folio *from,
		       size_t from_offset, size_t length)
{
	memcpy_folio(to, to_offset, from, from_offset, length);
}

void rrfs_page_cache_sync_readahead(struct address_space *mapping, struct file_ra_state *ra,
				    pgoff_t index, unsigned long count)
{
	page_cache_sync_readahead(mapping, ra, NULL, index, count);
}

void rrfs_page_cache_async_readahead(struct address_space *mapping, struct file_ra_state *ra,
				     struct folio *folio, unsigned long count)
{
	page_cache_async_readahead(mapping, ra, NULL, folio, count);
}

struct folio *rrfs_readahead_folio(struct readahead_control *rac)
{
	return readahead_folio(rac);
}

loff_t rrfs_readahead_pos(struct readahead_control *rac)
{
	return readahead_pos(rac);
}

size_t rrfs_readahead_length(struct readahead_control *rac)
{
	return readahead_length(rac);
}

unsigned int rrfs_readahead_order(struct readahead_control *rac)
{
	return rac->ra ? READ_ONCE(rac->ra->order) : 0;
}

void rrfs_iomap_bio_read_folio(struct folio *folio, const struct iomap_ops *ops)
{
	iomap_bio_read_folio(folio, ops);
}

void rrfs_iomap_bio_readahead(struct readahead_control *rac, const struct iomap_ops *ops)
{
	iomap_bio_readahead(rac, ops);
}

loff_t rrfs_bdev_nr_bytes(struct block_device *bdev)
{
	return bdev_nr_bytes(bdev);
}

unsigned int rrfs_bdev_logical_block_size(struct block_device *bdev)
{
	return bdev_logical_block_size(bdev);
}

unsigned int rrfs_bdev_dma_alignment(struct block_device *bdev)
{
	return bdev_dma_alignment(bdev);
}

u64 rrfs_bdev_diskseq(struct block_device *bdev)
{
	return READ_ONCE(bdev->bd_disk->diskseq);
}

struct buffer_head *rrfs_sb_bread(struct super_block *sb, sector_t block)
{
	return sb_bread(sb, block);
}

struct folio *rrfs_bh_folio(struct buffer_head *bh)
{
	return bh->b_folio;
}

void rrfs_brelse(struct buffer_head *bh)
{
	brelse(bh);
}

struct cdrom_device_info *rrfs_disk_to_cdi(struct gendisk *disk)
{
	return disk_to_cdi(disk);
}

rrfs_multisession_fn rrfs_get_cdrom_multisession(void)
{
	return symbol_get(cdrom_multisession);
}

rrfs_tocentry_fn rrfs_get_cdrom_read_tocentry(void)
{
	return symbol_get(cdrom_read_tocentry);
}

void rrfs_symbol_put_addr(void *address)
{
	symbol_put_addr(address);
}
