package interleaving

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

// A caller is one call of the ledger. The store and the transport find it in the context.
type caller struct {
	name string
	// of is the purchase that it is about.
	of *deal
	// claimed is when it last wrote the record, which for a request is its claim.
	claimed int
	// saw is the payment that it has read in progress, and may not have recorded yet.
	saw *payment
	// readAt and sawPrice are those of its last read.
	readAt   time.Time
	sawPrice int64
	// returned is when the call ended, or zero.
	returned int
	err      error
	// dead: its replica has crashed. unlucky: that, or the store has failed it.
	dead, unlucky bool
}

// sightingTimeout is how long a call tries to record a payment before it reads again.
const sightingTimeout = 500 * time.Millisecond

// read notes what c has read. By now it has recorded its last reading, unless the store was slow.
func (c *caller) read(v view, now int) {
	if time.Since(c.readAt) < sightingTimeout {
		c.moveOn(now)
	}
	c.saw, c.readAt, c.sawPrice = cmp.Or(v.paying, c.saw), time.Now(), v.price
}

// moveOn notes that c has had its chance to record what it saw.
func (c *caller) moveOn(now int) {
	if c.saw != nil && c.saw.seen == 0 && !c.unlucky {
		c.saw.seen = now
	}
}

type callerKey struct{}

func callerOf(ctx context.Context) *caller {
	c, _ := ctx.Value(callerKey{}).(*caller)
	return c
}

var errFault = errors.New("an injected fault")

// mayCrash decides whether c lives to take a step.
func (w *world) mayCrash(c *caller) {
	if w.crashes && w.chance(0.02) {
		c.dead, c.unlucky = true, true
		w.tell("    crashes")
	}
}

// RoundTrip makes a request's arrival one step, and its reply's another.
func (w *world) RoundTrip(req *http.Request) (*http.Response, error) {
	var got reply
	switch c := callerOf(req.Context()); {
	case c == nil: // the test's own
		got = reply{http.StatusOK, w.current().json()}
	case c.dead:
		return nil, errFault
	case req.Method == http.MethodGet:
		w.await(c.name+" reads the checkout", func() {
			if req.Context().Err() == nil { // a call gives up its poll when the reply comes
				got = w.read(c)
			}
		})
		if got.status == 0 {
			return nil, req.Context().Err()
		}
	default:
		got = w.send(c)
	}
	header := http.Header{"Content-Type": {"application/json"}}
	return &http.Response{StatusCode: got.status, Header: header, ContentLength: -1, Body: io.NopCloser(strings.NewReader(got.body))}, nil
}

func (w *world) send(c *caller) reply {
	replies := make(chan reply, 1)
	w.await(c.name+" sends", func() {
		w.auditSend(c)
		p := w.newPayment(c)
		p.onItsWay = true
		w.stir()
		answer := func(r reply) {
			w.later(c.name+" gets the reply", func() {
				w.tell("    %d %.60s", r.status, r.body)
				replies <- r
			})
		}
		if w.losesReplies && w.chance(0.4) {
			answer(timeout)
			answer, w.lostAReply = func(reply) {}, true
		}
		w.later(p.name+" arrives", func() { w.receive(p, answer) })
	})
	return <-replies
}

// A steppedStore makes each use of the record a step.
type steppedStore struct {
	*store.Memory
	w *world
}

func (s steppedStore) use(ctx context.Context, key, verb string, do func() error) (err error) {
	c := callerOf(ctx)
	switch {
	case c != nil && c.dead:
		return errFault
	case c == nil, !strings.Contains(key, ":record:"):
		return do()
	}
	s.w.await(c.name+" "+verb+" the record", func() {
		s.w.mayCrash(c)
		fails := s.w.crashes && s.w.chance(0.05)
		if !c.dead && (!fails || s.w.chance(0.5)) {
			err = do()
		}
		if c.dead || fails {
			c.unlucky, err = true, errFault
			s.w.tell("    which fails")
		}
	})
	return err
}

func (s steppedStore) Get(ctx context.Context, key string) (value []byte, err error) {
	err = s.use(ctx, key, "loads", func() (err error) {
		value, err = s.Memory.Get(ctx, key)
		return err
	})
	return value, err
}

func (s steppedStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (swapped bool, err error) {
	err = s.use(ctx, key, "writes", func() (err error) {
		swapped, err = s.Memory.CompareAndSwap(ctx, key, old, value, ttl)
		if c := callerOf(ctx); swapped && c != nil && strings.Contains(key, ":record:") {
			c.claimed = s.w.now
		}
		return err
	})
	return swapped && err == nil, err
}
