package purchase_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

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

func TestTokensAsMembersNamesLeaveTheRecordReadable(t *testing.T) {
	r, stub := stubbed(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("completed",
		`,"order":{"id":"o"},"com.example.log":{"auth-`+bearerToken+`":1,"capture-`+bearerToken+`":2,"[redacted] 1":3}`))
	testkit.Must(r.Complete(t.Context(), "a", pay(bearerToken)))(t)
	r.want("a", purchase.StatePlaced, guide)
	r.wantStored("com.example.log", bearerToken)
}

func TestRepeatOfAMemberThatIsLeftOutIsNotStored(t *testing.T) {
	for name, member := range map[string]string{
		"mandate":             `"ap2":{"checkout_mandate":"` + bearerToken + `"}`,
		"payment_data":        `"payment_data":{"id":"i","credential":{"token":"` + bearerToken + `"}}`,
		"vendor's credential": `"com.example.wallet":{"credential":{"token":"` + bearerToken + `"}}`,
		"cryptogram":          `"payment":{"instruments":[{"id":"i","handler_id":"h","type":"card","credential":{"type":"card","cryptogram":"` + bearerToken + `"}}]}`,
		"bare credential":     `"credential":"` + bearerToken + `"`,
	} {
		t.Run(name, func(t *testing.T) {
			r, stub := handedOffAtStub(t)
			stub.Answer(stubCheckout("completed", `,"order":{"id":"o"},`+member+`,"com.example.receipt":"paid with `+bearerToken+`"`))
			testkit.Must(r.Check(t.Context(), "a"))(t)
			r.wantStored("paid with", bearerToken)
		})
	}
}

func TestOnlyOurOwnJWTIsRedacted(t *testing.T) {
	const header, claims = "eyJhbGciOiJIUzI1NiIsInR5cCI6IkpXVCJ9.", "eyJpc3MiOiJodHRwczovL3Nob3AuZXhhbXBsZSJ9."
	const ours, theirs = header + claims + "b3VyIHNpZ25hdHVyZSAx", header + claims + "dGhlIHNob3AncyBvd24y"
	r, stub := handedOffAtStub(t)
	stub.Answer(stubCheckout("ready_for_complete", `,"com.example.session":{"for":"`+ours+`","client_token":"`+theirs+`"}`))
	testkit.Must(r.Check(t.Context(), "a", ucp.WithBearerToken(ours)))(t)
	r.wantStored(`{"for":"[redacted]","client_token":"`+theirs+`"}`, ours)
}

func TestDottedTokenWithNoDigitInItsSignatureIsNotStored(t *testing.T) {
	const token = "eyJ1c2VyIjoxMjM0NTY3OH0.Z2VkYw.abcdefghijklmnopqrstuvwxyzA"
	r, stub := handedOffAtStub(t)
	stub.Answer(stubCheckout("ready_for_complete", `,"com.example.session":"`+token+`"`))
	testkit.Must(r.Check(t.Context(), "a", ucp.WithBearerToken(token)))(t)
	r.wantStored("com.example.session", token)
}
