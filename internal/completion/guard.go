package completion

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ucpkit/ucpkit/ucp"
)

// How many checkouts a guard remembers. Beyond that, the oldest are forgotten.
const (
	maxUnsettled = 50_000
	maxSettled   = 10_000
)

// A Guard lets one call at a time complete each checkout, and remembers what
// the earlier calls left unsettled. A platform has one.
type Guard struct {
	clock atomic.Uint64

	mu      sync.Mutex
	turns   map[key]*Turn
	waiting *simplelru.LRU[key, note] // unsettled
	ended   *simplelru.LRU[key, note] // all others
	// errors is kept for any checkout that has had some.
	errors *simplelru.LRU[key, OldErrors]

	// births has the first conversation in which an A2A agent gave out each id, and any later one under its own name.
	births *lru.Cache[key, key]
}

type note struct {
	Progress
	at Moment
	// since is at, or for a request that stays unsettled, when that was first noted.
	since Moment
}

// A Moment orders a guard's events. It is never zero.
type Moment = uint64

// NewGuard returns a guard that knows of nothing.
func NewGuard() *Guard {
	g := &Guard{turns: map[key]*Turn{}}
	g.clock.Store(1)
	// These fail only for a size below 1.
	g.waiting, _ = simplelru.NewLRU[key, note](2*maxUnsettled, nil)
	g.ended, _ = simplelru.NewLRU[key, note](2*maxSettled, nil)
	g.errors, _ = simplelru.NewLRU[key, OldErrors](2*maxSettled, nil)
	g.births, _ = lru.New[key, key](4 * maxSettled)
	return g
}

// Now returns the present moment.
func (g *Guard) Now() Moment { return g.clock.Load() }

// Look returns what is known of a checkout, and when that was learnt.
func (g *Guard) Look(n Name) (Progress, Moment) {
	keys := g.keysOf(n)
	g.mu.Lock()
	defer g.mu.Unlock()
	known := g.find(keys)
	return known.Progress, known.at
}

// A Turn is the right to complete one checkout.
type Turn struct {
	guard *Guard
	keys  [2]key
	over  chan struct{}

	// These are under the guard's lock.
	request string
	since   Moment // when the newest request left, or was settled
	// sawProgress: a reading asked for since then was in progress, and the holder may not know.
	sawProgress bool
	sawOrder    bool
	// sighted is sawProgress for the whole turn, which began after that moment.
	sighted bool
	began   Moment
}

