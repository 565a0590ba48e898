package failures

import (
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Request says what was asked, since a status or a code means different
// things for different operations.
type Request struct {
	Completes bool // it may have placed an order
	Pays      bool // it offered a payment
	Writes    bool // it may have used a payment that was offered before
}

var declineWords = regexp.MustCompile(`(?i)\bdeclined\b|\bpayment (has )?failed\b|\binsufficient funds\b`)

// ClassifyReply is Classify for the reply to an operation. It also recognises
// what answered in the business's place, and says so in the detail.
//
// It never takes from a completion's error a kind that leaves the order in
// doubt, nor adds one that rules the order out.
func ClassifyReply(f *ucp.Error, asked Request) {
	answerer := answererOf(f)
	aboutPayment := asked.Pays || asked.Writes && declineWords.MatchString(f.Detail)
	switch {
	case answerer != nil:
		blameStandIn(f, answerer, asked)
		return
	case f.Status == http.StatusPaymentRequired && !aboutPayment:
		classify(f, asked, class{})
		if len(f.Kinds) == 0 {
			f.Kinds = []error{ucp.ErrUnavailable, ErrFrozen}
			explain(f, "no payment was offered, so the shop is frozen or charges for access")
		}
		return
	case f.Status == http.StatusForbidden && f.Challenge == nil && isPage(f.Body):
		f.Party = cmp.Or(f.Party, ucp.PartyBusiness) // its web server refused, and not its API
	}
	classify(f, asked, byStatus[f.Status])
	if strings.Contains(f.Detail, "buyer IP header") {
		f.Detail += " (see WithBuyerIP)"
	}
}

// answererOf returns what answered in the business's place, or nil. A reply
// with a code that we know, or with JSON-RPC's, is the business's own.
func answererOf(f *ucp.Error) error {
	if isKnown(f.Code) || f.RPCCode != 0 {
		return nil
	}
	return standIn(f.Status, f.Header, f.Body)
}

// keptStatuses mean the same whoever sends them. Any other, such as the 405 of a
// CAPTCHA, says nothing of the request.
var keptStatuses = []int{
	http.StatusUnauthorized, http.StatusForbidden, http.StatusRequestTimeout, http.StatusConflict, http.StatusTooManyRequests,
}

func blameStandIn(f *ucp.Error, answerer error, asked Request) {
	f.Party = ucp.PartyBusiness
	refusedCompletion := asked.Completes && f.Status/100 == 4
	switch {
	case slices.Contains(keptStatuses, f.Status):
		f.Kinds = append(f.Kinds, byStatus[f.Status].kinds...)
	case f.Status/100 == 2:
		f.Kinds = []error{ucp.ErrInvalidResponse}
	case !refusedCompletion: // which ErrUnavailable would put in doubt
		f.Kinds = append(f.Kinds, ucp.ErrUnavailable)
	}
	f.Kinds = append(f.Kinds, answerer)
	explain(f, answerer.Error())
}

// explain puts the cause before the business's own words.
func explain(f *ucp.Error, cause string) { f.Detail = strings.TrimSuffix(cause+": "+f.Detail, ": ") }

// noRouteWords are what web frameworks say of a path that they do not serve.
var noRouteWords = regexp.MustCompile(`(?i)^(|(404 )?(page )?not found\.?|an HTML page.*|no route .*|request does not match any route\.?)$`)

// NoEndpoint reports whether f is a web server's 404, and if so makes it the
// fault of the profile that named the endpoint. It is for requests whose URL
// names no resource that could be missing.
func NoEndpoint(f *ucp.Error) bool {
	if f.Status != http.StatusNotFound || speaksUCP(f) || answererOf(f) != nil || !noRouteWords.MatchString(f.Detail) {
		return false
	}
	f.Party, f.Kinds = ucp.PartyBusinessProfile, []error{ucp.ErrUnsupported}
	explain(f, "the endpoint in the profile does not serve this operation")
	return true
}

// speaksUCP reports whether an error was written by an implementation of the
// protocol, which the request has therefore reached.
func speaksUCP(f *ucp.Error) bool {
	return isKnown(f.Code) || wire.Has(f.Body, "ucp") || len(f.Messages) > 0 && wire.Has(f.Body, "messages")
}

// NoProfile returns the error for a reply to discovery whose status is not 200.
func NoProfile(resp *httpx.Response) *ucp.Error {
	f := &ucp.Error{Party: ucp.PartyBusinessProfile, Status: resp.Status, RetryAfter: resp.RetryAfter}
	answerer := standInForDocument(resp)
	absent := resp.Status == http.StatusNotFound || resp.Status == http.StatusGone
	switch {
	case answerer != nil:
		blameStandIn(f, answerer, Request{})
		if absent {
			f.Kinds = []error{ucp.ErrNotFound, answerer} // it is no passing fault
		}
	case absent, resp.Status >= 500, slices.Contains(keptStatuses, resp.Status):
		Classify(f)
	default: // a GET of a well-known path has no input to be wrong
		f.Kinds = []error{ucp.ErrInvalidProfile}
	}
	explain(f, "no UCP profile was served")
	return f
}

// InPlaceOf returns the error for what answered in place of a document that a
// profile names, or nil if nothing did.
func InPlaceOf(document string, resp *httpx.Response) *ucp.Error {
	answerer := standInForDocument(resp)
	if answerer == nil {
		return nil
	}
	f := &ucp.Error{Status: resp.Status, RetryAfter: resp.RetryAfter}
	blameStandIn(f, answerer, Request{})
	if resp.Status/100 == 2 {
		f.Kinds = []error{ucp.ErrInvalidProfile, answerer}
	}
	explain(f, document)
	return f
}

// standInForDocument is standIn for a public document, which nobody pays for.
func standInForDocument(resp *httpx.Response) error {
	answerer := standIn(resp.Status, resp.Header, resp.Body)
	if answerer == nil && resp.Status == http.StatusPaymentRequired {
		return ErrFrozen
	}
	return answerer
}

// NameStandIn adds to f what gave the reply in the business's place, if anything did.
func NameStandIn(f *ucp.Error, status int, header http.Header, body []byte) {
	if answerer := standIn(status, header, body); answerer != nil {
		f.Party, f.Kinds = ucp.PartyBusiness, append(f.Kinds, answerer)
		explain(f, answerer.Error())
	}
}
