package purchase_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A dump is all that a ledger has put in its store.
type dump struct {
	Origin  string              `json:"origin"`
	Entries map[string][]byte   `json:"entries"`
	Jobs    map[string][]string `json:"jobs"`
}

// The sample was sealed by keyring(1). Its callback refused the change of "untold".
func TestStoredFormats(t *testing.T) {
	var frozen dump
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/ledger.json"), &frozen))(t)
	r := newRig(t)
	for key, value := range frozen.Entries {
		testkit.Must(0, r.store.Set(t.Context(), key, value, 0))(t)
	}
	for queue, jobs := range frozen.Jobs {
		for _, job := range jobs {
			testkit.Must(0, r.store.Schedule(t.Context(), queue, job, time.Hour))(t)
		}
	}
	for id, state := range map[string]purchase.State{
		"replaced": purchase.StateClosed, "open": purchase.StateOpen, "unsettled": purchase.StateUnsettled,
		"handed off": purchase.StateHandedOff, "placed": purchase.StatePlaced, "lost": purchase.StateLost, "untold": purchase.StateClosed,
	} {
		p := r.want(id, state, 4*guide)
		if total, _ := p.Checkout.Total(); total.Amount != guide || p.Business != frozen.Origin {
			t.Errorf("%s: got %v at %s, want 5.40 at %s", id, total, p.Business, frozen.Origin)
		}
	}
	if got := testkit.Must(r.Get(t.Context(), "open"))(t).Metadata["user"]; got != "user-1" {
		t.Errorf("metadata: got %q, want user-1", got)
	}
	var lost []string
	for p, err := range r.List(t.Context(), purchase.StateLost, 0) {
		lost = append(lost, testkit.Must(p, err)(t).ID)
	}
	if len(lost) != 1 || lost[0] != "lost" {
		t.Errorf("lost: got %q, want one", lost)
	}
	testkit.Must(r.Check(t.Context(), "untold"))(t)
	event := r.event(testkit.Must(r.Get(t.Context(), "lost"))(t).Checkout.ID, 2*guide, time.Time{})
	event.Business = frozen.Origin
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	r.want("lost", purchase.StatePlaced, 5*guide)
	r.wantHeard("untold closed", "lost placed")
}

func TestNothingPrivateIsStoredBare(t *testing.T) {
	r := newRig(t)
	co := r.checkout(1)
	co.Payment = &ucp.Payment{Instruments: ucp.Instruments{
		ucp.TokenInstrument(ucptest.HandlerID, "echoed-token"), {ID: "listed-token", HandlerID: "shop_pay", Type: "shop_pay"},
	}}
	testkit.Must(r.Open(t.Context(), r.request("buy-7731", co)))(t)
	testkit.Must(r.Complete(t.Context(), "buy-7731", pay(ucptest.TokenSuccess), ucp.WithBearerToken("buyers-token")))(t)

	for key := range r.store.keys() {
		value := testkit.Must(r.store.Get(t.Context(), key))(t)
		for _, private := range []string{"buyer@example.com", co.ID, "buy-7731", r.budget.ID} {
			if strings.Contains(key+string(value), private) {
				t.Errorf("%s shows %q", key, private)
			}
		}
		opened, _ := keyring(t, 1).Open(value, key)
		if strings.Contains(key, "record") && !bytes.Contains(opened, []byte("buy-7731")) {
			t.Errorf("%s was not opened", key)
		}
		for _, credential := range []string{"echoed-token", "listed-token", "buyers-token", ucptest.TokenSuccess} {
			if bytes.Contains(opened, []byte(credential)) {
				t.Errorf("%s holds the credential %q", key, credential)
			}
		}
	}
}

func TestOnlyWhatHasEndedExpires(t *testing.T) {
	r := newRig(t)
	r.open("open")
	r.handOff("live")
	r.handOff("ended")
	testkit.Must(r.Cancel(t.Context(), "ended"))(t)
	r.store.expire(t)
	r.want("live", purchase.StateHandedOff, guide)
	for _, id := range []string{"open", "ended"} {
		_, err := r.Get(t.Context(), id)
		wantError(t, err, purchase.ErrNotFound)
	}
	if got := len(r.store.keys()); got != 4 {
		t.Errorf("keys left: got %d, want a record, its two names and the budget", got)
	}
}

