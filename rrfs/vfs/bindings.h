/* SPDX-License-Identifier: GPL-2.0 */
/* The input of bindgen: kernel headers, and the wrappers in helpers.c. */

#include <linux/blkdev.h>
#include <linux/buffer_head.h>
#include <linux/cdrom.h>
#include <linux/exportfs.h>
#include <linux/fiemap.h>
#include <linux/file.h>
#include <linux/fileattr.h>
#include <linux/filelock.h>
#include <linux/fs_context.h>
#include <linux/fs_parser.h>
#include <linux/highmem.h>
#include <linux/iomap.h>
#include <linux/lz4.h>
#include <linux/magic.h>
#include <linux/memcontrol.h>
#include <linux/module.h>
#include <linux/mount.h>
#include <linux/namei.h>
#include <linux/nls.h>
#include <linux/pagemap.h>
#include <linux/posix_acl.h>
#include <linux/random.h>
#include <linux/ratelimit.h>
#include <linux/sched/signal.h>
#include <linux/statfs.h>
#include <linux/utsname.h>
#include <linux/xattr.h>
#include <linux/xz.h>
#include <linux/zlib.h>
#include <linux/zstd.h>

#include "../uapi/rrfs.h"

/* Macros that bindgen cannot evaluate. */
static const gfp_t RRFS_GFP_ACL = GFP_KERNEL_ACCOUNT | __GFP_NOWARN;
static const gfp_t RRFS_GFP_OPTIONAL = GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN;
static const slab_flags_t RRFS_SLAB_FLAGS = SLAB_RECLAIM_ACCOUNT | SLAB_ACCOUNT;
static const unsigned long RRFS_SB_RDONLY = SB_RDONLY;
static const unsigned long RRFS_SB_SILENT = SB_SILENT;
static const unsigned long RRFS_SB_POSIXACL = SB_POSIXACL;
static const fmode_t RRFS_FMODE_CAN_ODIRECT = FMODE_CAN_ODIRECT;
static const int RRFS_IOCB_DIRECT = IOCB_DIRECT;
static const unsigned int RRFS_FS_IOC_GETFSLABEL = FS_IOC_GETFSLABEL;
static const unsigned int RRFS_COMMAND_GET_FIELDS = RRFS_IOC_GET_FIELDS;
static const unsigned int RRFS_COMMAND_MAP_DEVICE = RRFS_IOC_MAP_DEVICE;
static const unsigned int RRFS_COMMAND_UNMAP_DEVICE = RRFS_IOC_UNMAP_DEVICE;
static const unsigned int RRFS_COMMAND_GET_DEVICE_MAP = RRFS_IOC_GET_DEVICE_MAP;
static const unsigned int RRFS_LOOKUP_PLAIN = LOOKUP_NO_SYMLINKS | LOOKUP_NO_XDEV;
static const loff_t RRFS_MAX_LFS_FILESIZE = MAX_LFS_FILESIZE;

/* Tasks and memory */
bool rrfs_fatal_signal_pending(void);
void rrfs_cond_resched(void);
struct new_utsname *rrfs_utsname(void);
void *rrfs_kvzalloc(size_t size, gfp_t flags);
struct kmem_cache *rrfs_kmem_cache_create(const char *name, unsigned int size,
					  unsigned int align, slab_flags_t flags,
					  void (*ctor)(void *));
bool rrfs_mem_cgroup_shrink_is_root(struct shrink_control *control);
void rrfs_ratelimit_default_init(struct ratelimit_state *state);

