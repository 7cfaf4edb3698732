#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# hetero simulate reads a trace the same in every form, and says what is wrong with a bad one.

load helpers

# One load in each format, longer than the reader's buffer, with a pause that stops the HDD.
setup_file() {
	cd "$BATS_FILE_TMPDIR" || return
	awk 'BEGIN {
		print "fio version 2 iolog\n/dev/sdb add\n/dev/sdb open" >"fio2"
		print "fio version 3 iolog\n0 /dev/sdb add\n0 /dev/sdb open" >"fio3"
		print "Input file sdb.blktrace.0 added" >"blkparse"
		for (seed = 1; n < 2000; n++) {
			seed = seed * 16807 % 2147483647
			sector = seed % 500 * 4099; sectors = 1 + seed % 37; write = seed % 3 == 0
			pause = n == 0 ? 0 : n == 1000 ? 100000000 : 20000
			us += pause
			request = (write ? "write " : "read ") sector * 512 " " sectors * 512
			printf "1281663%011d,src,0,%s,%d,%d,0\n", us * 10, write ? "Write" : "Read",
				sector * 512, sectors * 512 >"msr"
			printf "0,%d,%d,%s,%.6f\n", sector, sectors * 512, write ? "W" : "R",
				us / 1e6 >"spc"
			printf "/dev/sdb wait %d 0\n/dev/sdb %s\n", pause, request >"fio2"
			printf "%d /dev/sdb %s\n", us, request >"fio3"
			for (i = 1; i < 4; i++)
				printf "  8,16   0 %8d %15.9f   697  %s  %2s %d + %d [a b]\n", n, us / 1e6,
					substr("QDC", i, 1), write ? "WS" : "RA", sector, sectors >"blkparse"
		}
		print "CPU0 (8,16):\n Reads Queued:  5,  20KiB\t Writes Queued:  0,  0KiB" >"blkparse"
		print "\nThroughput (R/W): 1KiB/s / 0KiB/s\nSkips: 0 forward (0 -   0.0%)" >"blkparse"
	}'
	results --spin-down 60 msr >expected
}

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	cp "$BATS_FILE_TMPDIR"/* .
}

same() { results --spin-down 60 "$@" | diff expected -; }

@test "traces: the four formats give the same figures" {
	holds '.[0] | .read_hits > 100 and .read_misses > 100 and .hdd_starts == 1' <expected
	for trace in spc fio2 fio3 blkparse; do same $trace; done
}

@test "traces: --iolog prints a trace for fio, with its flushes and discards" {
	hetero simulate --iolog /dev/sdb blkparse | diff <(grep -v wait fio2; echo /dev/sdb close) -
	printf '8,16 0 1 0.1 7 Q %s [a]\n' 'FWFS 8 + 1' 'D 16 + 8' FWS | hetero simulate --iolog d |
		diff <(printf '%s\n' 'fio version 2 iolog' 'd '{add,open,'sync 0 0','write 4096 512'} \
			'd '{'sync 0 0','trim 8192 4096','sync 0 0',close}) -
	refuses 2 'without spaces' --iolog 'a b' msr
	refuses 2 'neither --json' --iolog d --json msr
}

@test "traces: gzip and xz are unpacked, from a file or a pipe, in one piece or several" {
	for packer in gzip xz; do
		$packer <msr >packed
		same packed
		{ head -n 700 msr | $packer; tail -n +701 msr | $packer; } | same -
	done
}

@test "traces: encodings, line endings and letter case change nothing" {
	for trace in msr spc fio3 blkparse; do
		{ printf '\357\273\277'; cat $trace; } | same
		sed 's/$/\r/' $trace | iconv -t UTF-16 | same
		iconv -t UTF-16BE $trace | same
		tr '\n' '\r' <$trace | same
		tr '[:lower:]' '[:upper:]' <$trace | head -c -1 | same
		tr '[:upper:]' '[:lower:]' <$trace | same
	done
}

@test "traces: CSV may have a title, a header, quotes, semicolons and other columns" {
	{ echo 'Monday 3rd'; echo 'Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime'; cat msr; } | same
	{ echo 'a,b,c,d,e'; sed 's/[^,]*/"&"/g' spc; echo ',,,,'; } | same
	tr ',.' ';,' <spc | same
	awk -F, -v OFS=, '{$5 = sprintf("%.9e", $5); print}' spc | same
	{ echo 'Size,Opcode,Timestamp,LBA,ASU'; awk -F, -v OFS=, '{print $3, $4, $5, $2, $1}' spc; } | same
}

