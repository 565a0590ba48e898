package store

import (
	"container/list"
	"strings"
)

// A rank says how much it costs to lose an entry. A full Memory drops entries
// of lower ranks to make room for one of a higher.
type rank int

const (
	rankCached     rank = iota // it is fetched again
	rankUnfinished             // the user starts again
	rankKept
)

func rankOf(key string) rank {
	switch {
	case strings.HasPrefix(key, "ucpkit:profile:"):
		return rankCached
	case strings.HasPrefix(key, "ucpkit:identity:flow:"), strings.HasPrefix(key, "ucpkit:embedded:"):
		return rankUnfinished
	}
	return rankKept
}

// disposables are the entries of one rank below rankKept, oldest first.
type disposables struct {
	keys list.List
	size int
}

// makeRoom lets the store grow by that many bytes of rank r, or drops nothing.
func (m *Memory) makeRoom(growth int, r rank) bool {
	limit := m.MaxBytes
	if limit <= 0 {
		limit = 64 << 20
	}
	target := limit - growth
	available := 0
	for lower := range r {
		available += m.disposable[lower].size
	}
	if m.size-available > target {
		return false
	}
	for lower := range r {
		for keys := &m.disposable[lower].keys; m.size > target && keys.Len() > 0; {
			m.remove(keys.Front().Value.(string))
		}
	}
	return true
}
