# Reads "go test -bench" output, and prints for each pair the median times and
# the median of the ratios, round by round.
function median(a, key, n,    i, j, v, s) {
	for (i = 1; i <= n; i++) {
		v = a[key, i]
		for (j = i - 1; j > 0 && s[j] > v; j--) s[j + 1] = s[j]
		s[j + 1] = v
	}
	return s[int((n + 1) / 2)]
}
$1 ~ /^Benchmark.*\/(baseline|ucpkit)/ && $4 == "ns/op" {
	key = $1
	sub(/\/(baseline|ucpkit)(-[0-9]+)?$/, "", key)
	if ($1 ~ /\/baseline/) {
		if (!(key in rounds)) order[++keys] = key
		base[key, ++rounds[key]] = $3
	} else {
		n = rounds[key]
		ours[key, n] = $3
		ratio[key, n] = $3 / base[key, n]
		for (i = 6; i <= NF; i++) if ($i == "B/op") bytes[key] = $(i - 1)
	}
}
/^ *--- (FAIL|SKIP)/ { print }
END {
	printf "%-40s %12s %12s %6s %10s\n", "", "baseline ns", "ucpkit ns", "ratio", "B/op"
	for (k = 1; k <= keys; k++) {
		key = order[k]
		n = rounds[key]
		printf "%-40s %12d %12d %6.3f %10d\n", key, median(base, key, n), median(ours, key, n), median(ratio, key, n), bytes[key]
	}
}
