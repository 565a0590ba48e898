package checkout_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// outcomeOf returns the one outcome that err matches.
func outcomeOf(t testing.TB, err error) (outcome error) {
	t.Helper()
	for _, o := range []error{checkout.ErrNotPlaced, checkout.ErrNeedsBuyer, checkout.ErrPending, checkout.ErrOutcomeUnknown} {
		if errors.Is(err, o) {
			if outcome != nil {
				t.Fatalf("%v matches two outcomes", err)
			}
			outcome = o
		}
	}
	if _, typed := errors.AsType[*ucp.Error](err); err != nil && (outcome == nil || !typed) {
		t.Fatalf("%v is not a *ucp.Error with an outcome", err)
	}
	return outcome
}

func completions(b *ucptest.Business) (sent []ucptest.Exchange) {
	for _, e := range b.Exchanges() {
		if e.Operation == "complete_checkout" {
			sent = append(sent, e)
		}
	}
	return sent
}

func TestCompleteOutcomes(t *testing.T) {
	const op = "complete_checkout"
	brief := checkout.WithPollTimeout(time.Millisecond)
	limit := func(amount int64, currency string) ucp.CallOption {
		return checkout.WithSpendingLimit(ucp.Money{Amount: amount, Currency: currency})
	}
	cases := map[string]struct {
		fault          ucptest.Fault
		token          string
		opts           []ucp.CallOption
		want, also     error
		sends, charges int
	}{
		"reply lost":         {fault: ucptest.Fault{Operation: op, Drop: true, Applied: true}, sends: 1, charges: 1},
		"reply cut":          {fault: ucptest.Fault{Operation: op, Cut: true}, sends: 1, charges: 1},
		"500 after charging": {fault: ucptest.Fault{Operation: op, Status: 500, Applied: true}, sends: 1, charges: 1},
		"409 after charging": {fault: ucptest.Fault{Operation: op, Status: 409, Applied: true}, sends: 1, charges: 1},
		"request lost":       {fault: ucptest.Fault{Operation: op, Drop: true}, opts: []ucp.CallOption{brief}, want: checkout.ErrOutcomeUnknown, sends: 1},
		"503":                {fault: ucptest.Fault{Operation: op, Status: 503}, opts: []ucp.CallOption{brief}, want: checkout.ErrOutcomeUnknown, sends: 1},
		"408":                {fault: ucptest.Fault{Operation: op, Status: 408}, opts: []ucp.CallOption{brief}, want: checkout.ErrOutcomeUnknown, sends: 1},
		"303":                {fault: ucptest.Fault{Operation: op, Status: 303}, opts: []ucp.CallOption{brief}, want: checkout.ErrOutcomeUnknown, sends: 1},
		"resend":             {fault: ucptest.Fault{Operation: op, Drop: true}, opts: []ucp.CallOption{brief, checkout.WithResend()}, sends: 2, charges: 1},
		"resend refused":     {fault: ucptest.Fault{Operation: op, Drop: true}, token: ucptest.TokenDecline402, opts: []ucp.CallOption{brief, checkout.WithResend()}, want: checkout.ErrOutcomeUnknown, sends: 2},
		"403":                {fault: ucptest.Fault{Operation: op, Status: 403}, want: checkout.ErrNotPlaced, also: ucp.ErrForbidden, sends: 1},
		"429 after charging": {fault: ucptest.Fault{Operation: op, Status: 429, Applied: true}, sends: 1, charges: 1},
		"429 always":         {fault: ucptest.Fault{Operation: op, Status: 429, Times: -1}, want: checkout.ErrNotPlaced, also: ucp.ErrRateLimited, sends: 3},
		"429 once":           {fault: ucptest.Fault{Operation: op, Status: 429}, sends: 2, charges: 1},
		"429 for an hour":    {fault: ucptest.Fault{Operation: op, Status: 429, RetryAfter: time.Hour}, want: checkout.ErrNotPlaced, also: ucp.ErrRateLimited, sends: 1},
		"first read fails":   {fault: ucptest.Fault{Operation: "get_checkout", Status: 500, Times: -1}, want: checkout.ErrOutcomeUnknown},
		"first read skipped": {fault: ucptest.Fault{Operation: "get_checkout", Status: 500, Times: -1}, opts: []ucp.CallOption{checkout.WithoutRecheck()}, sends: 1, charges: 1},
		"escalation":         {token: ucptest.TokenEscalate, want: checkout.ErrNeedsBuyer, sends: 1},
		"late order":         {token: ucptest.TokenAsync, sends: 1, charges: 1},
		"late decline":       {token: ucptest.TokenAsyncDecline, want: checkout.ErrNotPlaced, also: ucp.ErrPaymentDeclined, sends: 1},
		"at the limit":       {opts: []ucp.CallOption{limit(540, "usd")}, sends: 1, charges: 1},
		"over the limit":     {opts: []ucp.CallOption{limit(539, "USD")}, want: checkout.ErrNotPlaced, also: checkout.ErrOverLimit},
		"limit in euros":     {opts: []ucp.CallOption{limit(99999, "EUR")}, want: checkout.ErrNotPlaced, also: checkout.ErrOverLimit},
		"limit left at zero": {opts: []ucp.CallOption{limit(0, "")}, want: checkout.ErrNotPlaced, also: checkout.ErrOverLimit},
		"dry run":            {opts: []ucp.CallOption{ucp.WithDryRun(func(*http.Request) {})}, want: checkout.ErrNotPlaced, also: ucp.ErrDryRun},
	}
	for name, c := range cases {
		for _, transport := range []ucp.Transport{ucp.TransportREST, ucp.TransportMCP} {
			t.Run(name+"/"+string(transport), func(t *testing.T) {
				t.Parallel()
				client, business := open(t, ucp.Version20260825, transport, ucptest.WithoutIdempotency(), ucptest.WithCompletionDelay(time.Millisecond))
				reviewed := ready(t, client) // it also leaves a connection to reuse, which net/http would replay on
				business.Inject(c.fault)
				co, err := client.Complete(t.Context(), reviewed, pay(cmp.Or(c.token, ucptest.TokenSuccess)), append([]ucp.CallOption{ucp.WithIdempotencyKey("my-key")}, c.opts...)...)
				if got := outcomeOf(t, err); !errors.Is(got, c.want) || c.also != nil && !errors.Is(err, c.also) {
					t.Fatalf("got %v, want %v and %v", err, c.want, c.also)
				}
				sent := completions(business)
				if len(sent) != c.sends || len(business.Charges()) != c.charges || co.ID != reviewed.ID || (co.Order != nil) != (err == nil) {
					t.Errorf("%d sends, %d charges, %v", len(sent), len(business.Charges()), co)
				}
				if len(sent) == 2 && (!bytes.Equal(sent[0].Body, sent[1].Body) || sent[1].Header.Get("Idempotency-Key") != "my-key") {
					t.Error("the second send differs from the first")
				}
				if e, ok := errors.AsType[*ucp.Error](err); ok && (e.IdempotencyKey != "my-key" || e.RetryAfter != c.fault.RetryAfter) {
					t.Errorf("key %q, retry after %v", e.IdempotencyKey, e.RetryAfter)
				}
			})
		}
	}
}

