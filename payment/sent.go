package payment

import (
	"reflect"
	"slices"
	"sync"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ucpkit/ucpkit/internal/completion"
)

// These bound how many payments a wallet can repeat exactly.
const (
	maxCheckouts   = 1024
	maxPerCheckout = 8
)

// sentPayments remembers the credentials of payments that ended without an
// order, so that the same call under the same key sends the same bytes.
type sentPayments struct {
	mu    sync.Mutex
	known *simplelru.LRU[sentName, []sentPayment] // newest first
	pages *simplelru.LRU[sentName, shownPage]
	// leaving has those that calls are about to send, or have no answer to yet.
	leaving []*leavingPayment
}

// An A2A agent may give two buyers' checkouts one id, so the conversation is part of the name.
type sentName struct{ business, checkoutID, conversation string }

func sentNameOf(shop *negotiate.Business, co *checkout.Checkout) sentName {
	return sentName{shop.Origin(), co.ID, co.Conversation().ContextID}
}

// A sentPayment is the newest completion that a wallet sent for a checkout under one call's key.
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
	return p.key == other.key && p.paysLike(other)
}

func (p sentPayment) paysLike(other sentPayment) bool {
	return p.total == other.total && reflect.DeepEqual(p.given, other.given)
}

func (s *sentPayments) lock() {
	s.mu.Lock()
	if s.known == nil {
		s.known, _ = simplelru.NewLRU[sentName, []sentPayment](maxCheckouts, nil) // the size is positive
		s.pages, _ = simplelru.NewLRU[sentName, shownPage](maxCheckouts, nil)
	}
}

func (s *sentPayments) keep(name sentName, p sentPayment) {
	s.lock()
	defer s.mu.Unlock()
	p.given, p.acquired = slices.Clone(p.given), slices.Clone(p.acquired)
	earlier, _ := s.known.Get(name)
	earlier = slices.DeleteFunc(earlier, func(old sentPayment) bool { return old.firstKey == p.firstKey })
	s.known.Add(name, slices.Insert(earlier[:min(len(earlier), maxPerCheckout-1)], 0, p))
}

// recall returns the payment under like's first key, or the newest if it has
// none, provided that it was made from the same sources for the same total.
func (s *sentPayments) recall(name sentName, like sentPayment) (sentPayment, bool) {
	s.lock()
	defer s.mu.Unlock()
	sent, _ := s.known.Get(name)
	for _, p := range sent {
		if like.firstKey == "" || like.firstKey == p.firstKey {
			p.acquired = slices.Clone(p.acquired)
			return p, p.paysLike(like)
		}
	}
	return sentPayment{}, false
}

func (s *sentPayments) forget(name sentName) {
	s.lock()
	defer s.mu.Unlock()
	s.known.Remove(name)
	s.pages.Remove(name)
}

// A shownPage is the business's page that a checkout's buyer was last shown.
type shownPage struct {
	// keys are the call's, and that of the completion which follows the page.
	keys     [2]string
	standing completion.OldErrors
}

func (s *sentPayments) notePage(name sentName, page shownPage) {
	s.lock()
	defer s.mu.Unlock()
	s.pages.Add(name, page)
}

// pageUnder returns the page that was shown by the call which this key repeats.
func (s *sentPayments) pageUnder(name sentName, key string) (shownPage, bool) {
	s.lock()
	defer s.mu.Unlock()
	page, ok := s.pages.Get(name)
	return page, ok && key != "" && slices.Contains(page.keys[:], key)
}

// join returns what to send for p: its own credentials, unless a call that
// overlaps it has others under the same key. Call leave once p is kept or unsent.
func (s *sentPayments) join(name sentName, p sentPayment) (acquired []Source, leave func()) {
	s.lock()
	defer s.mu.Unlock()
	earlier, _ := s.known.Get(name)
	for _, sent := range earlier {
		if sent.isRepeatedBy(p) && !slices.ContainsFunc(sent.acquired, isExpired) {
			p = sent
		}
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
