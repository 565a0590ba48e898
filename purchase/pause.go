package purchase

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
)

// A business that has answered with Retry-After is left alone by all replicas.
// The entry is a stored format: "1" and the end of the pause, in Unix milliseconds.
const pauseFormat = "1 "

func pauseKey(origin string) string { return prefix + "pause:" + stores.Digest(origin) }

// pauseFor returns the Retry-After of an error, up to a day.
func pauseFor(err error) time.Duration { return min(failures.RetryAfter(err), day) }

// pauseOf returns what is left of a Retry-After that Connect has met, and got round with an old profile.
func pauseOf(shop *negotiate.Business) time.Duration {
	return min(max(time.Until(peer.Of(shop).QuietUntil), 0), day)
}

// allowForPause puts off the next check of p, which may be nil, until its business's
// pause is over. r is its record, and failure is the error of the call, if any.
func (l *Ledger) allowForPause(ctx context.Context, p *Purchase, r *record, failure error) {
	if p == nil || p.CheckAfter == 0 || !r.isReadByCheckOf(p.ID) {
		return
	}
	ctx, cancel := stores.Afterwards(ctx)
	defer cancel()
	left, _ := l.paused(ctx, p.Business) // without the store, what this replica knows must do
	p.CheckAfter = max(p.CheckAfter, left, pauseFor(failure))
}

// pause has all replicas leave a business alone for a time, which may be zero.
func (l *Ledger) pause(ctx context.Context, origin string, wait time.Duration) {
	if wait <= 0 {
		return
	}
	err := persist(ctx, func(ctx context.Context, _ bool) error { return storeFailed(l.lengthenPause(ctx, origin, wait)) })
	if err != nil {
		l.unshared.add(origin, wait)
		l.note(ctx, "a business's Retry-After was not shared", err)
	}
}

func (l *Ledger) lengthenPause(ctx context.Context, origin string, wait time.Duration) error {
	end := pauseFormat + strconv.FormatInt(time.Now().Add(wait).UnixMilli()+1, 10)
	for {
		before, err := stores.Get(ctx, l.cfg.Store, pauseKey(origin))
		if err != nil || pauseLeft(before) >= wait {
			return err
		}
		if written, err := stores.Swap(ctx, l.cfg.Store, pauseKey(origin), before, []byte(end), wait); written || err != nil {
			return err
		}
	}
}

// paused returns how much longer a business is to be left alone.
func (l *Ledger) paused(ctx context.Context, origin string) (time.Duration, error) {
	value, err := stores.Get(ctx, l.cfg.Store, pauseKey(origin))
	return max(pauseLeft(value), l.unshared.left(origin)), storeFailed(err)
}

func pauseLeft(value []byte) time.Duration {
	end, _ := strconv.ParseInt(strings.TrimPrefix(string(value), pauseFormat), 10, 64) // none is a pause that is long over
	return max(time.Until(time.UnixMilli(end)), 0)
}

// unsharedPauses has the end of each pause that the store did not take, by origin.
type unsharedPauses struct {
	mu   sync.Mutex
	ends map[string]time.Time
}

func (u *unsharedPauses) add(origin string, wait time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.ends == nil {
		u.ends = map[string]time.Time{}
	}
	u.ends[origin] = time.Now().Add(max(wait, time.Until(u.ends[origin])))
}

func (u *unsharedPauses) left(origin string) time.Duration {
	u.mu.Lock()
	defer u.mu.Unlock()
	return time.Until(u.ends[origin])
}

// all returns what is left of each.
func (u *unsharedPauses) all() map[string]time.Duration {
	u.mu.Lock()
	defer u.mu.Unlock()
	left := map[string]time.Duration{}
	for origin, end := range u.ends {
		if wait := time.Until(end); wait > 0 {
			left[origin] = wait
		} else {
			delete(u.ends, origin)
		}
	}
	return left
}

// drop forgets a pause, unless it has since become longer than the one that was shared.
func (u *unsharedPauses) drop(origin string, shared time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if time.Until(u.ends[origin]) <= shared {
		delete(u.ends, origin)
	}
}

// sharePauses writes the pauses that came while the store was down.
func (l *Ledger) sharePauses(ctx context.Context) {
	for origin, wait := range l.unshared.all() {
		if l.lengthenPause(ctx, origin, wait) != nil {
			return // it is still down
		}
		l.unshared.drop(origin, wait)
	}
}
