package purchase

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

// Polling says how often Run reads checkouts. The zero value is ready to use.
type Polling struct {
	// First is the wait before a purchase's first check. Each later wait is half
	// the time since its state changed. Zero means 2 seconds.
	First time.Duration
	// Max bounds the wait for a day. After that, and for a lost purchase, the
	// wait is 12 times as long. Zero means 5 minutes.
	Max time.Duration
	// Workers is how many purchases one replica checks at once. One business gets
	// at most half of them. Zero means 8.
	Workers int
	// PerBusiness is how many checks a second one replica makes at one business.
	// Zero means 2.
	PerBusiness float64
}

func (p Polling) withDefaults() (Polling, error) {
	if p.First < 0 || p.Max < 0 || p.Workers < 0 || p.PerBusiness < 0 || math.IsNaN(p.PerBusiness) {
		return p, errors.New("purchase: a setting of Config.Polling is negative")
	}
	p.First = cmp.Or(p.First, 2*time.Second)
	p.Max = max(cmp.Or(p.Max, 5*time.Minute), p.First)
	p.Workers, p.PerBusiness = cmp.Or(p.Workers, 8), cmp.Or(p.PerBusiness, 2)
	return p, nil
}

// checkAfter returns the wait before a record's next check, or zero if it needs none.
func (l *Ledger) checkAfter(r *record) time.Duration {
	if !r.busy() {
		return 0
	}
	p, age := l.cfg.Polling, time.Since(r.Live.ChangedAt)
	hasChores := r.Chores.Overheld || len(r.Chores.Untold) > 0
	if !hasChores && (age > day || r.state() == StateLost) {
		return max(12*p.Max, p.Max)
	}
	return min(max(age/2, p.First), p.Max)
}

// paces keeps one replica's checks of each business apart.
type paces struct {
	polling Polling

	mu       sync.Mutex
	byOrigin *simplelru.LRU[string, *pace]
}

type pace struct {
	limiter *rate.Limiter
	running int
	// queuedUntil is the latest time to which a check has been put off.
	queuedUntil time.Time
}

func newPaces(p Polling) *paces {
	byOrigin, _ := simplelru.NewLRU[string, *pace](10_000, nil) // the size is positive
	return &paces{polling: p, byOrigin: byOrigin}
}

// begin lets a check go ahead, or says how long to put it off. Call end after the check.
func (ps *paces) begin(origin string) (end func(), putOff time.Duration) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	most := max(ps.polling.Workers/2, 1)
	p, ok := ps.byOrigin.Get(origin)
	if !ok {
		p = &pace{limiter: rate.NewLimiter(rate.Limit(ps.polling.PerBusiness), most)}
		ps.byOrigin.Add(origin, p)
	}
	if p.running >= most || !p.limiter.Allow() {
		// Each gets a time of its own, or a backlog would all come due again at once.
		gap := time.Duration(float64(time.Second) / ps.polling.PerBusiness)
		putOff = min(max(time.Until(p.queuedUntil), 0)+max(gap, time.Millisecond), ps.polling.Max)
		p.queuedUntil = time.Now().Add(putOff)
		return nil, putOff
	}
	p.running++
	return func() {
		ps.mu.Lock()
		defer ps.mu.Unlock()
		p.running--
	}, 0
}

// A business that has answered with Retry-After is left alone by all replicas.
// The entry is a stored format: "1" and the end of the pause, in Unix milliseconds.
const pauseFormat = "1 "

func pauseKey(origin string) string { return prefix + "pause:" + digest(origin) }

// pause obeys the Retry-After of an error, for up to a day, and returns it.
func (l *Ledger) pause(ctx context.Context, origin string, err error) time.Duration {
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok || e.RetryAfter <= 0 {
		return 0
	}
	wait := min(e.RetryAfter, day)
	end := pauseFormat + strconv.FormatInt(time.Now().Add(wait).UnixMilli()+1, 10)
	l.note(ctx, "a business's Retry-After was not shared", stores.Set(ctx, l.cfg.Store, pauseKey(origin), []byte(end), wait))
	return wait
}

// paused returns how much longer a business is to be left alone.
func (l *Ledger) paused(ctx context.Context, origin string) (time.Duration, error) {
	value, err := stores.Get(ctx, l.cfg.Store, pauseKey(origin))
	end, _ := strconv.ParseInt(strings.TrimPrefix(string(value), pauseFormat), 10, 64) // none is a pause that is long over
	return max(time.Until(time.UnixMilli(end)), 0), storeFailed(err)
}
