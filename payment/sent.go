package payment

import (
	"reflect"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// maxSent bounds how many payments a wallet can repeat exactly.
const maxSent = 1024

// sentPayments remembers the credentials of payments that ended without an
// order, so that the same call under the same key sends the same bytes.
type sentPayments struct {
	mu    sync.Mutex
	known *simplelru.LRU[sentName, sentPayment]
}

type sentName struct{ business, checkoutID string }

// A sentPayment is the newest completion that a wallet sent for a checkout.
type sentPayment struct {
	given, acquired []Source
	// firstKey is the call's key, and key this completion's: they differ after a challenge.
	firstKey, key string
	earlierSends  int
}

func (s *sentPayments) keep(name sentName, p sentPayment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known == nil {
		s.known, _ = simplelru.NewLRU[sentName, sentPayment](maxSent, nil) // the size is positive
	}
	p.given, p.acquired = slices.Clone(p.given), slices.Clone(p.acquired)
	s.known.Add(name, p)
}

// recall returns a checkout's newest payment, if it was made from these sources.
func (s *sentPayments) recall(name sentName, given []Source) (sentPayment, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known == nil {
		return sentPayment{}, false
	}
	p, ok := s.known.Get(name)
	p.acquired = slices.Clone(p.acquired)
	return p, ok && reflect.DeepEqual(p.given, given)
}
