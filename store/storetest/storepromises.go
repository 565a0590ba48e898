package storetest

import (
	"strconv"
	"strings"
	"time"
)

var storePromises = []promise[entries]{
	{"SetAndDelete", setAndDelete},
	{"SetIfAbsent", setIfAbsent},
	{"CompareAndSwap", compareAndSwap},
	{"ValuesAreBytes", valuesAreBytes},
	{"NilIsEmpty", nilIsEmpty},
	{"KeysAreExact", keysAreExact},
	{"ValuesAreCopied", valuesAreCopied},
	{"EntriesExpire", entriesExpire},
	{"ExpiredIsAbsent", expiredIsAbsent},
	{"WritesReplaceTheTTL", writesReplaceTheTTL},
	{"RefusalsKeepTheTTL", refusalsKeepTheTTL},
	{"NegativeTTLIsRefused", negativeTTLIsRefused},
	{"ContextIsObeyed", storeObeysContext},
	{"SetIfAbsentIsAtomic", setIfAbsentIsAtomic},
	{"CompareAndSwapIsAtomic", compareAndSwapIsAtomic},
}

func setAndDelete(e entries) {
	e.wantValue("k", absent)
	e.remove("k")
	e.set("k", "a", 0)
	e.wantValue("k", "a")
	e.set("k", "b", time.Hour)
	e.wantValue("k", "b")
	e.remove("k")
	e.wantValue("k", absent)
}

func setIfAbsent(e entries) {
	e.wantResult("an absent key", e.add("k", "a", time.Hour), true)
	e.wantResult("the same value again", e.add("k", "a", time.Hour), false)
	e.wantResult("another value", e.add("k", "b", 0), false)
	e.wantValue("k", "a")
	e.remove("k")
	e.wantResult("a deleted key", e.add("k", "c", 0), true)
	e.wantValue("k", "c")
}

func compareAndSwap(e entries) {
	e.wantResult("an absent key", e.swap("k", "", "a", 0), false)
	e.wantValue("k", absent)
	e.set("k", "a", 0)
	for _, old := range []string{"b", "A", "a ", ""} {
		e.wantResult("from "+strconv.Quote(old), e.swap("k", old, "c", 0), false)
	}
	e.wantValue("k", "a")
	e.wantResult("to the value that it holds", e.swap("k", "a", "a", 0), true)
	e.wantResult("from the value that it holds", e.swap("k", "a", "b", time.Hour), true)
	e.wantResult("the same swap again", e.swap("k", "a", "b", time.Hour), false)
	e.wantValue("k", "b")
}

func valuesAreBytes(e entries) {
	const binary = "\x00\xff\r\n'\\"
	const largest = 256 << 10 // an embedded page
	for _, value := range []string{"", binary, strings.Repeat(binary, largest/len(binary))} {
		e.set("k", value, 0)
		e.wantValue("k", value)
		e.wantResult("SetIfAbsent over it", e.add("k", "v", 0), false)
		e.wantResult("CompareAndSwap from it", e.swap("k", value, "v", 0), true)
		e.wantResult("CompareAndSwap to it", e.swap("k", "v", value, 0), true)
		e.wantValue("k", value)
	}
}

func nilIsEmpty(e entries) {
	must(e.T, "Set", e.store.Set(e.Context(), e.key("k"), nil, 0))
	e.wantValue("k", "")
	won, err := e.store.CompareAndSwap(e.Context(), e.key("k"), nil, []byte("v"), 0)
	must(e.T, "CompareAndSwap", err)
	e.wantResult("CompareAndSwap from nil", won, true)
}

func keysAreExact(e entries) {
	long := strings.Repeat("k", 400)
	names := []string{"k", "K", "k ", "%", "_", "*", "'", "{k}", "{", "}", "{}", "é", long + "1", long + "2"}
	for _, name := range names {
		e.wantResult("adding "+strconv.Quote(name), e.add(name, name, 0), true)
	}
	for _, name := range names {
		e.wantValue(name, name)
	}
}

func valuesAreCopied(e entries) {
	value := []byte("abc")
	must(e.T, "Set", e.store.Set(e.Context(), e.key("k"), value, 0))
	clear(value)
	got, err := e.store.Get(e.Context(), e.key("k"))
	must(e.T, "Get", err)
	clear(got)
	e.wantValue("k", "abc")
}

