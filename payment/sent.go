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
	// leaving has those that calls are about to send, or have no answer to yet.
	leaving []*leavingPayment
}

type sentName struct{ business, checkoutID string }

// A sentPayment is the newest completion that a wallet sent for a checkout.
type sentPayment struct {
	given, acquired []Source
	// total is the reviewed checkout's, for which they were acquired.
	total int64
	// firstKey is the call's key, and key this completion's: they differ after a challenge.
	firstKey, key string
	earlierSends  int
}

type leavingPayment struct {
	name sentName
	sentPayment
}

// isRepeatedBy reports whether other must send what p does.
func (p sentPayment) isRepeatedBy(other sentPayment) bool {
	return p.key == other.key && p.total == other.total && reflect.DeepEqual(p.given, other.given)
}

func (s *sentPayments) lock() {
	s.mu.Lock()
	if s.known == nil {
		s.known, _ = simplelru.NewLRU[sentName, sentPayment](maxSent, nil) // the size is positive
	}
}

func (s *sentPayments) keep(name sentName, p sentPayment) {
	s.lock()
	defer s.mu.Unlock()
	p.given, p.acquired = slices.Clone(p.given), slices.Clone(p.acquired)
	s.known.Add(name, p)
}

// recall returns a checkout's newest payment, if it was made from these sources for this total.
func (s *sentPayments) recall(name sentName, given []Source, total int64) (sentPayment, bool) {
	s.lock()
	defer s.mu.Unlock()
	p, ok := s.known.Get(name)
	p.acquired = slices.Clone(p.acquired)
	return p, ok && p.total == total && reflect.DeepEqual(p.given, given)
}

func (s *sentPayments) forget(name sentName) {
	s.lock()
	defer s.mu.Unlock()
	s.known.Remove(name)
}

// join returns what to send for p: its own credentials, unless a call that
// overlaps it has others under the same key. Call leave once p is kept or unsent.
func (s *sentPayments) join(name sentName, p sentPayment) (acquired []Source, leave func()) {
	s.lock()
	defer s.mu.Unlock()
	if sent, ok := s.known.Get(name); ok && sent.isRepeatedBy(p) && !slices.ContainsFunc(sent.acquired, isExpired) {
		p = sent
	}
	for _, other := range s.leaving {
		if other.name == name && other.isRepeatedBy(p) {
			p = other.sentPayment
		}
	}
	p.acquired = slices.Clone(p.acquired)
	own := &leavingPayment{name, p}
	s.leaving = append(s.leaving, own)
	return slices.Clone(p.acquired), func() {
		s.lock()
		defer s.mu.Unlock()
		s.leaving = slices.DeleteFunc(s.leaving, func(other *leavingPayment) bool { return other == own })
	}
}

func isExpired(src Source) bool { return src.Acquired.expired() }