/* Inodes and dentries */
void *rrfs_alloc_inode_sb(struct super_block *sb, struct kmem_cache *cache);
void rrfs_i_uid_write(struct inode *inode, uid_t uid);
void rrfs_i_gid_write(struct inode *inode, gid_t gid);
void rrfs_inode_set_atime(struct inode *inode, time64_t sec, long nsec);
void rrfs_inode_set_mtime(struct inode *inode, time64_t sec, long nsec);
void rrfs_inode_set_ctime(struct inode *inode, time64_t sec, long nsec);
void rrfs_inode_set_cached_link(struct inode *inode, char *link, int length);
char *rrfs_inode_link(struct inode *inode);
void rrfs_inode_set_fop(struct inode *inode, const struct file_operations *fop);
bool rrfs_inode_unhashed(struct inode *inode);
void rrfs_inode_lock(struct inode *inode);
void rrfs_inode_unlock(struct inode *inode);
const struct path *rrfs_file_path(const struct file *file);
struct mnt_idmap *rrfs_mnt_idmap(const struct vfsmount *mount);
void rrfs_cache_no_acl(struct inode *inode);
void rrfs_posix_acl_release(struct posix_acl *acl);
dev_t rrfs_mkdev(unsigned int major, unsigned int minor);
__kernel_fsid_t rrfs_dev_to_fsid(dev_t dev);
const unsigned char *rrfs_dentry_name(const struct dentry *dentry);
unsigned int rrfs_dentry_name_len(const struct dentry *dentry);
struct qstr rrfs_qstr_len(const unsigned char *name, unsigned int length);
void rrfs_qstr_set_hash(struct qstr *name, u32 hash);
bool rrfs_d_in_lookup(const struct dentry *dentry);
void rrfs_d_lookup_done(struct dentry *dentry);
bool rrfs_dir_emit_dots(struct file *file, struct dir_context *ctx);
bool rrfs_dir_emit(struct dir_context *ctx, const char *name, int length,
		   u64 ino, unsigned int type);

/* Folios */
void rrfs_mapping_set_large_folios(struct address_space *mapping);
struct folio *rrfs_filemap_get_folio(struct address_space *mapping, pgoff_t index);
struct folio *rrfs_read_mapping_folio(struct address_space *mapping, pgoff_t index);
struct address_space *rrfs_folio_file_mapping(struct folio *folio);
loff_t rrfs_folio_pos(struct folio *folio);
size_t rrfs_folio_size(struct folio *folio);
void rrfs_folio_get(struct folio *folio);
void rrfs_folio_put(struct folio *folio);
bool rrfs_folio_test_uptodate(struct folio *folio);
bool rrfs_folio_test_readahead(struct folio *folio);
int rrfs_folio_wait_locked_killable(struct folio *folio);
void rrfs_folio_zero_segment(struct folio *folio, size_t start, size_t end);
void rrfs_flush_dcache_folio(struct folio *folio);
void rrfs_memcpy_from_folio(char *to, struct folio *from, size_t offset, size_t length);
void rrfs_memcpy_to_folio(struct folio *to, size_t offset, const char *from, size_t length);
void rrfs_memcpy_folio(struct folio *to, size_t to_offset, struct folio *from,
		       size_t from_offset, size_t length);

/* Readahead */
void rrfs_page_cache_sync_readahead(struct address_space *mapping, struct file_ra_state *ra,
				    pgoff_t index, unsigned long count);
void rrfs_page_cache_async_readahead(struct address_space *mapping, struct file_ra_state *ra,
				     struct folio *folio, unsigned long count);
struct folio *rrfs_readahead_folio(struct readahead_control *rac);
loff_t rrfs_readahead_pos(struct readahead_control *rac);
size_t rrfs_readahead_length(struct readahead_control *rac);
unsigned int rrfs_readahead_order(struct readahead_control *rac);
void rrfs_iomap_bio_read_folio(struct folio *folio, const struct iomap_ops *ops);
void rrfs_iomap_bio_readahead(struct readahead_control *rac, const struct iomap_ops *ops);

/* Block devices */
loff_t rrfs_bdev_nr_bytes(struct block_device *bdev);
unsigned int rrfs_bdev_logical_block_size(struct block_device *bdev);
unsigned int rrfs_bdev_dma_alignment(struct block_device *bdev);
u64 rrfs_bdev_diskseq(struct block_device *bdev);
struct buffer_head *rrfs_sb_bread(struct super_block *sb, sector_t block);
struct folio *rrfs_bh_folio(struct buffer_head *bh);
void rrfs_brelse(struct buffer_head *bh);

/* Optical drives */
typedef int (*rrfs_multisession_fn)(struct cdrom_device_info *, struct cdrom_multisession *);
typedef int (*rrfs_tocentry_fn)(struct cdrom_device_info *, struct cdrom_tocentry *);
struct cdrom_device_info *rrfs_disk_to_cdi(struct gendisk *disk);
rrfs_multisession_fn rrfs_get_cdrom_multisession(void);
rrfs_tocentry_fn rrfs_get_cdrom_read_tocentry(void);
void rrfs_symbol_put_addr(void *address);
