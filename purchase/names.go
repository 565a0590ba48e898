package purchase

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A record is kept under its checkout's id and the business's endpoint. Two
// kinds of name lead to it: a purchase's id, and an alias made of the checkout's
// id and the business's origin. So a checkout has one record, whichever of a
// business's origins or transports it is reached by.
//
// Names hold hashes alone, and are not sealed. Their text is a stored format:
// "1", the record's key, a random word, and for an id the digest of its terms.
// The random word is a nonce, and once renewed "nonce.stamp" or "nonce.stamp.retired".

const (
	prefix      = "ucpkit:purchase:"
	nameFormat  = "1"
	retiredMark = ".retired"
)

func idKey(id string) string { return prefix + "id:" + stores.Digest(id) }

func aliasKey(origin, checkoutID string) string {
	return prefix + "alias:" + stores.Digest(origin, withoutKey(checkoutID))
}

// recordKeys returns the key for a checkout's record, and then those that it had if the
// business has added endpoints since.
func recordKeys(shop *negotiate.Business, checkoutID string) (keys []string) {
	for _, endpoint := range endpointsOf(shop) {
		keys = append(keys, recordPrefix+stores.Digest(strings.TrimSuffix(endpoint, "/"), withoutKey(checkoutID)))
	}
	return keys
}

// endpointsOf names a business's backend the same whichever transport and release are used. It is never empty.
func endpointsOf(shop *negotiate.Business) []string {
	used := cmp.Or(shop.Endpoint(), shop.Origin())
	if endpoints := endpointsBeside(used, peer.Of(shop).RootServices()); endpoints != nil {
		return endpoints
	}
	return append(endpointsBeside(used, shop.Profile().UCP.Services), used) // the release that is spoken has a host of its own
}

// maxEndpoints bounds how many keys an order event is looked for under.
const maxEndpoints = 8

// endpointsBeside returns the shopping endpoints that have the origin of one, since those
// elsewhere may be another business's. MCP's come first, which most businesses list already.
func endpointsBeside(one string, services ucp.Services) (endpoints []string) {
	for _, transport := range []ucp.Transport{ucp.TransportMCP, ucp.TransportREST, ucp.TransportA2A} {
		var found []string
		for _, service := range services[ucp.ServiceShopping] {
			if service.Transport == transport && service.Endpoint != "" && httpx.OriginOf(service.Endpoint) == httpx.OriginOf(one) {
				found = append(found, service.Endpoint)
			}
		}
		slices.Sort(found)
		endpoints = append(endpoints, slices.Compact(found)...)
	}
	return endpoints[:min(len(endpoints), maxEndpoints)]
}

const recordPrefix = prefix + "record:"

// withoutKey drops the secret that Shopify appends to a checkout's id, and may
// leave out of an order.
func withoutKey(checkoutID string) string {
	if !strings.HasPrefix(checkoutID, "gid://") {
		return checkoutID
	}
	id, _, _ := strings.Cut(checkoutID, "?key=")
	return id
}

// A name is the value under an id's or an alias's key.
type name struct {
	record, terms string
	// nonce tells it from an earlier name that meant the same, and was erased.
	nonce string
	// stamp changes with each renewal, so that a slow one cannot undo a later one.
	stamp string
	// retired: it is the id of a replaced purchase that its record no longer remembers.
	retired bool
}

func (n name) means(other name) bool { return n.record == other.record && n.terms == other.terms }

func (n name) bytes() []byte {
	word := strings.TrimSuffix(n.nonce+"."+n.stamp, ".")
	if n.retired {
		word += retiredMark
	}
	return []byte(strings.TrimSpace(nameFormat + " " + n.record + " " + word + " " + n.terms))
}

func parseName(value string) (name, error) {
	format, rest, _ := strings.Cut(value, " ")
	if format != nameFormat {
		return name{}, errors.New("its entry in the store is damaged, or of a later format")
	}
	var n name
	var word string
	n.record, rest, _ = strings.Cut(rest, " ")
	word, n.terms, _ = strings.Cut(rest, " ")
	word, n.retired = strings.CutSuffix(word, retiredMark)
	n.nonce, n.stamp, _ = strings.Cut(word, ".")
	return n, nil
}

func (l *Ledger) readName(ctx context.Context, key string) (name, error) {
	value, err := stores.Get(ctx, l.cfg.Store, key)
	if err != nil {
		return name{}, storeFailed(err)
	}
	if isVacant(value) {
		return name{}, ErrNotFound
	}
	return parseName(string(value))
}

// takeName gives key the value n unless it has one, and returns what it holds.
func (l *Ledger) takeName(ctx context.Context, key string, n name) (_ name, isNew bool, _ error) {
	n.nonce = newNonce()
	for {
		for _, vacant := range [][]byte{nil, deleted} {
			isNew, err := stores.Swap(ctx, l.cfg.Store, key, vacant, n.bytes(), l.nameTTL())
			if isNew || err != nil {
				return n, isNew, storeFailed(err)
			}
			if held, err := l.readName(ctx, key); !errors.Is(err, ErrNotFound) {
				return held, false, err
			}
		}
	}
}

// swapName replaces a name, or returns errStale if the key no longer holds it.
func (l *Ledger) swapName(ctx context.Context, key string, old, n name, ttl time.Duration) error {
	swapped, err := stores.Swap(ctx, l.cfg.Store, key, old.bytes(), n.bytes(), ttl)
	if err == nil && !swapped {
		return errStale
	}
	return storeFailed(err)
}

// retake makes a name that e lacks a new one, which no Erase of the old can delete.
func (l *Ledger) retake(ctx context.Context, e *entry, key string, old name) error {
	if err := l.checkCurrent(ctx, e); err != nil { // or else another Open may have given e the name
		return err
	}
	return l.swapName(ctx, key, old, name{record: old.record, terms: old.terms, nonce: newNonce()}, l.nameTTL())
}

func newNonce() string { return rand.Text()[:10] }

// names returns all that leads to a record, by key.
func (e *entry) names() map[string]name {
	names := map[string]name{idKey(e.Live.ID): {record: e.key, terms: e.Live.Terms}}
	for _, p := range e.Past {
		names[idKey(p.ID)] = name{record: e.key, terms: p.Terms}
	}
	for _, key := range e.Chores.Aliases {
		names[key] = name{record: e.key}
	}
	return names
}

// find returns the record that has a purchase.
func (l *Ledger) find(ctx context.Context, id string) (*entry, error) {
	e, err := l.follow(ctx, idKey(id))
	if err == nil && !e.has(id) { // its Open did not finish
		return nil, ErrNotFound
	}
	return e, err
}

func (l *Ledger) follow(ctx context.Context, key string) (*entry, error) {
	n, err := l.readName(ctx, key)
	if err != nil {
		return nil, err
	}
	return l.load(ctx, n.record)
}

// findByEndpoint returns the record of a checkout that was opened under another
// of a business's origins. Any profile can name any endpoint, so only the
// endpoint's own origin is believed.
func (l *Ledger) findByEndpoint(ctx context.Context, shop *negotiate.Business, checkoutID string) (*entry, error) {
	if httpx.OriginOf(shop.Endpoint()) != shop.Origin() {
		return nil, ErrNotFound
	}
	for _, key := range recordKeys(shop, checkoutID) {
		if e, err := l.load(ctx, key); !errors.Is(err, ErrNotFound) {
			return e, err
		}
	}
	return nil, ErrNotFound
}
