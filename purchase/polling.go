package purchase

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"

	"github.com/ucpkit/ucpkit/internal/httpx"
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
	// After a quiet second, that many can start together. Zero means 2.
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
	if r.Order.seeksTotal() {
		age = time.Since(r.Order.SoughtSince)
	}
	if !r.hasChores() && (age > day || r.state() == StateLost) {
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
	// started is when the newest check began.
	started time.Time
	// queuedUntil is the latest time to which a check has been put off. It is by
	// queue, so that a payment does not go behind the hand-offs.
	queuedUntil map[string]time.Time
}

func newPaces(p Polling) *paces {
	byOrigin, _ := simplelru.NewLRU[string, *pace](10_000, nil) // the size is positive
	return &paces{polling: p, byOrigin: byOrigin}
}

// maxPatience is how long a sweep's worker waits for a business's turn.
const maxPatience = 10 * time.Second

// begin lets a check go ahead, or says how long to put it off. Call end after the check.
func (ps *paces) begin(ctx context.Context, origin, queue string, patient bool) (end func(), putOff time.Duration) {
	gap := max(time.Duration(float64(time.Second)/ps.polling.PerBusiness), 10*time.Millisecond)
	for start := time.Now(); ; {
		if end = ps.try(origin); end != nil {
			return end, 0
		}
		mayWait := patient && time.Since(start)+gap <= maxPatience && !ps.isStalled(origin)
		if !mayWait || httpx.Sleep(ctx, gap) != nil {
			return nil, ps.putOff(origin, queue, gap)
		}
	}
}

// try returns nil if it is not the business's turn.
func (ps *paces) try(origin string) (end func()) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.of(origin)
	if p.running >= ps.atOnce() || !p.limiter.Allow() {
		return nil
	}
	p.running, p.started = p.running+1, time.Now()
	return func() {
		ps.mu.Lock()
		defer ps.mu.Unlock()
		p.running--
	}
}

// isStalled reports whether a business's checks hang, so that waiting would only take other businesses' workers.
func (ps *paces) isStalled(origin string) bool {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.of(origin)
	return p.running >= ps.atOnce() && time.Since(p.started) > maxPatience
}

// putOff gives a check a time of its own, or a backlog would all come due again at once.
func (ps *paces) putOff(origin, queue string, gap time.Duration) time.Duration {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.of(origin)
	wait := min(max(time.Until(p.queuedUntil[queue]), 0)+gap, ps.polling.Max)
	p.queuedUntil[queue] = time.Now().Add(wait)
	return wait
}

func (ps *paces) atOnce() int { return max(ps.polling.Workers/2, 1) }

func (ps *paces) of(origin string) *pace {
	p, ok := ps.byOrigin.Get(origin)
	if !ok {
		burst := int(min(math.Ceil(ps.polling.PerBusiness), float64(ps.atOnce())))
		p = &pace{limiter: rate.NewLimiter(rate.Limit(ps.polling.PerBusiness), burst), queuedUntil: map[string]time.Time{}}
		ps.byOrigin.Add(origin, p)
	}
	return p
}
