package checkout_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// scripted returns a client of a business that gives these replies in turn,
// and then the last for ever. sends counts completions.
func scripted(t *testing.T, transport ucp.Transport, replies ...canned) (client *checkout.Client, sends func() int) {
	var mu sync.Mutex
	completions := 0
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		body, _ := io.ReadAll(r.Body)
		if strings.HasSuffix(r.URL.Path, "/complete") || strings.Contains(string(body), "complete_checkout") {
			completions++
		}
		var call struct{ ID json.RawMessage }
		_ = json.Unmarshal(body, &call)
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(replies[0].status)
		_, _ = io.WriteString(w, strings.Replace(replies[0].body, `"@"`, string(call.ID), 1))
		replies = replies[min(1, len(replies)-1):]
	}))
	t.Cleanup(s.Close)
	profile := fmt.Appendf(nil, `{"ucp":{"version":"2026-08-25","services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":%q,"endpoint":%q}]},
		"capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-08-25"}],"dev.ucp.shopping.affiliate_attribution":[{"version":"2026-08-25"}]}}}`, transport, s.URL)
	platform := testkit.Platform(t, negotiate.Config{Validation: negotiate.ValidateOff})
	shop := testkit.Must(platform.Connect(t.Context(), s.URL, negotiate.WithProfile(profile)))(t)
	return checkout.NewClient(shop, checkout.WithPollTimeout(time.Nanosecond)), func() int {
		mu.Lock()
		defer mu.Unlock()
		return completions
	}
}

func state(status string, total int, more string) canned {
	return canned{status: 200, body: fmt.Sprintf(`{"id":"c","status":%q,"currency":"USD","totals":[{"type":"total","amount":%d}]%s}`, status, total, more)}
}

func TestTermsAreCheckedAgainAfterAPrivacyRefusal(t *testing.T) {
	reviewed := state("ready_for_complete", 500, "")
	client, sends := scripted(t, ucp.TransportREST, reviewed,
		state("incomplete", 9000, `,"messages":[{"type":"error","code":"pii_not_allowed","severity":"recoverable"}]`))
	req := pay("t")
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", PublisherID: "p"}
	if _, err := client.Complete(t.Context(), parse(t, reviewed.body), req); !errors.Is(err, checkout.ErrTermsChanged) || sends() != 1 {
		t.Errorf("%v, after %d sends", err, sends())
	}
}

func TestLooseWordsAreNoDemandForAHandshake(t *testing.T) {
	for _, words := range []string{"gateway timed out, session id ps_42", "payment gateway not initialized"} {
		greeting := rpc(`"result":{"protocolVersion":"2025-06-18"}`)
		client, sends := scripted(t, ucp.TransportMCP, rpc(fmt.Sprintf(`"error":{"code":-32000,"message":%q}`, words)), greeting)
		_, err := client.Complete(t.Context(), parse(t, state("ready_for_complete", 500, "").body), pay("t"), checkout.WithoutRecheck())
		if !errors.Is(err, checkout.ErrOutcomeUnknown) || sends() != 1 {
			t.Errorf("%s: %v, after %d sends", words, err, sends())
		}
	}
}

func TestInternalErrorProvesNothingAtAnyStatus(t *testing.T) {
	failure := rpc(`"error":{"code":-32603,"message":"oops"}`)
	failure.status = http.StatusBadRequest
	client, _ := scripted(t, ucp.TransportMCP, failure, rpc(`"result":`+state("completed", 500, `,"order":{"id":"o"}`).body))
	testkit.Must(client.Complete(t.Context(), parse(t, state("ready_for_complete", 500, "").body), pay("t"), checkout.WithoutRecheck()))(t)
}

func TestNewUnknownStatusIsNotPaidAgain(t *testing.T) {
	reviewed := state("ready_for_complete", 500, "")
	client, sends := scripted(t, ucp.TransportREST, reviewed, state("processing", 500, ""))
	result, _ := client.Complete(t.Context(), parse(t, reviewed.body), pay("t"))
	for _, again := range []*checkout.Checkout{parse(t, reviewed.body), stored(t, result)} {
		if _, err := client.Complete(t.Context(), again, pay("t")); !errors.Is(err, checkout.ErrOutcomeUnknown) || sends() != 1 {
			t.Errorf("%v, after %d sends", err, sends())
		}
	}
}

func TestWaitComparesWithWhatWasReviewed(t *testing.T) {
	reviewed := state("ready_for_complete", 500, "")
	client, _ := scripted(t, ucp.TransportREST, reviewed, state("complete_in_progress", 9000, ""), state("completed", 9000, `,"order":{"id":"o"}`))
	pending, err := client.Complete(t.Context(), parse(t, reviewed.body), pay("t"))
	if !errors.Is(err, checkout.ErrPending) {
		t.Fatal(err)
	}
	co := testkit.Must(client.Wait(t.Context(), stored(t, pending)))(t)
	if len(co.Changes) != 1 || co.Changes[0].Was != "5.00" {
		t.Errorf("changes %v", co.Changes)
	}
}

func TestWhatIsNotEchoedIsResent(t *testing.T) {
	client, _ := scripted(t, ucp.TransportREST, state("incomplete", 500, `,"buyer":{"email":"tidied@example.com"}`))
	co := testkit.Must(client.Create(t.Context(), checkout.Request{
		LineItems: lines("mug"), Buyer: &ucp.Buyer{Email: "Tidied@example.com", PhoneNumber: "+14155550100"}, Context: &ucp.Context{Intent: "gift"},
	}))(t)
	req := testkit.Must(client.Refresh(t.Context(), stored(t, co)))(t).Request()
	if req.Buyer.Email != "tidied@example.com" || req.Buyer.PhoneNumber != "+14155550100" || req.Context.Intent != "gift" {
		t.Errorf("email %q, phone %q, context %+v", req.Buyer.Email, req.Buyer.PhoneNumber, req.Context)
	}
}
