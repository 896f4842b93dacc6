/* SPDX-License-Identifier: GPL-2.0 */
/* The Rock Ridge API (RRIP 1.09, section 5), for discs that are mounted with rrfs. */
#ifndef _SYS_CDROM_H
#define _SYS_CDROM_H

/* The commands of cd_setdevmap(). */
#define CD_SETDMAP 1
#define CD_UNSETDMAP 2

/* The most device files that can be mapped on one disc. */
#define CD_MAXDMAP 256

#ifdef __cplusplus
extern "C" {
#endif

int cd_suf(const char *path, int fsec, const char *signature, int index, char *buf, int buflen);
int cd_setdevmap(const char *path, int cmd, int *new_major, int *new_minor);
int cd_getdevmap(char *path, int pathlen, int index, int *new_major, int *new_minor);

#ifdef __cplusplus
}
#endif

#endif /* _SYS_CDROM_H */