func TestChecksMoveRecordsToANewKey(t *testing.T) {
	r := newRig(t)
	r.lose("a")
	withKeys := func(seeds ...byte) *purchase.Ledger {
		return r.replica(func(cfg *purchase.Config) { cfg.Keyring = keyring(t, seeds...) })
	}
	_, err := withKeys(2).Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, store.ErrUnsealable, checkout.ErrOutcomeUnknown)

	r.store.makeDue(t)
	testkit.Must(0, withKeys(2, 1).Sweep(t.Context()))(t)
	r.Ledger = withKeys(2)
	r.want("a", purchase.StateLost, guide)
}

func TestQuotedTokenIsNotStored(t *testing.T) {
	r, stub := stubbed(t)
	quoting := stubCheckout("incomplete", `,"payment_data":{"credential":{"token":"tok_4f9a77"}},
		"messages":[{"type":"error","code":"payment_failed","severity":"recoverable","content":"Card tok_4f9a77 was declined on 2026-12-01."}]`)
	stub.Answer(stubCheckout("ready_for_complete", ""), quoting)
	_, err := r.Complete(t.Context(), "a", pay("tok_4f9a77"))
	wantError(t, err, ucp.ErrPaymentDeclined)
	stored := string(testkit.Must(testkit.Must(r.Check(t.Context(), "a"))(t).Checkout.MarshalJSON())(t))
	if strings.Contains(stored, "tok_4f9a77") || !strings.Contains(stored, "was declined on 2026-12-01.") {
		t.Errorf("got %s, want the message without the token", stored)
	}
}

// wantStored checks that the one record, unsealed, has kept something and left a credential out.
func (r *rig) wantStored(kept, credential string) {
	r.t.Helper()
	var record string
	for key := range r.store.keys() {
		if strings.Contains(key, ":record:") {
			sealed := testkit.Must(r.store.Get(r.t.Context(), key))(r.t)
			record = string(testkit.Must(keyring(r.t, 1).Open(sealed, key))(r.t))
		}
	}
	if !strings.Contains(record, kept) || strings.Contains(record, credential) {
		r.t.Errorf("got the record %s, want it with %s and without %s", record, kept, credential)
	}
}

// shopPay pays with an instrument whose id is its token.
func shopPay(token string) checkout.CompleteRequest {
	card := ucp.TokenInstrument("shop_pay", token)
	card.ID, card.Type = token, "shop_pay"
	return checkout.CompleteRequest{Payment: ucp.PayWith(card)}
}

// An action names its instrument by id, which for Shop Pay is the token.
func TestShopPayIDInAnActionIsNotStored(t *testing.T) {
	const token = "shop_tok_4f9a77c1"
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("complete_in_progress", `,
		"payment":{"instruments":[{"id":"`+token+`","handler_id":"shop_pay","type":"shop_pay"}]},
		"actions":{"dev.ucp.common.payment.three_ds_challenge":[{"id":"x","config":{"payment_instrument_id":"`+token+`","url":"https://shop.example/3ds"}}]}`))
	_, err := r.Complete(t.Context(), "a", shopPay(token), quick)
	wantError(t, err, checkout.ErrNeedsBuyer)
	r.wantStored(`{"payment_instrument_id":"[redacted]","url":"https://shop.example/3ds"}`, token)
}

func TestShopPayIDIsNotStoredWhereverAReplyNamesIt(t *testing.T) {
	const token = "shop_tok_4f9a77c1"
	for name, c := range map[string]struct {
		more, kept string
		want       error
	}{
		"in a message's path": {
			`,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable","content":"No","path":"$.payment.instruments[?(@.id=='` + token + `')]"}]`,
			`$.payment.instruments[?(@.id=='[redacted]')]`, checkout.ErrNotPlaced,
		},
		"in an action, with no instrument listed": {
			`,"actions":{"dev.ucp.common.payment.three_ds_challenge":[{"id":"x","config":{"payment_instrument_id":"` + token + `"}}]}`,
			`"payment_instrument_id":"[redacted]"`, checkout.ErrNeedsBuyer,
		},
	} {
		t.Run(name, func(t *testing.T) {
			r, stub := stubbed(t)
			stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("incomplete", c.more))
			_, err := r.Complete(t.Context(), "a", shopPay(token), quick)
			wantError(t, err, c.want)
			r.wantStored(c.kept, token)
		})
	}
}