func entriesExpire(e entries) {
	e.set("set", "v", time.Nanosecond)
	e.add("added", "v", time.Nanosecond)
	e.set("swapped", "v", 0)
	e.swap("swapped", "v", "w", time.Nanosecond)
	e.set("a minute", "v", time.Minute)
	e.set("ten years", "v", 10*365*24*time.Hour)
	e.set("for ever", "v", 0)
	e.outlast()
	for _, name := range []string{"set", "added", "swapped"} {
		e.wantValue(name, absent)
	}
	for _, name := range []string{"a minute", "ten years", "for ever"} {
		e.wantValue(name, "v")
	}
}

func expiredIsAbsent(e entries) {
	e.set("swapped", "v", brief)
	e.set("added", "v", brief)
	e.outlast()
	e.wantResult("CompareAndSwap", e.swap("swapped", "v", "w", 0), false)
	e.wantResult("SetIfAbsent", e.add("added", "w", 0), true)
	e.wantValue("swapped", absent)
	e.wantValue("added", "w")
}

func writesReplaceTheTTL(e entries) {
	e.set("set", "v", brief)
	e.set("set", "w", 0)
	e.set("shortened", "v", time.Hour)
	e.set("shortened", "w", brief)
	e.set("swapped", "v", brief)
	inTime := e.swap("swapped", "v", "w", 0)
	e.outlast()
	e.wantValue("set", "w")
	e.wantValue("shortened", absent)
	if inTime {
		e.wantValue("swapped", "w")
	}
}

func refusalsKeepTheTTL(e entries) {
	e.set("k", "v", 0)
	e.add("k", "w", brief)
	e.swap("k", "other", "w", brief)
	e.outlast()
	e.wantValue("k", "v")
}

func negativeTTLIsRefused(e entries) {
	ctx := e.Context()
	e.set("present", "v", 0)
	wantErrors(e.T, map[string]error{
		"Set":            e.store.Set(ctx, e.key("k"), nil, -1),
		"SetIfAbsent":    errorOf(e.store.SetIfAbsent(ctx, e.key("k"), nil, -1)),
		"CompareAndSwap": errorOf(e.store.CompareAndSwap(ctx, e.key("present"), []byte("v"), nil, -1)),
	})
	e.wantValue("k", absent)
	e.wantValue("present", "v")
}

func storeObeysContext(e entries) {
	ctx, key := canceled(e.T), e.key("k")
	e.set("k", "v", 0)
	wantCanceled(e.T, map[string]error{
		"Get":            errorOf(e.store.Get(ctx, key)),
		"Set":            e.store.Set(ctx, key, nil, 0),
		"SetIfAbsent":    errorOf(e.store.SetIfAbsent(ctx, key, nil, 0)),
		"CompareAndSwap": errorOf(e.store.CompareAndSwap(ctx, key, []byte("v"), nil, 0)),
		"Delete":         e.store.Delete(ctx, key),
	})
	e.wantValue("k", "v")
}

// Every caller writes the same bytes, so a store can't tell who won by reading back.
func setIfAbsentIsAtomic(e entries) {
	for round := range rounds {
		e.set("expired "+strconv.Itoa(round), "old", brief)
	}
	e.outlast()
	for round := range rounds {
		for _, kind := range []string{"new ", "expired "} {
			key := e.key(kind + strconv.Itoa(round))
			e.wantOneWinner("SetIfAbsent of the "+kind+"key", func() (bool, error) {
				return e.store.SetIfAbsent(e.Context(), key, []byte("v"), 0)
			})
		}
	}
}

func compareAndSwapIsAtomic(e entries) {
	key := e.key("count")
	e.set("count", "0", 0)
	for round := range rounds {
		old, value := strconv.Itoa(round), strconv.Itoa(round+1)
		e.wantOneWinner("CompareAndSwap from "+old, func() (bool, error) {
			return e.store.CompareAndSwap(e.Context(), key, []byte(old), []byte(value), 0)
		})
	}
	e.wantValue("count", strconv.Itoa(rounds))
}

func (e entries) wantOneWinner(name string, write func() (bool, error)) {
	e.Helper()
	winners := 0
	for _, won := range together(e.T, name, write) {
		if won {
			winners++
		}
	}
	if winners != 1 {
		e.Fatalf("%s: got %d winners among %d callers, want 1", name, winners, callers)
	}
}
