package simulation

import (
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testserver"
)

// A journal is what the business saw, which ties each charge in its ledger to
// a call. It reads the bytes on the wire, and uses nothing of the SDK's.
type journal struct {
	business *testserver.Server
	price    int64 // of a mug; it only rises, so no price comes twice

	shown    map[int]quote // the newest that each call has read
	sends    []*send       // in the order of leaving
	accepted []*send       // in the order of arriving, without replays
	answered map[string]bool
}

// A quote is a mug's price, and the total that it led to.
type quote struct{ price, total int64 }

// A send is one completion request.
type send struct {
	*chaos.Request
	left time.Time
	// shown is what its call had read. If it had read nothing, this is the price
	// that it would have read, and no total.
	shown quote
}

func (j *journal) Reprice(_ *chaos.Request, by int64) {
	j.price += by
	j.business.SetPrice("mug", j.price)
}

func (j *journal) Arrived(r *chaos.Request) {
	if !r.Completion {
		return
	}
	s := &send{Request: r, left: time.Now(), shown: j.shown[r.Call]}
	if s.shown.total == 0 {
		s.shown.price = j.price
	}
	j.sends = append(j.sends, s)
}

func (j *journal) Answered(r *chaos.Request, reply chaos.Reply) {
	if !r.Completion {
		if total := reply.Total(); total != 0 && r.Intact() {
			j.shown[r.Call] = quote{j.price, total}
		}
		return
	}
	if !reply.Begun() {
		return
	}
	if j.business.IgnoreIdempotency || !j.answered[r.Key] {
		j.accepted = append(j.accepted, j.sends[slices.IndexFunc(j.sends, func(s *send) bool { return s.Request == r })])
	}
	j.answered[r.Key] = true
}

// cause returns the request that led to a charge, or nil if no call's did.
func (j *journal) cause(charge testserver.Charge) *send {
	for _, s := range slices.Backward(j.accepted) {
		if s.Key == charge.IdempotencyKey {
			return s
		}
	}
	return nil
}
