# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
# The workloads. Each runs on a new stack, and its steps follow each other without a pause.
# tests/bench/measure provides their verbs; `mib` applies --scale.

# shellcheck disable=SC2034
readonly CACHE_WORKLOADS=(traces hot-set scattered uniform churn streams light-use) \
	ARRAY_WORKLOADS=(new-array aged-array) HDD_MIB=2048 SSD_MIB=128

workload_traces() {
	local number hdd_mib ssd_mib alignment
	while read -ru3 number hdd_mib ssd_mib alignment; do
		ALIGNMENT=$alignment new_cache "$hdd_mib" "$ssd_mib"
		warm --read_iolog="trace-$number-warm" --iodepth=4
		measure "trace-$number" --read_iolog="trace-$number" --iodepth=4
		finish
	done 3<traces
}

workload_hot-set() {
	local hot=(--offset="$(mib 1024)" --size="$(mib 16)")
	new_cache
	warm "${hot[@]}" --rw=randread --iodepth=8 --io_size="$(mib 128)"
	measure 'Hot reads, depth 1' "${hot[@]}" --rw=randread --io_size="$(mib 6)"
	measure 'Hot reads, depth 32' "${hot[@]}" --rw=randread --iodepth=32 --io_size="$(mib 32)"
	measure 'Hot writes, each flushed' "${hot[@]}" --rw=randwrite --ioengine=psync --fsync=1 \
		--io_size="$(mib 2)"
	warm --rw=read --bs=1m --iodepth=2 --size="$(mib 256)"
	measure 'Hot reads after a scan' "${hot[@]}" --rw=randread --iodepth=8 --io_size="$(mib 16)"
	finish
}

workload_scattered() {
	new_cache
	warm --read_iolog=zipf-warm --iodepth=8
	measure 'Scattered reads' --read_iolog=zipf-read --iodepth=8
	measure 'Scattered reads and writes' --read_iolog=zipf-mixed --iodepth=8
	finish
}

workload_uniform() {
	local all=(--size="$(mib 2000)")
	new_cache
	measure 'Cold reads' "${all[@]}" --rw=randread --iodepth=8 --io_size="$(mib 4)"
	measure 'Burst of writes' "${all[@]}" --rw=randwrite --iodepth=32 --io_size="$(mib 24)"
	finish
}

workload_churn() {
	local writes=(--size="$(mib 2000)" --rw=randwrite --bs=64k --iodepth=32)
	new_cache
	warm "${writes[@]}" --io_size="$(mib 192)"
	measure 'Writes to a full cache' "${writes[@]}" --io_size="$(mib 192)"
	finish
}

workload_streams() {
	local stream=(--bs=1m --iodepth=2 --size="$(mib 256)")
	new_cache
	measure 'Sequential read' "${stream[@]}" --rw=read
	measure 'Sequential write' "${stream[@]}" --rw=write --offset="$(mib 512)"
	finish
}

workload_light-use() {
	[[ $stack != ssd ]] || return 0
	new_cache
	light-use 0 "$DEV"
	observe 'An hour of light use' light-use 3600 "$DEV"
	finish
}

workload_new-array() {
	new_array
	measure 'Sequential write' --size="$volume" --rw=write --bs=1m --iodepth=4
	measure 'Sequential read' --size="$volume" --rw=read --bs=1m --iodepth=4
	finish
}

workload_aged-array() {
	local all
	new_array
	all=(--size="$volume")
	warm "${all[@]}" --rw=write --bs=1m --iodepth=4
	warm "${all[@]}" --rw=randwrite --iodepth=32
	measure 'Uniform writes' "${all[@]}" --rw=randwrite --iodepth=32 --io_size="$(mib 96)"
	measure 'Skewed writes' "${all[@]}" --rw=randwrite --iodepth=32 --io_size="$(mib 160)" \
		--random_distribution=zipf:1.01
	measure 'Writes, each flushed' "${all[@]}" --rw=randwrite --ioengine=psync --fsync=1 \
		--io_size="$(mib 24)"
	measure 'Random reads' "${all[@]}" --rw=randread --iodepth=32 --io_size="$(mib 48)"
	measure 'Sequential read, aged' --size=$((volume / 3)) --rw=read --bs=1m --iodepth=4
	((sector > 512)) ||
		measure '512-byte writes' "${all[@]}" --rw=randwrite --bs=512 --iodepth=32 --io_size="$(mib 2)"
	if [[ $stack != raid0 ]]; then
		degrade "$stack" "${array[@]}"
		measure 'Random reads, degraded' "${all[@]}" --rw=randread --iodepth=32 --io_size="$(mib 32)"
	fi
	finish
}
