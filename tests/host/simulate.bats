#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# hetero simulate's figures, on loads where they can be worked out, and its output.

load helpers

@test "simulate: a set that fits misses once, under every policy that keeps all" {
	iolog 'for (i = 0; i < 3000; i++) io("read", i % 1000 * 1000, 1)' >trace
	results --policy auto,de,lru,fifo,lfu,clock,belady trace | holds 'length == 7 and all(
		.read_hits == 2000 and .hdd_requests == 1000 and .flash_bytes >= 1000 * 4096)'
	results --policy none trace | holds '.[0] | .hdd_requests == 3000 and .flash_bytes == 0'
	results --warm-up 1000 trace | holds '.[0] | .hit_ratio == 1 and .seconds < 0.1'
}

@test "simulate: a loop larger than the SSD defeats lru, and belady keeps what fits" {
	iolog 'for (i = 0; i < 40000; i++) io("read", i % 10000 * 2, 1)' >trace
	results --ssd 32M,64M --policy lru,belady --warm-up 10000 trace | holds '
		map(.hit_ratio) | .[0] == 0 and .[1] > 0.68 and .[1] < 0.76 and .[2:] == [1, 1]'
}

@test "simulate: on a skewed load fifo, lru, clock, lfu and belady rank in that order" {
	iolog 'for (i = 0; i < 50000; i++) io("read", 2 * below(below(2) ? 3000 : 60000), 1)' >trace
	results --policy fifo,lru,clock,lfu,belady trace | holds 'map(.read_hits) | . == unique'
}

@test "simulate: the HDD streams at 180 MB/s, and seeks in about 12 ms" {
	iolog 'for (i = 0; i < 1000; i++) io("read", i * 256, 256)' | results --policy none |
		holds '1000 * 1048576 / .[0].seconds | . > 178e6 and . < 181e6'
	# 1 ms + 14 ms * 8/15 for the mean seek, and half a turn of 8.33 ms.
	iolog 'for (i = 0; i < 2000; i++) io("read", below(262144), 1)' |
		results --policy none --queue-depth 1 --hdd-size 1G |
		holds '.[0].seconds / 2000 | . > 0.0124 and . < 0.0130'
}

@test "simulate: starts and energy follow the spin-down timeout" {
	iolog 'for (i = 0; i < 11; i++) { io("write", 0, 1); idle(100) }' >trace
	results --policy none --spin-down 200 trace |
		holds '.[0] | .hdd_starts == 0 and (.hdd_joules - 1000 * 10.2 | fabs) < 1'
	# Ten starts, ten waits for the timeout, and standby for the rest of 1010.9 s.
	results --policy none --spin-down 10 trace | holds '.[0] | .hdd_starts == 10 and
		(.hdd_joules - (10 * 135 + 100 * 10.2 + 801.9 * 2.5) | fabs) < 2'
	results --policy auto --spin-down 10 trace |
		holds '.[0] | .hdd_starts == 0 and .hdd_requests == 0 and .dirty_bytes == 4096'
	results --policy auto --spin-down 10 --max-dirty-age 450 trace | holds '.[0].hdd_starts == 2'
}

@test "simulate: each mode sends writes where the target does" {
	iolog 'for (i = 0; i < 200; i++) io(i < 100 ? "write" : "read", i % 100 * 9, 1)' >trace
	for expected in 'writeback 100 0' 'writethrough 100 100' 'writearound 0 200'; do
		read -r mode hits requests <<<"$expected"
		results --queue-depth 1 --mode "$mode" trace |
			holds ".[0] | .read_hits == $hits and .hdd_requests == $requests"
	done
}

@test "simulate: every policy takes more writes than fit, and merges them on the way home" {
	iolog 'for (i = 0; i < 20000; i++) io(i % 50 ? "write" : "sync", below(12000), 1)' >trace
	results --policy all --clean-ssd 32M trace | holds 'all(.dirty_bytes < 32 * 1048576) and
		(.[] | select(.policy == "auto") | .hdd_requests > 0 and .hdd_requests < 10000)'
}