func TestCompleteTwiceSendsOnce(t *testing.T) {
	client, business := open(t, ucp.Version20260408, ucp.TransportREST, ucptest.WithoutIdempotency())
	reviewed := ready(t, client)
	first := testkit.Must(client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess)))(t)
	second := testkit.Must(client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess)))(t)
	if len(completions(business)) != 1 || first.Order.ID != second.Order.ID {
		t.Errorf("%d sends, orders %v and %v", len(completions(business)), first.Order, second.Order)
	}
}

func TestPendingAndWait(t *testing.T) {
	client, business := open(t, ucp.Version20260825, ucp.TransportREST, ucptest.WithCompletionDelay(time.Hour))
	reviewed, brief := ready(t, client), checkout.WithPollTimeout(time.Millisecond)
	var co *checkout.Checkout
	var err error
	for range 2 {
		if co, err = client.Complete(t.Context(), reviewed, pay(ucptest.TokenAsync), brief); !errors.Is(outcomeOf(t, err), checkout.ErrPending) {
			t.Fatal(err)
		}
	}
	if len(completions(business)) != 1 || checkout.Triage(co).Next != checkout.NextWait {
		t.Errorf("%d sends, %v", len(completions(business)), checkout.Triage(co))
	}
	if _, err := client.Wait(t.Context(), co, brief); !errors.Is(outcomeOf(t, err), checkout.ErrPending) {
		t.Errorf("still in progress: %v", err)
	}
	testkit.Must(client.Cancel(t.Context(), co.ID))(t)
	if _, err := client.Wait(t.Context(), co); !errors.Is(outcomeOf(t, err), checkout.ErrNotPlaced) {
		t.Errorf("canceled: %v", err)
	}
	if _, err := client.Wait(t.Context(), ready(t, client), brief); !errors.Is(outcomeOf(t, err), checkout.ErrOutcomeUnknown) {
		t.Errorf("merely open: %v", err)
	}
}

