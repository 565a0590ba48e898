package checkout_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

const august, april = ucp.Version20260825, ucp.Version20260408

// mugs is a checkout of one line, with more members.
func mugs(more string) string {
	return `{"ucp":{"version":"2026-08-25"},"id":"c","status":"incomplete","currency":"USD",
		"line_items":[{"id":"l","item":{"id":"mug","price":500},"quantity":1}]` + more + `}`
}

func wantText(t *testing.T, what, text, part string, want bool) {
	t.Helper()
	if strings.Contains(text, part) != want {
		t.Errorf("%s has %s is %t, want %t:\n%s", what, part, !want, want, text)
	}
}

func TestUpdateResendsCodesAndAddress(t *testing.T) {
	for name, echo := range map[string]string{
		"nothing":       ``,
		"empty objects": `,"discounts":{},"fulfillment":{}`,
		"a bare method": `,"fulfillment":{"methods":[{"id":"m","type":"shipping"}]}`,
	} {
		shop := testkit.NewStub(t, april, ucp.CapabilityDiscount, ucp.CapabilityFulfillment)
		shop.Answer(mugs(echo))
		client := checkout.NewClient(shop.Business)
		co := testkit.Must(client.Create(t.Context(), checkout.Request{
			LineItems: lines("mug"), Discounts: ucp.DiscountCodes("TEN"), Fulfillment: ucp.ShipTo(testkit.Address()),
		}))(t)
		co = testkit.Must(client.Refresh(t.Context(), stored(t, co)))(t)
		testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{Buyer: buyer()}))(t)
		update := shop.Requests()[2]
		wantText(t, "the update after "+name, update, `"codes":["TEN"]`, true)
		wantText(t, "the update after "+name, update, testkit.Address().StreetAddress, true)
	}
}

func TestAddressListedUnderAnotherID(t *testing.T) {
	shop := testkit.NewStub(t, april, ucp.CapabilityFulfillment)
	listing := func(selected string) string {
		return mugs(`,"fulfillment":{"methods":[{"id":"m","type":"shipping","selected_destination_id":"` + selected + `","destinations":[
			{"id":"flat_2","street_address":"1 Example Street","extended_address":"Flat 2"},{"id":"saved","street_address":"1 EXAMPLE STREET"}]}]}`)
	}
	shop.Answer(listing("home"), listing("saved"))
	co := testkit.Must(checkout.NewClient(shop.Business).Create(t.Context(), checkout.Request{
		LineItems: lines("mug"), Fulfillment: &ucp.Fulfillment{Methods: []ucp.FulfillmentMethod{{
			Type: ucp.MethodShipping, SelectedDestinationID: "home", Destinations: []ucp.Destination{{ID: "home", Address: testkit.Address()}},
		}}},
	}))(t)
	wantCount(t, "requests", len(shop.Requests()), 2)
	wantText(t, "the last request", shop.Requests()[1], `"selected_destination_id":"saved"`, true)
	if _, ok := co.Fulfillment.Methods[0].SelectedDestination(); !ok {
		t.Error("no listed destination is selected")
	}
}

func TestDestinationIDsDifferBetweenCheckouts(t *testing.T) {
	shop := testkit.NewStub(t, august, ucp.CapabilityFulfillment)
	shop.Answer(mugs(""))
	for _, key := range []string{"one", "two", "one"} {
		req := checkout.Request{LineItems: lines("mug"), Fulfillment: ucp.ShipTo(testkit.Address())}
		testkit.Must(checkout.NewClient(shop.Business).Create(t.Context(), req, ucp.WithIdempotencyKey(key)))(t)
	}
	sent := shop.Requests()
	if sent[0] == sent[1] {
		t.Errorf("two checkouts got the same destination: %s", sent[0])
	}
	if sent[2] != sent[0] {
		t.Errorf("a repeat is\n%s\nwant\n%s", sent[2], sent[0])
	}
}

func TestRenamedItemIsNoDeviation(t *testing.T) {
	shop := testkit.NewStub(t, august)
	shop.Answer(mugs(""))
	client := checkout.NewClient(shop.Business)
	co := testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: lines("10")}))(t)
	if got := testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{}))(t).Deviations; got != nil {
		t.Errorf("got the deviations %v, want none", got)
	}
}

func TestConsentAnswersOnlyWhatWasAsked(t *testing.T) {
	shop := testkit.NewStub(t, august, ucp.CapabilityBuyerConsent)
	shop.Answer(mugs(`,"buyer":{"consent":{"dev.ucp.consent.marketing":{"granted":true,"source":"platform"}}}`))
	client := checkout.NewClient(shop.Business)
	co := testkit.Must(client.Get(t.Context(), "c"))(t)
	if req := co.Request(); req.Buyer.Consent.Choose(ucp.ConsentAnalytics, true) {
		t.Error("Choose took a purpose that was not asked about")
	}

	byHand := checkout.Request{LineItems: lines("mug"), Buyer: &ucp.Buyer{}}
	byHand.Buyer.Consent.Choose(ucp.ConsentAnalytics, true)
	byHand.Buyer.Consent.Choose(ucp.ConsentMarketing, false)
	updated := testkit.Must(client.Update(t.Context(), "c", byHand))(t)
	update := shop.Requests()[2]
	wantText(t, "the update", update, ucp.ConsentAnalytics, false)
	wantText(t, "the update", update, `marketing":{"granted":false`, true)
	wantText(t, "the warnings", fmt.Sprint(updated.Response.Warnings), ucp.ConsentAnalytics, true)
}

