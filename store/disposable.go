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

// makeRoom frees at least that many bytes for an entry of rank r, or nothing.
func (m *Memory) makeRoom(need int, r rank) bool {
	available := 0
	for lower := range r {
		available += m.disposable[lower].size
	}
	if available < need {
		return false
	}
	target := m.size - need
	for lower := range r {
		for keys := &m.disposable[lower].keys; m.size > target && keys.Len() > 0; {
			m.remove(keys.Front().Value.(string))
		}
	}
	return true
}