func TestCompleteAfterTheBuyerApproves(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		client, business := open(t, v, transport)
		co, err := client.Complete(t.Context(), ready(t, client), pay(ucptest.TokenEscalate))
		if e, _ := errors.AsType[*ucp.Error](err); !errors.Is(err, checkout.ErrNeedsBuyer) || e.ContinueURL != checkout.Triage(co).URL || e.ContinueURL == "" {
			t.Fatal(err)
		}
		business.Approve(co.ID)
		testkit.Must(client.Complete(t.Context(), co, pay(ucptest.TokenEscalate)))(t)
	})
}

func TestChangedTerms(t *testing.T) {
	client, business := open(t, ucp.Version20260825, ucp.TransportMCP)
	reviewed := ready(t, client)
	business.SetPrice("guide", 900)

	co, err := client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess))
	if !errors.Is(outcomeOf(t, err), checkout.ErrNotPlaced) || !errors.Is(err, checkout.ErrTermsChanged) || len(completions(business)) != 0 {
		t.Fatal(err)
	}
	if c := stored(t, co).Changes; len(c) != 2 || c[1] != (ucp.Change{Part: ucp.TermsTotal, Was: "5.40", Now: "9.72"}) {
		t.Errorf("changes %v", c)
	}
	// Without the second reading, the order exists, and says how it differs.
	co = testkit.Must(client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess), checkout.WithoutRecheck()))(t)
	if len(co.Changes) != 2 || reviewed.Changes != nil {
		t.Errorf("changes %v, and in the caller's copy %v", co.Changes, reviewed.Changes)
	}
}

func TestTermsCompareValues(t *testing.T) {
	const base = `{"id":"c","status":"ready_for_complete","currency":"USD","totals":[{"type":"total","amount":700}],
		"line_items":[{"id":"L1","item":{"id":"mug","price":200},"quantity":1}],
		"payment":{"selected_term_id":"T1","terms":[{"id":"T1","title":"Now","schedules":[{"id":"S1","type":"immediate","amount":700}]}]},
		"fulfillment":{"methods":[{"id":"M1","type":"shipping","line_item_ids":["L1"],"selected_destination_id":"D1",
		"destinations":[{"id":"D1","street_address":"1 Example Street"}],
		"groups":[{"id":"G1","selected_option_id":"O1","options":[{"id":"O1","title":"Standard","totals":[{"type":"total","amount":500}]}]}]}]}}`
	for want, edit := range map[ucp.TermsPart][]string{
		"":                      {`1"`, `9"`},
		ucp.TermsItems:          {`"mug"`, `"jug"`},
		ucp.TermsCurrency:       {"USD", "EUR"},
		ucp.TermsTotal:          {`"amount":700}],`, `"amount":701}],`},
		ucp.TermsDestination:    {"1 Example", "2 Example"},
		ucp.TermsShippingOption: {"Standard", "Economy"},
		ucp.TermsPaymentTerm:    {"immediate", "deferred"},
	} {
		var got ucp.TermsPart
		for _, c := range parse(t, base).Terms().Changes(parse(t, strings.ReplaceAll(base, edit[0], edit[1])).Terms()) {
			got += c.Part
		}
		if got != want {
			t.Errorf("%q: changed %q, want %q", edit, got, want)
		}
	}
}

func TestRequestThatNeverLeft(t *testing.T) {
	client, business := open(t, ucp.Version20260825, ucp.TransportREST)
	reviewed := ready(t, client)
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := client.Complete(canceled, reviewed, pay(ucptest.TokenSuccess), checkout.WithoutRecheck())
	if !errors.Is(outcomeOf(t, err), checkout.ErrNotPlaced) || !errors.Is(err, context.Canceled) {
		t.Errorf("canceled beforehand: %v", err)
	}
	business.Close()
	_, _ = client.Get(t.Context(), reviewed.ID) // uses up the dead connection
	_, err = client.Complete(t.Context(), reviewed, pay(ucptest.TokenSuccess), checkout.WithoutRecheck())
	if !errors.Is(outcomeOf(t, err), checkout.ErrNotPlaced) || !errors.Is(err, ucp.ErrUnavailable) {
		t.Errorf("connection refused: %v", err)
	}
	if _, err := client.Complete(t.Context(), nil, pay("")); !errors.Is(outcomeOf(t, err), checkout.ErrNotPlaced) {
		t.Errorf("no checkout: %v", err)
	}
}