// openCreated opens purchase "a" with a checkout that a stub creates.
func openCreated(t *testing.T, extra ucp.Extra, reply string) *rig {
	r, stub := newStubRig(t)
	stub.Answer(reply)
	req := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Extra: extra}
	testkit.Must(r.Open(t.Context(), r.request("a", testkit.Must(checkout.NewClient(r.shop).Create(t.Context(), req))(t))))(t)
	return r
}

// The ledger has sent no payment, so only the list tells it that the id is a token.
func TestListedShopPayIDIsNotStoredWhereverItIsRepeated(t *testing.T) {
	const token = "shop_tok_4f9a77c1d2e8"
	const listed = `,"payment":{"instruments":[{"id":"` + token + `","handler_id":"shop_pay","type":"shop_pay"}]},`
	for name, c := range map[string]struct{ more, kept string }{
		"in a message's path": {
			`"messages":[{"type":"warning","code":"card_expiring","content":"Soon","path":"$.payment.instruments[?(@.id=='` + token + `')]"}]`,
			`$.payment.instruments[?(@.id=='[redacted]')]`,
		},
		"in a message's content": {`"messages":[{"type":"info","content":"We chose ` + token + ` for you"}]`, "We chose [redacted] for you"},
		"in a vendor's member":   {`"com.example.default":"` + token + `","com.example.tier":"gold"`, `"com.example.tier":"gold"`},
	} {
		t.Run(name, func(t *testing.T) {
			openCreated(t, nil, stubCheckout("ready_for_complete", listed+c.more)).wantStored(c.kept, token)
		})
	}
}

func TestCredentialInAVendorsMemberIsNotStored(t *testing.T) {
	const token = "gift_4f9a77c1d2e8"
	const card = `{"label":"Birthday","credential":{"type":"token","token":"` + token + `"}}`
	const member = `"com.example.gift_card":` + card
	for name, c := range map[string]struct {
		sent  ucp.Extra
		reply string
	}{
		"of the request": {sent: ucp.Extra{"com.example.gift_card": json.RawMessage(card)}, reply: stubCheckout("ready_for_complete", ","+member)},
		"of a line item": {reply: strings.Replace(stubCheckout("ready_for_complete", ""), `"quantity"`, member+`,"quantity"`, 1)},
		"of the buyer":   {reply: stubCheckout("ready_for_complete", `,"buyer":{`+member+`}`)},
	} {
		t.Run(name, func(t *testing.T) {
			openCreated(t, c.sent, c.reply).wantStored(`"label":"Birthday"`, token)
		})
	}
}

// checkElsewhere pays with a token, and has a replica that never had it read a reply.
func checkElsewhere(t *testing.T, token, reply string) *rig {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("complete_in_progress", ""))
	_, err := r.Complete(t.Context(), "a", pay(token), quick)
	wantError(t, err, checkout.ErrPending)
	stub.Answer(reply)
	testkit.Must(r.replica(connectingTo(stub)).Check(t.Context(), "a"))(t)
	return r
}

func TestSentTokenIsStoredOnlyIfALinkOrAnOrderNeedsIt(t *testing.T) {
	const token = "tok_4f9a77c1d2e8"
	titled := func(status, more string) string {
		return strings.Replace(stubCheckout(status, more), `"price"`, `"title":"Paid by `+token+`","price"`, 1)
	}
	t.Run("a title", func(t *testing.T) {
		r := checkElsewhere(t, token, titled("completed", `,"order":{"id":"o"}`))
		r.wantStored(`"title":"Paid by [redacted]"`, token)
	})
	t.Run("a link beside a title", func(t *testing.T) {
		const link = `"continue_url":"https://shop.example/pay/` + token + `"`
		r := checkElsewhere(t, token, titled("requires_escalation", ","+link))
		r.wantStored(link, "Paid by "+token)
	})
	t.Run("an order's id", func(t *testing.T) {
		const id = "gid://shop/Order/" + token
		r := checkElsewhere(t, token, stubCheckout("completed", `,"order":{"id":"`+id+`"}`))
		if got := r.want("a", purchase.StatePlaced, guide).Checkout.Order.ID; got != id {
			t.Errorf("got the order %q, want %q", got, id)
		}
	})
}