@test "traces: a bad line is reported by number" {
	sed '1500s/,[0-9]*,0$/,4k,0/' msr >bad
	refuses 1 "bad: line 1500: the size '4k' is not a whole number" --ssd 32M bad
	sed '7s/,[RW],/,X,/; s/$/\r/' spc >bad
	refuses 1 "line 7: the operation 'X'" --ssd 32M bad
	sed '1s/^[0-9]*/NaN/' msr >bad
	refuses 1 "line 1: the time 'NaN'" --ssd 32M bad
	sed '1s/,/ /g' spc >bad
	refuses 1 "line 1: '0 " --ssd 32M bad
	sed '9s/ [0-9]*$//' fio3 >bad
	refuses 1 'line 9: expected a file, an action' --ssd 32M bad
	sed '5s/ + .*//' blkparse >bad
	refuses 1 "line 5: expected 'sector + sectors'" --ssd 32M bad
	printf '0,0,512,R,0\n0,999999999999999,512,R,0\n' >bad
	refuses 1 'line 2: the request ends beyond 256 TiB' --ssd 32M bad
}

@test "traces: what is no trace is refused with its cause" {
	refuses 1 'absent: No such file' --ssd 32M absent
	refuses 1 'Is a directory' --ssd 32M .
	refuses 1 'the trace is empty' --ssd 32M
	echo 'Dear diary' >bad
	refuses 1 'not blkparse text, a fio iolog, SPC or MSR CSV' --ssd 32M bad
	refuses 1 'binary data' --ssd 32M /dev/zero
	printf '\7tae\0\0\0\0' >bad
	refuses 1 'pipe it through blkparse' --ssd 32M bad
	grep -v ' Q ' blkparse >bad
	refuses 1 'record its Q events' --ssd 32M bad
	for packer in gzip xz; do
		$packer <msr | head -c -20 >bad
		refuses 1 "the $packer data is cut short" --ssd 32M bad
	done
}

@test "traces: blkparse's flushes, discards and metadata flag are understood" {
	cat >flags <<-'END'
	8,0 0 1 0.1 9 Q FWFSM 800 + 8 [jbd2/sda-8]
	8,0 0 2 0.2 9 Q RM 800 + 8 [ls]
	8,0 0 3 0.3 9 Q FWS [kworker]
	8,0 0 0 0.3 0 m N bfq dispatch
	8,0 0 4 0.4 9 Q DS 800 + 8 [fstrim]
	8,0 0 5 0.5 9 Q R 36 (12 00 00 00 24 00 ..) [smartd]
	8,0 0 6 0.6 9 Q R 800 + 8 [cat]
	END
	hetero simulate --ssd 32M --policy lru --json flags | holds '
		(.trace | [.reads, .writes, .flushes, .discards]) == [2, 1, 1, 1] and
		(.results[0] | [.read_hits, .read_misses, .dirty_bytes]) == [1, 1, 0]'
}

@test "traces: volumes are kept apart, and one can be chosen" {
	printf '%s,64,4096,R,%s\n' 0 1 1 2 0 3 >two
	results two | holds '.[0] | [.read_hits, .read_misses] == [1, 2]'
	results --volume 1 two | holds '.[0] | [.read_hits, .read_misses] == [0, 1]'
	refuses 1 "no request is for the volume '2'" --ssd 32M --volume 2 two
	refuses 1 'raise --hdd-size' --ssd 32M --hdd-size 1M msr
}
