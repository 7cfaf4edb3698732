// SPDX-License-Identifier: GPL-2.0
/* The simulator's reader of traces, in every format and encoding.  The input is the file. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "format/cache.h"
#include "harness.h"
#include "simulate/trace.h"

static const char *file_with(const struct input *input)
{
	static char path[32];
	static int fd;

	if (!fd) {
		fd = memfd_create("trace", 0);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	if (pwrite(fd, input->next, input->left, 0) != input->left || ftruncate(fd, input->left))
		abort();
	return path;
}

/* A refusal would leak what zlib or liblzma has allocated, out of the harness's sight. */
static bool is_packed(const struct input *input)
{
	return input->left >= 2 && (!memcmp(input->next, "\x1f\x8b", 2) ||
				    !memcmp(input->next, "\3757", 2));
}

bool fuzz(struct input *input)
{
	struct request request;
	struct trace *trace;

	if (is_packed(input))
		return false;
	trace = trace_open(file_with(input), 0, NULL);
	while (trace_read(trace, &request, 1)) {
		assert(request.operation <= OP_FLUSH);
		assert(request.sectors || request.operation == OP_FLUSH);
		assert(request.sector + request.sectors <= HETERO_MAX_HDD_SECTORS);
	}
	trace_close(trace);
	assert(!live_allocations());
	return true;
}

void make_seeds(void)
{
	const char *spc = "0,4099,8192,W,0.020000\r\n1,8,512,r,1.5e1\r\n";

	text_seed(spc);
	text_seed("128166372003061629,src,0,Write,2098688,4096,0\n128166372003161629,src,1,Read,0,512,9\n");
	text_seed("Title\nSize;Opcode;Timestamp;LBA;ASU\n\"512\";R;0,5;77;0\n");
	text_seed("fio version 2 iolog\nsdb add\nsdb wait 200 0\nsdb write 0 4096\nsdb sync 0 0\n");
	text_seed("fio version 3 iolog\n0 sdb open\n5 sdb trim 512 4096\n9 sdb read 0 1\n");
	text_seed("Input file sdb.blktrace.0 added\n"
		  "  8,16   0  1  0.000000000   697  Q FWFSM 2048 + 8 [a b]\n"
		  "  8,16   1  2  0.500000000   697  Q  FWS [sync]\n"
		  "  8,32   0  3  1.000000001   697  Q   DS 0 + 99 [fstrim]\nCPU0 (8,16):\n");
	put("\xff\xfe", 2);
	for (; *spc; spc++)
		put((char[]){ *spc, 0 }, 2);
	end_seed();
}
