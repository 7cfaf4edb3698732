// SPDX-License-Identifier: GPL-2.0
/* The requests that the test programs send to a block device. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>
#include "device.h"

struct device device_open(const char *path, bool writable)
{
	int fd = open(path, O_DIRECT | (writable ? O_RDWR : O_RDONLY)), block_bytes;
	uint64_t bytes;

	if (fd < 0 || ioctl(fd, BLKGETSIZE64, &bytes) || ioctl(fd, BLKSSZGET, &block_bytes))
		err(2, "%s", path);
	return (struct device){ fd, bytes / SECTOR_BYTES, block_bytes / SECTOR_BYTES };
}

static int outcome(int64_t bytes, uint64_t count)
{
	if (bytes < 0)
		return errno;
	return (uint64_t)bytes == count * SECTOR_BYTES ? 0 : ERANGE;
}

int device_read(const struct device *dev, struct sector *data, uint64_t at, uint64_t count)
{
	return outcome(pread(dev->fd, data, count * SECTOR_BYTES, at * SECTOR_BYTES), count);
}

int device_write(const struct device *dev, const struct sector *data, uint64_t at, uint64_t count)
{
	return outcome(pwrite(dev->fd, data, count * SECTOR_BYTES, at * SECTOR_BYTES), count);
}

/* Through AIO, because a synchronous FUA write is followed by a flush that would hide a fault. */
int device_write_fua(const struct device *dev, const struct sector *data, uint64_t at,
		     uint64_t count)
{
	static __thread aio_context_t context;
	struct iocb request = {
		.aio_fildes = dev->fd,
		.aio_lio_opcode = IOCB_CMD_PWRITE,
		.aio_buf = (uintptr_t)data,
		.aio_nbytes = count * SECTOR_BYTES,
		.aio_offset = at * SECTOR_BYTES,
		.aio_rw_flags = RWF_DSYNC,
	};
	struct iocb *list[] = { &request };
	struct io_event done;

	if (!context && syscall(SYS_io_setup, 1, &context))
		return errno;
	if (syscall(SYS_io_submit, context, 1, list) != 1)
		return errno;
	while (syscall(SYS_io_getevents, context, 1, 1, &done, NULL) != 1)
		if (errno != EINTR)
			return errno;
	return done.res < 0 ? (int)-done.res : outcome(done.res, count);
}

int device_flush(const struct device *dev)
{
	return fdatasync(dev->fd) ? errno : 0;
}

static int range_ioctl(const struct device *dev, unsigned long code, uint64_t at, uint64_t count)
{
	uint64_t range[] = { at * SECTOR_BYTES, count * SECTOR_BYTES };

	return ioctl(dev->fd, code, range) ? errno : 0;
}

int device_discard(const struct device *dev, uint64_t at, uint64_t count)
{
	return range_ioctl(dev, BLKDISCARD, at, count);
}

int device_zero(const struct device *dev, uint64_t at, uint64_t count)
{
	return range_ioctl(dev, BLKZEROOUT, at, count);
}