func TestCredentialEchoedUnderPaymentIsNotStored(t *testing.T) {
	const token = "tok_4f9a77c1"
	const credential = `"credential":{"type":"token","token":"` + token + `"}`
	for name, echo := range map[string]string{
		"bare":            credential,
		"in payment_data": `"payment_data":{"id":"i","handler_id":"h","type":"card",` + credential + `}`,
	} {
		t.Run(name, func(t *testing.T) {
			r, stub := stubbed(t)
			stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("completed", `,"order":{"id":"o"},"payment":{"receipt":"r1",`+echo+`}`))
			testkit.Must(r.Complete(t.Context(), "a", pay(token)))(t)
			r.wantStored(`"payment":{"receipt":"r1"}`, token)
		})
	}
}

func TestSentTokenIsRedactedWhateverSurroundsIt(t *testing.T) {
	const token = "tok_4f9a77c1d2e3"
	for name, c := range map[string]struct{ before, token string }{
		"after an escape":      {`Paid with:\n`, token},
		"in text like a link":  {"http 200 from the gateway for ", token},
		"joined to a prefix":   {"receipt-", token},
		"made of digits alone": {"Paid with ", "9413948780281111"},
	} {
		t.Run(name, func(t *testing.T) {
			r, stub := stubbed(t)
			stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("completed", `,"order":{"id":"o"},"com.example.receipt":"`+c.before+c.token+`"`))
			testkit.Must(r.Complete(t.Context(), "a", pay(c.token)))(t)
			r.wantStored(`[redacted]"`, c.token)
		})
	}
}

func TestTokenEchoedAsANumberIsNotStored(t *testing.T) {
	const token = "9413948780281111"
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("completed", `,"order":{"id":"o"},"com.example.ref":`+token))
	testkit.Must(r.Complete(t.Context(), "a", pay(token)))(t)
	r.wantStored("com.example.ref", token)
}

func TestTokenThatEndsInTheCheckoutsIDIsNotStored(t *testing.T) {
	const id = "chk_01HZX4K7Q9MB"
	const token = "tok_9f8e7d6c5b4a39281706_" + id
	r, stub := stubbedAs(t, id)
	stub.Answer(stubCheckoutAs(id, "ready_for_complete", ""), stubCheckoutAs(id, "completed", `,"order":{"id":"o"},"psp_reference":"`+token+`"`))
	testkit.Must(r.Complete(t.Context(), "a", pay(token)))(t)
	r.wantStored(`"psp_reference":"[redacted]"`, token)
}

func TestCheckoutsIDIsKeptThoughItEndsLikeANumericToken(t *testing.T) {
	const id, token = "7000000000014242", "5300111122224242"
	r, stub := stubbedAs(t, id)
	stub.Answer(stubCheckoutAs(id, "ready_for_complete", ""), stubCheckoutAs(id, "complete_in_progress", ""))
	_, err := r.Complete(t.Context(), "a", pay(token), quick)
	wantError(t, err, checkout.ErrPending)
	if got := r.want("a", purchase.StateUnsettled, guide).Checkout.ID; got != id {
		t.Errorf("got the checkout %q, want %q", got, id)
	}
}

// The checkout's expiry moves into the hour in which the credential expires.
func TestCredentialsExpiryIsNotTakenForAToken(t *testing.T) {
	r := newRig(t)
	r.open("a")
	hour := time.Now().UTC().Add(8 * time.Hour).Truncate(time.Hour)
	want := hour.Add(40 * time.Minute)
	card := pay(ucptest.TokenDecline)
	card.Payment.Instruments[0].Credential.Extra = ucp.Extra{"expiry": testkit.Must(json.Marshal(hour.Add(10 * time.Minute)))(t)}
	_, err := r.replica(r.editing(func(co map[string]any) { co["expires_at"] = want })).Complete(t.Context(), "a", card)
	wantError(t, err, ucp.ErrPaymentDeclined)
	if got := r.want("a", purchase.StateOpen, 0).Checkout.ExpiresAt; !got.Equal(want) {
		t.Errorf("ExpiresAt: got %v, want %v", got, want)
	}
}

