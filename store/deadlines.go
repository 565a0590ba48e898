package store

import (
	"cmp"
	"strings"
	"time"
)

// deadlines is a heap, so that finding what has expired or is due needs no scan.
type deadlines []*entry

// reached reports whether the earliest deadline has come.
func (q *deadlines) reached(now time.Time) bool {
	return len(*q) > 0 && !now.Before((*q)[0].deadline)
}

func (q *deadlines) Len() int { return len(*q) }

func (q *deadlines) Less(i, j int) bool {
	a, b := (*q)[i], (*q)[j]
	return cmp.Or(a.deadline.Compare(b.deadline), strings.Compare(a.key, b.key)) < 0
}

func (q *deadlines) Swap(i, j int) {
	s := *q
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (q *deadlines) Push(e any) {
	e.(*entry).index = len(*q)
	*q = append(*q, e.(*entry))
}

func (q *deadlines) Pop() any {
	last := len(*q) - 1
	e := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return e
}
