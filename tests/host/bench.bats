#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# scripts/bench, short of measuring: its arguments, the traces it prepares, and its report.

load helpers

TOP=$BATS_TEST_DIRNAME/../..

bench() { "$TOP/scripts/bench" "$@" </dev/null; }
python() { python3 -B "$TOP/tests/bench/$1" "${@:2}"; }

# refused TEXT ARGUMENT...
refused() {
	run bench "${@:2}"
	[[ $status == 1 && $output == *"$1"* ]] || { echo "status $status: $output"; return 1; }
}

# measured STACK REQUESTS: what a run leaves of a trace that took two seconds.
measured() {
	printf '1\tcache\ttraces\ttrace-1\tflash_bytes=3145728 erases=7\n1\t\t\t\tmemory_bytes=1048576\n' \
		>"run/$1.steps"
	jq -n --argjson n "$2" '{jobs: [{"job options": {}, mixed: {io_bytes: ($n * 1048576), runtime: 2000,
		lat_ns: {N: $n, percentile: {"50.000000": 250000, "99.000000": ($n * 1e6)}}}}]}' >"run/$1.1.json"
}

@test "bench: bad arguments are named" {
	refused "'zfs' is not a stack" --stacks hetero,zfs
	refused "'all of it' is not a workload" --workloads 'all of it'
	refused "'--fast' is not an option" --fast
	refused '--out needs a value' --out
	refused '--scale takes a number' --scale 0
	refused 'cannot read the trace nowhere' nowhere
	refused 'name a trace' --workloads traces
	refused 'none of those workloads is for raid5' --stacks raid5 --workloads churn
	refused 'raid5 needs --scm' --stacks raid5 --hdd a --ssd b
	refused 'figures.json: No such file' --report
	mkdir out && echo '{"setup": "", "rows": [1]}' >out/figures.json
	refused "does not hold the benchmark's figures" --report --out out
}

@test "bench: nothing is erased without a confirmation, nor is a plain file" {
	echo data | tee a >b
	refused 'this would erase a b; to confirm, add --erase' --hdd a --ssd b
	refused 'a is not a block device' --hdd a --ssd b --erase
	[[ $(cat a b) == $'data\ndata' ]]
}

@test "bench: a trace is cut in halves of whole sectors, and sizes the disks" {
	iolog 'io("trim", 0, 1); for (i = 0; i < 900; i++) io("read", i * 256 + 0.125, 255)' >'-a.csv'
	python iologs.py . 1 600 4096 -a.csv
	[[ $(<traces) == '1 602 200 4096' && $(grep -c read trace-1-warm) == 300 ]]
	[[ $(sed -n 4p trace-1) == "disk read $((300 << 20)) 1048576" && $(grep -c read trace-1) == 300 ]]
	echo '1 nonsense' >bad
	run python iologs.py . 1 600 512 bad
	[[ $status == 1 && $output == *'is not blkparse text'* ]]
}

@test "bench: the report names the winner, keeps earlier figures, and takes a trace's name as text" {
	local name=$'<b>&|*\n\xff.csv'
	mkdir run out
	iolog 'io("read", 0, 1); io("read", 1, 1)' >"$name"
	python iologs.py run 1 100 512 "$name"
	measured hetero 100 && measured bcache 400 && measured ssd 9000
	python report.py out --run run Set-up v1 6.12
	rm run/*.steps && measured hetero 200
	python report.py out --run run Set-up v2 6.12 | tr -s ' ' >report
	grep -Fx '| hetero | Trace: \<b\>\&\|\* � | bcache | 0.50 |' report
	grep -F '| hetero | 100 | 100 | 0.250 | **200** | 3 | 7 | 1 |' report
	grep -F '| bcache | **200** | **200** | 0.250 | 400 |' report
	xmllint --noout out/*.svg
	[[ $(xmllint --xpath 'string(/)' out/summary.svg) == *'<b>&|* '*bcache*'0.50×'* ]]
}

@test "bench: the benchmark page and its charts are what its figures give" {
	cp -r "$TOP"/Documentation/benchmarks{,.md} .
	rm benchmarks/*.svg
	bench --report --out benchmarks --page benchmarks.md
	diff benchmarks.md "$TOP/Documentation/benchmarks.md"
	diff -r benchmarks "$TOP/Documentation/benchmarks"
}