// A card is declined, and the buyer then has the goods sent to its billing address.
func TestBillingAddressIsNotTakenForAToken(t *testing.T) {
	r := newRig(t)
	r.budget.Limit = usd(900_00)
	client, home := checkout.NewClient(r.shop), testkit.Address()
	home.StreetAddress, home.PhoneNumber = "2-11-13-1204 Meguro", "+442079460958"
	co := testkit.Must(client.Create(t.Context(), checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	}))(t)
	openShippingTo := func(id string, to ucp.Address) *purchase.Purchase {
		req := co.Request()
		req.Fulfillment = ucp.ShipTo(to)
		co = testkit.Must(client.Update(t.Context(), co.ID, req))(t)
		co = testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{Address: &to}))(t).Checkout
		return testkit.Must(r.Open(t.Context(), r.request(id, co)))(t)
	}
	openShippingTo("a", testkit.Address())
	card := pay(ucptest.TokenDecline)
	card.Payment.Instruments[0].BillingAddress = &home
	_, err := r.Complete(t.Context(), "a", card)
	wantError(t, err, ucp.ErrPaymentDeclined)

	got := openShippingTo("b", home).Reviewed.Terms().Deliveries[0].Destination.Address
	if got.StreetAddress != home.StreetAddress || got.PhoneNumber != home.PhoneNumber {
		t.Errorf("the reviewed address: got %q and %q, want %q and %q", got.StreetAddress, got.PhoneNumber, home.StreetAddress, home.PhoneNumber)
	}
	testkit.Must(r.Complete(t.Context(), "b", pay(ucptest.TokenSuccess)))(t)
}

const bearerToken = "at_9f8e7d6c5b4a39281706"

func TestBearerTokenThatACheckoutQuotesIsNotStored(t *testing.T) {
	r, stub := handedOffAtStub(t)
	stub.Answer(stubCheckout("ready_for_complete",
		`,"messages":[{"type":"warning","code":"identity_optional","content":"Access `+bearerToken+` has expired."}]`))
	testkit.Must(r.Check(t.Context(), "a", ucp.WithBearerToken(bearerToken)))(t)
	r.wantStored("has expired.", bearerToken)
}

func TestBearerTokenThatAnOrderQuotesIsNotStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := placedWithoutTotal(t, func(*http.Request) (*http.Response, error) {
			return jsonReply(http.StatusOK, `{"id":"o","checkout_id":"c","currency":"USD",
				"totals":[{"type":"subtotal","amount":540},{"type":"total","amount":540,"charged_with":"`+bearerToken+`"}]}`), nil
		})
		testkit.Must(r.Check(t.Context(), "a", ucp.WithBearerToken(bearerToken)))(t)
		r.wantStored("charged_with", bearerToken)
	})
}

func TestBearerTokenThatTheReviewedCheckoutQuotesIsNotStored(t *testing.T) {
	r, stub := newStubRig(t)
	stub.Answer(stubCheckout("ready_for_complete",
		`,"continue_url":"https://shop.example/pay","com.example.session":{"access_token":"`+bearerToken+`"}`))
	bearer := ucp.WithBearerToken(bearerToken)
	co := testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), "c", bearer))(t)
	testkit.Must(r.Open(t.Context(), r.request("a", co), bearer))(t)
	testkit.Must(r.HandOff(t.Context(), "a", bearer))(t)
	r.wantStored("com.example.session", bearerToken)
}

func TestConnectionsCredentialThatACheckoutQuotesIsNotStored(t *testing.T) {
	const merchant = "merchant_1234567890"
	quoting := func(*http.Request) (*http.Response, error) {
		return jsonReply(http.StatusOK, stubCheckout("ready_for_complete",
			`,"continue_url":"https://shop.example/pay","com.example.session":{"of":"`+merchant+`","with":"`+bearerToken+`"}`)), nil
	}
	for name, credential := range map[string]negotiate.ConnectOption{
		"bearer token": negotiate.WithBearerToken(bearerToken),
		"token source": negotiate.WithTokenSource(oauth2.StaticTokenSource(&oauth2.Token{AccessToken: bearerToken})),
		"API key":      negotiate.WithAPIKey(bearerToken),
	} {
		t.Run(name, func(t *testing.T) {
			r := openInMemory(t, quoting, func(r *rig, _ *purchase.Config) {
				r.shop = connectInMemory(t, "shop.example", quoting, credential, negotiate.WithHeader("X-Merchant-Id", merchant))
			})
			testkit.Must(r.HandOff(t.Context(), "a"))(t)
			r.wantStored(merchant, bearerToken)
		})
	}
}