@test "simulate: memory does not grow with the trace" {
	iolog 'for (i = 0; i < 600000; i++) io("read", below(10000000), 1)' >trace
	(ulimit -v 16384 && hetero simulate --ssd 32M --policy lru --json trace) |
		holds '.trace.reads == 600000'
}

@test "simulate: belady states its limit" {
	iolog 'for (i = 0; i < 200; i++) io("read", 0, 262144)' >trace
	refuses 1 'has room for its first 127 requests' --ssd 32M --policy belady trace
}

@test "simulate: the table has a row for each size and policy" {
	iolog 'io("read", 0, 1); idle(1); io("read", 0, 1)' >trace
	run -0 hetero simulate --ssd '32m,1.5 GiB' --policy LRU,none --spin-down 5 trace
	[[ ${lines[0]} == 'fio iolog: 2 reads, 0 writes'* && ${#lines[@]} == 6 ]]
	[[ ${lines[1]} =~ SSD\ +POLICY\ +HITS/%\ +HDD-REQUESTS\ +TIME/s\ +FLASH/MiB\ +STARTS\ +ENERGY ]]
	[[ ${lines[4]} =~ ^1.5\ GiB\ +lru\ +50.0\ +1\  ]]
}

@test "simulate: any file name stays text in JSON and SVG" {
	name=$'<a href="x">&\'\\é\xff\x01'
	iolog 'io("write", 0, 1)' >"$name"
	hetero simulate --ssd 32M,64M --policy lru,de --json --svg plot.svg "$name" |
		holds '.trace.name == "<a href=\"x\">&\u0027\\é\ufffd\u0001" and
			.results[0].hit_ratio == null'
	[[ $(xmllint --xpath 'string(//*[@class="title"])' plot.svg) == $'<a href="x">&\'\\é\xef\xbf\xbd ' ]]
	[[ $(xmllint --xpath 'count(//*[local-name()="rect"][@x])' plot.svg) == 16 ]]
	hetero simulate --ssd 32M,64M --policy lru,de --svg - "$name" | cmp - plot.svg
}

@test "simulate: progress is shown on a terminal only" {
	iolog 'for (i = 0; i < 40000; i++) io("read", 0, 1)' >trace
	[[ $(script -qec 'hetero simulate --ssd 32M --policy lru trace' /dev/null) =~ [0-9]%\ \ 16384\ requests ]]
	[[ -z $(hetero simulate --ssd 32M --policy lru trace 2>&1 >/dev/null) ]]
}

@test "simulate: a mistake on the command line is named" {
	iolog 'io("read", 0, 1)' >trace
	refuses 2 'as in --ssd 32G' trace
	refuses 2 "from 32 MiB to 4 TiB, not '128'" --ssd 128 trace
	refuses 2 "such as 512M or 1.5G, not 'lots'" --ssd lots trace
	refuses 2 "'arc' is not a policy; choose from auto, " --ssd 1G --policy arc trace
	refuses 2 "from 1 to 99, not '100'" --ssd 1G --set de_decay_percent=100 trace
	refuses 2 "'colour' is not a constant" --ssd 1G --set colour=1 trace
	refuses 2 "'--fast' is not an option" --ssd 1G --fast trace
	refuses 2 '--svg needs a value' --ssd 1G trace --svg
	refuses 1 'leaves none' --ssd 1G --warm-up 1 trace
	run -1 hetero simulate --ssd 1G --svg absent/plot.svg trace
	[[ $output == *'absent/plot.svg: No such file'* ]]
}

@test "simulate: the help and the man page list the same options" {
	options() { sed 's/\\-/-/g' | grep -oE -- '--[a-z-]+' | grep -vx -- --help | sort -u; }
	hetero simulate --help | options >in-help
	options <"$BATS_TEST_DIRNAME/../../userspace/man/hetero-simulate.8" | diff in-help -
	grep -qx -- --spin-down in-help
}
