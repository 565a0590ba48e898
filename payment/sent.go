package payment

import (
	"reflect"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// maxSent bounds how many payments a wallet can repeat exactly. Each has up to two names.
const maxSent = 2 * 1024

// sentPayments remembers the credentials of payments that ended without an
// order, so that the same call under the same key sends the same bytes.
type sentPayments struct {
	mu    sync.Mutex
	known *simplelru.LRU[sentName, sentPayment]
}

// A sentName names a checkout's newest payment, or with a key the one that goes under it.
type sentName struct{ business, checkoutID, key string }

func (n sentName) under(key string) sentName {
	n.key = key
	return n
}

// A sentPayment is the newest completion that a wallet sent for a checkout.
type sentPayment struct {
	given, acquired []Source
	// firstKey is the call's key, and key this completion's: they differ after a challenge.
	firstKey, key string
	earlierSends  int
}

// lock returns the payments, and what to call after using them.
func (s *sentPayments) lock() (_ *simplelru.LRU[sentName, sentPayment], unlock func()) {
	s.mu.Lock()
	if s.known == nil {
		s.known, _ = simplelru.NewLRU[sentName, sentPayment](maxSent, nil) // the size is positive
	}
	return s.known, s.mu.Unlock
}

func (s *sentPayments) keep(name sentName, p sentPayment) {
	known, unlock := s.lock()
	defer unlock()
	p.given, p.acquired = slices.Clone(p.given), slices.Clone(p.acquired)
	known.Add(name, p)
}

// recall returns a checkout's newest payment, if it was made from these sources.
func (s *sentPayments) recall(name sentName, given []Source) (sentPayment, bool) {
	known, unlock := s.lock()
	defer unlock()
	p, ok := known.Get(name)
	p.acquired = slices.Clone(p.acquired)
	return p, ok && reflect.DeepEqual(p.given, given)
}

// first returns what the first call acquired from these sources under that name.
func (s *sentPayments) first(name sentName, given, acquired []Source) []Source {
	known, unlock := s.lock()
	defer unlock()
	if p, ok := known.Get(name); ok && reflect.DeepEqual(p.given, given) && !slices.ContainsFunc(p.acquired, isSpent) {
		return slices.Clone(p.acquired)
	}
	known.Add(name, sentPayment{given: slices.Clone(given), acquired: slices.Clone(acquired)})
	return acquired
}

func isSpent(src Source) bool { return src.Acquired.expired() }

func (s *sentPayments) forget(name sentName) {
	known, unlock := s.lock()
	defer unlock()
	known.Remove(name)
}
