// SPDX-License-Identifier: GPL-2.0
/* hetero simulate: replays MSR Cambridge CSV from standard input under each policy. */
#include <stdio.h>

#include "commands.h"
#include "volume.h"

#define MAX_POLICIES 16

static bool read_request(struct request *request)
{
	char line[256], type[8];
	u64 offset, bytes;

	if (!fgets(line, sizeof(line), stdin))
		return false;
	if (sscanf(line, "%*u,%*[^,],%*u,%7[^,],%llu,%llu", type, &offset, &bytes) != 3)
		die("not MSR Cambridge CSV: %s", line);
	*request = (struct request){
		.sector = offset / SECTOR_SIZE,
		.sectors = DIV_ROUND_UP(bytes, SECTOR_SIZE),
		.operation = *type == 'W' ? OP_WRITE : OP_READ,
	};
	return true;
}

int simulate_command(int argc, char **argv)
{
	struct settings settings = {
		.tuning = hetero_default_tuning,
		.ram_buffer_bytes = U64_MAX,
		.queue_depth = 4,
	};
	struct volume *volumes[MAX_POLICIES];
	struct request request;
	unsigned int count, i;
	u64 ssd_bytes;

	if (argc < 2)
		die_usage("usage: hetero simulate SSD_SIZE [WARM_UP [CLEAN_SSD_SIZE]] <TRACE.csv");
	ssd_bytes = parse_size("SSD_SIZE", argv[1], 32 * MIB, 1ULL << 42);
	if (argc > 2)
		settings.warm_up = parse_number("WARM_UP", argv[2], 0, U64_MAX);
	if (argc > 3)
		settings.clean_ssd_bytes = parse_size("CLEAN_SSD_SIZE", argv[3], 32 * MIB, 1ULL << 42);
	for (count = 0; count < MAX_POLICIES && hetero_policy_at(count); count++)
		volumes[count] = volume_create(&settings, hetero_policy_at(count), ssd_bytes);
	while (read_request(&request))
		for (i = 0; i < count; i++)
			volume_submit(volumes[i], &request);
	for (i = 0; i < count; i++) {
		struct result result = volume_finish(volumes[i]);

		printf("%-6s hits=%llu misses=%llu hdd_requests=%llu seconds=%.2f flash_mib=%llu\n",
		       result.policy, result.read_hits, result.read_misses, result.hdd_requests,
		       result.seconds, result.flash_bytes / MIB);
	}
	return EXIT_SUCCESS;
}