func TestLoyaltyClaimInJanuary(t *testing.T) {
	for _, v := range []ucp.Version{ucp.Version20260111, ucp.Version20260123} {
		shop := testkit.NewStub(t, v, ucp.CapabilityLoyalty)
		shop.Answer(mugs(""))
		req := checkout.Request{LineItems: lines("mug"), Context: &ucp.Context{Eligibility: []string{"com.example.club"}}}
		testkit.Must(checkout.NewClient(shop.Business).Create(t.Context(), req))(t)
		wantText(t, "the request in "+string(v), shop.Requests()[0], "com.example.club", true)
	}
}

func TestAffiliateProposalHasItsOwnVersion(t *testing.T) {
	for v, want := range map[ucp.Version]bool{april: true, august: false} { // August forbids mixing versions
		shop := testkit.NewStub(t, v, ucp.CapabilityAffiliateAttribution+` "version":"2026-01-11"`)
		if got := shop.Supports(ucp.CapabilityAffiliateAttribution); got != want {
			t.Errorf("%s: negotiated is %t, want %t", v, got, want)
		}
	}
}

func nextRequest(t *testing.T, co *checkout.Checkout) string {
	t.Helper()
	return string(testkit.Must(json.Marshal(co.Request()))(t))
}

func TestWhatTheBuyerRemovedStaysRemoved(t *testing.T) {
	shop := testkit.NewStub(t, august, ucp.CapabilityDiscount)
	shop.Answer(mugs(`,"buyer":{"phone_number":"+14155550100"},"discounts":{"applied":[{"code":"ten","amount":50}]}`), mugs(""))
	client := checkout.NewClient(shop.Business)
	co := testkit.Must(client.Create(t.Context(), checkout.Request{
		LineItems: lines("mug"), Discounts: ucp.DiscountCodes("TEN", "UNSEEN"), Buyer: &ucp.Buyer{FirstName: "Ada", PhoneNumber: "+14155550100"},
	}))(t)
	next := nextRequest(t, testkit.Must(client.Refresh(t.Context(), co))(t))
	wantText(t, "the next request", next, `"codes":["UNSEEN"]`, true)
	wantText(t, "the next request", next, `"buyer":{"first_name":"Ada"}`, true)
}

func TestUnknownMembersAreResentAtEveryLevel(t *testing.T) {
	shop := testkit.NewStub(t, august, ucp.CapabilityDiscount, ucp.CapabilityFulfillment)
	shop.Answer(mugs(`,"discounts":{"codes":["TEN"]},"payment":{"instruments":[{"id":"i","handler_id":"h","type":"card"}]}` +
		methods(`{"id":"1","type":"shipping","selected_destination_id":"d","destinations":[{"id":"d"}],"groups":[{"id":"g"}]}`)))
	client := checkout.NewClient(shop.Business)
	req := testkit.Must(client.Get(t.Context(), "c"))(t).Request()
	method := &req.Fulfillment.Methods[0]
	levels := map[string]*ucp.Extra{
		"line": &req.LineItems[0].Extra, "item": &req.LineItems[0].Item.Extra, "discounts": &req.Discounts.Extra,
		"fulfillment": &req.Fulfillment.Extra, "method": &method.Extra, "destination": &method.Destinations[0].Extra, "group": &method.Groups[0].Extra,
		"payment": &req.Payment.Extra, "instrument": &req.Payment.Instruments[0].Extra,
	}
	for name, extra := range levels {
		testkit.Must(0, extra.Set("com.example."+name, 1))(t)
	}
	co := testkit.Must(client.Update(t.Context(), "c", req))(t)
	for name := range levels {
		member := `"com.example.` + name + `":1`
		wantText(t, "the next request", nextRequest(t, co), member, true)
		wantText(t, "a stored checkout's request", nextRequest(t, stored(t, co)), member, name != "payment" && name != "instrument")
	}
}

func TestConvertedLinesKeepTheirOwnMembers(t *testing.T) {
	twoMugs := func(first, second string) string {
		return fmt.Sprintf(`{"id":"c","status":"incomplete","line_items":[
			{"id":%q,"item":{"id":"mug"},"quantity":1},{"id":%q,"item":{"id":"mug"},"quantity":1}]}`, first, second)
	}
	shop := testkit.NewStub(t, august, ucp.CapabilityCart)
	shop.Answer(twoMugs("2", "3"), twoMugs("1", "2"))
	engraved := lines("mug", "mug")
	engraved[0].Extra, engraved[1].Extra = ucp.Extra{"engraving": []byte(`"A"`)}, ucp.Extra{"engraving": []byte(`"B"`)}
	from := testkit.Must(cart.NewClient(shop.Business).Create(t.Context(), cart.Request{LineItems: engraved}))(t)
	co := testkit.Must(checkout.NewClient(shop.Business).CreateFromCart(t.Context(), from))(t)
	wantText(t, "the next request", nextRequest(t, co), `"engraving":"A"},{"id":"2","item":{"id":"mug"},"quantity":1,"engraving":"B"}`, true)
}

func TestSoundPartsOfAMalformedMemberAreResent(t *testing.T) {
	co := testkit.Must(read(t, mugs(`,"buyer":{"first_name":"Ada","email":[]},"context":{"language":"en","eligibility":7},
		"signals":{"dev.ucp.user_agent":"a","dev.ucp.buyer_ip":{}},"attribution":{"source":"s","medium":[]}`)))(t)
	wantText(t, "the next request", nextRequest(t, stored(t, co)),
		`"buyer":{"first_name":"Ada"},"context":{"language":"en"},"signals":{"dev.ucp.user_agent":"a"},"attribution":{"source":"s"}`, true)
}
