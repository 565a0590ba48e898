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

type sentName struct{ business, checkoutID, key string }

type sentPayment struct{ given, acquired []Source }

func (s *sentPayments) keep(name sentName, given, acquired []Source) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known == nil {
		s.known, _ = simplelru.NewLRU[sentName, sentPayment](maxSent, nil) // the size is positive
	}
	s.known.Add(name, sentPayment{slices.Clone(given), slices.Clone(acquired)})
}

// recall returns a copy of the sources to pay from: those acquired by the same
// call before, or else those given.
func (s *sentPayments) recall(name sentName, given []Source) []Source {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known != nil {
		if sent, ok := s.known.Get(name); ok && reflect.DeepEqual(sent.given, given) {
			return slices.Clone(sent.acquired)
		}
	}
	return slices.Clone(given)
}
