package checkout_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func schedules(selected string, amounts ...int64) string {
	var list []string
	for _, amount := range amounts {
		list = append(list, fmt.Sprintf(`{"type":"deferred","amount":%d}`, amount))
	}
	return fmt.Sprintf(`,"payment":{"selected_term_id":%q,"terms":[{"id":"now","schedules":[{"type":"immediate","amount":500}]},{"id":"later","schedules":[%s]}]}`,
		selected, strings.Join(list, ","))
}

func TestLimitCoversAllThatCouldBeCharged(t *testing.T) {
	usd := func(amount int64) ucp.CallOption {
		return checkout.WithSpendingLimit(ucp.Money{Amount: amount, Currency: "USD"})
	}
	for name, c := range map[string]struct {
		payment string
		limits  []ucp.CallOption
		sends   int
	}{
		"schedules within it":         {schedules("later", 500, 500), []ucp.CallOption{usd(1000)}, 1},
		"schedules above it":          {schedules("later", 500, 501), []ucp.CallOption{usd(1000)}, 0},
		"a credit offsets nothing":    {schedules("later", 5000, -4500), []ucp.CallOption{usd(1000)}, 0},
		"a term that is not chosen":   {schedules("now", 5000), []ucp.CallOption{usd(1000)}, 1},
		"no term is chosen":           {schedules("", 5000), []ucp.CallOption{usd(1000)}, 0},
		"a sum that would wrap":       {schedules("later", slices.Repeat([]int64{1 << 52}, 4096)...), []ucp.CallOption{usd(1000)}, 0},
		"the lower limit comes first": {"", []ucp.CallOption{usd(499), usd(1000)}, 0},
		"the lower limit comes last":  {"", []ucp.CallOption{usd(1000), usd(499)}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			reply := state("ready_for_complete", 500, c.payment)
			client, sends := scripted(t, ucp.TransportREST, reply, state("completed", 500, `,"order":{"id":"o"}`))
			_, err := client.Complete(t.Context(), parse(t, reply.body), pay("t"), c.limits...)
			wantCount(t, "sends", sends(), c.sends)
			if c.sends == 0 {
				wantOutcome(t, err, checkout.ErrNotPlaced, checkout.ErrOverLimit)
			}
		})
	}
}

func TestNewDemandStopsAPayment(t *testing.T) {
	const review = `,"messages":[{"type":"error","code":"age","severity":"requires_buyer_review","content":"Confirm."}]`
	for _, now := range []canned{
		state("requires_escalation", 500, ""),
		state("incomplete", 500, review),
		state("ready_for_complete", 500, `,"actions":{"com.example.captcha":[{"id":"a"}]}`),
	} {
		client, sends := scripted(t, ucp.TransportREST, now)
		_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
		wantOutcome(t, err, checkout.ErrNeedsBuyer)
		wantCount(t, "sends", sends(), 0)
	}
}

func TestCardNumberNeedsConsentByName(t *testing.T) {
	card := ucp.TokenInstrument("h", "")
	card.Credential = &ucp.Credential{Type: ucp.CredentialPAN, Number: ucp.NewSecret("4111111111111111")}
	payment := ucp.PayWith(card)
	client, sends := scripted(t, ucp.TransportREST, isReady)

	if _, err := client.Create(t.Context(), checkout.Request{LineItems: lines("mug"), Payment: &payment}); !errors.Is(err, ucp.ErrInvalidRequest) {
		t.Errorf("Create gave %v, want ErrInvalidRequest", err)
	}
	_, err := client.Complete(t.Context(), parse(t, isReady.body), checkout.CompleteRequest{Payment: payment})
	wantOutcome(t, err, checkout.ErrNotPlaced, ucp.ErrInvalidRequest)
	wantCount(t, "sends", sends(), 0)

	_, _ = client.Complete(t.Context(), parse(t, isReady.body), checkout.CompleteRequest{Payment: payment}, checkout.WithCardNumber())
	wantCount(t, "sends with WithCardNumber", sends(), 1)
}

func TestInstrumentMustBeOffered(t *testing.T) {
	for offered, want := range map[string]int{"card": 1, "gift_card": 0} {
		reply := state("ready_for_complete", 500, fmt.Sprintf(
			`,"ucp":{"payment_handlers":{"com.example.pay":[{"id":%q,"available_instruments":[{"type":%q}]}]}}`, ucptest.HandlerID, offered))
		client, sends := scripted(t, ucp.TransportREST, reply)
		_, _ = client.Complete(t.Context(), parse(t, reply.body), pay("t"))
		wantCount(t, "sends of a card where "+offered+" is offered", sends(), want)
	}
}