// Take waits until no other call is completing the checkout. End the turn.
func (g *Guard) Take(ctx context.Context, n Name) (*Turn, error) {
	t := &Turn{guard: g, keys: g.keysOf(n), over: make(chan struct{})}
	for {
		g.mu.Lock()
		other := g.holder(t.keys)
		if other == nil {
			g.turns[t.keys[0]], g.turns[t.keys[1]], t.since = t, t, g.find(t.keys).since
			t.began = t.since
			g.mu.Unlock()
			return t, nil
		}
		g.mu.Unlock()
		select {
		case <-other.over:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Note tells other calls how far this one has got.
func (t *Turn) Note(p Progress) {
	t.guard.mu.Lock()
	defer t.guard.mu.Unlock()
	t.guard.put(t.keys, p)
	if p.Request != t.request || !p.State.Unsettled() {
		t.request, t.since = p.Request, t.guard.find(t.keys).since
	}
}

// TakeSighting reports whether a read has shown a payment in progress since the
// turn began, or since it was last asked.
func (t *Turn) TakeSighting() bool {
	t.guard.mu.Lock()
	defer t.guard.mu.Unlock()
	sighted := t.sighted
	t.sighted = false
	return sighted
}

// ForgetProgress has Informed leave out the payment in progress that other calls have read so far.
func (t *Turn) ForgetProgress() {
	t.guard.mu.Lock()
	defer t.guard.mu.Unlock()
	t.sawProgress = false
}

// Informed returns p with what other calls have read during the turn.
func (t *Turn) Informed(p Progress) Progress {
	t.guard.mu.Lock()
	defer t.guard.mu.Unlock()
	return t.informed(p)
}

func (t *Turn) informed(p Progress) Progress {
	isRefused := p.State == Failed || p.State == WithBuyer
	isOldRefusal := isRefused && t.guard.find(t.keys).State == p.State // so the reading is from after it
	if t.sawProgress && (p.State == Unsent || p.State.Unsettled() || isOldRefusal) {
		p.State = Accepted
	}
	if t.sawOrder {
		p.State = Placed
	}
	t.sawProgress = false
	return p
}

// End lets the next call take its turn.
func (t *Turn) End() {
	t.guard.mu.Lock()
	defer t.guard.mu.Unlock()
	if t.sawProgress || t.sawOrder {
		t.guard.put(t.keys, t.informed(t.guard.find(t.keys).Progress))
	}
	delete(t.guard.turns, t.keys[0])
	delete(t.guard.turns, t.keys[1])
	close(t.over)
}

// Observe learns from any reading of a checkout. asked is when its request left.
func (g *Guard) Observe(n Name, r Reading, asked Moment) {
	keys, marks := g.keysOf(n), errorMarks(r.Messages)
	g.mu.Lock()
	defer g.mu.Unlock()
	old := g.oldErrors(keys)
	if marks != nil || !old.isZero() {
		g.putErrors(keys, old.afterRead(marks))
	}
	if known := g.find(keys); known.isMovedBy(r) {
		known.Unseen = union(known.Unseen, old.Unseen)
		g.learn(keys, known, known.Read(r), r, asked)
	}
}

// isMovedBy reports whether a reading can change what is known of a payment.
func (n note) isMovedBy(r Reading) bool { return n.State.Unsettled() || r.Begun() }

// learn notes next, which is what r makes of known.
func (g *Guard) learn(keys [2]key, known note, next Progress, r Reading, asked Moment) {
	// The holder of a turn draws the conclusions, and an overtaken reading says
	// nothing of the request that overtook it.
	switch t := g.holder(keys); {
	case t != nil:
		t.sawProgress = t.sawProgress || r.Begun() && t.since <= asked
		t.sighted = t.sighted || r.Begun() && t.began <= asked
		t.sawOrder = t.sawOrder || r.Placed()
	case known.at <= asked, r.Placed(), r.Begun() && known.since <= asked:
		g.put(keys, next)
	}
}

// Wrote learns from the reply to a write. It may be a replay, from before a
// payment began, so it settles nothing unless the checkout is closed.
func (g *Guard) Wrote(n Name, r Reading, asked Moment) {
	if !r.Closed() {
		g.Refused(n, r.Messages)
		return
	}
	keys := g.keysOf(n)
	g.mu.Lock()
	defer g.mu.Unlock()
	if known := g.find(keys); known.isMovedBy(r) {
		next := known.Read(r)
		old := g.oldErrors(keys)
		next.Seen = union(next.Seen, known.Seen, old.Seen) // reads may lag behind this reply
		g.learn(keys, known, next, r, asked)
	}
}

// Refused notes the errors in an answer that was not a read's.
func (g *Guard) Refused(n Name, messages []ucp.Message) {
	if !(Reading{Messages: messages}).HasErrors() {
		return
	}
	keys := g.keysOf(n)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.putErrors(keys, g.oldErrors(keys).afterWrite(messages))
}

// Unrefuse takes back Refused, for errors that may be how a payment in progress ends.
func (g *Guard) Unrefuse(n Name, messages []ucp.Message) {
	keys := g.keysOf(n)
	g.mu.Lock()
	defer g.mu.Unlock()
	old := g.oldErrors(keys)
	old.Unseen = without(old.Unseen, errorMarks(messages))
	g.putErrors(keys, old)
}

// OldErrors returns what the platform has seen of a checkout's errors, in any call.
func (g *Guard) OldErrors(n Name) OldErrors {
	keys := g.keysOf(n)
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.oldErrors(keys)
}

func (g *Guard) oldErrors(keys [2]key) OldErrors {
	byOrigin, _ := g.errors.Get(keys[0])
	byEndpoint, _ := g.errors.Get(keys[1])
	return byOrigin.With(byEndpoint)
}

func (g *Guard) putErrors(keys [2]key, old OldErrors) {
	g.errors.Add(keys[0], old)
	g.errors.Add(keys[1], old)
}

func (g *Guard) holder(keys [2]key) *Turn { return cmp.Or(g.turns[keys[0]], g.turns[keys[1]]) }

// find returns the newest note under either key.
func (g *Guard) find(keys [2]key) (newest note) {
	for _, k := range keys {
		for _, notes := range [...]*simplelru.LRU[key, note]{g.waiting, g.ended} {
			if n, ok := notes.Get(k); ok && n.at > newest.at {
				newest = n
			}
		}
	}
	return newest
}

func (g *Guard) put(keys [2]key, p Progress) {
	now := g.clock.Add(1)
	n := note{p, now, now}
	if before := g.find(keys); before.State.Unsettled() && p.State.Unsettled() && (before.Request == p.Request || p.Resent) {
		n.since = before.since
	}
	for _, k := range keys {
		if p.State.Unsettled() {
			g.ended.Remove(k)
			g.waiting.Add(k, n)
		} else {
			g.waiting.Remove(k)
			g.ended.Add(k, n)
		}
	}
}
