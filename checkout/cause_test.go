package checkout_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

func wantCause(t *testing.T, err error, party ucp.Party, text string) {
	t.Helper()
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		t.Fatalf("got %v, want a *ucp.Error", err)
	}
	if e.Party != party {
		t.Errorf("got the party %s, want %s: %v", e.Party, party, err)
	}
	if !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want it to say %q", err, text)
	}
}

func toolError(code string) canned {
	return rpc(fmt.Sprintf(`"result":{"isError":true,"structuredContent":{"ucp":{"status":"error"},"messages":[{"type":"error","code":%q,"content":"Sorry."}]}}`, code))
}

func completeWith(t *testing.T, transport ucp.Transport, reply canned) error {
	t.Helper()
	client, _ := scripted(t, transport, reply)
	_, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"), checkout.WithoutRecheck())
	return err
}

const (
	passwordPage = `<html><title>Mugs</title><form><input type="hidden" value="storefront_password"></form>`
	botPage      = `<!doctype html><title>Just a moment...</title>`
)

func TestCauseOfAFailedCreate(t *testing.T) {
	for name, c := range map[string]struct {
		status     int
		body, text string
		party      ucp.Party
		kind       error
	}{
		"frozen":            {402, `{"errors":"Unavailable Shop"}`, "frozen", ucp.PartyBusiness, ucp.ErrUnavailable},
		"bare 402":          {402, ``, "no payment was offered", ucp.PartyBusiness, ucp.ErrUnavailable},
		"402 with a code":   {402, `{"code":"out_of_stock"}`, "out_of_stock", ucp.PartyCaller, ucp.ErrOutOfStock},
		"password, 200":     {200, passwordPage, "password page", ucp.PartyBusiness, ucp.ErrInvalidResponse},
		"password, 401":     {401, passwordPage, "password page", ucp.PartyBusiness, ucp.ErrUnauthorized},
		"bot check":         {403, botPage, "check for bots", ucp.PartyBusiness, ucp.ErrForbidden},
		"CAPTCHA as a 405":  {405, botPage, "check for bots", ucp.PartyBusiness, ucp.ErrUnavailable},
		"web server's 403":  {403, `<title>No &amp; never</title><input type="password">`, `: an HTML page titled "No & never"`, ucp.PartyBusiness, ucp.ErrForbidden},
		"no route":          {404, `{"detail":"Not Found"}`, "endpoint in the profile", ucp.PartyBusinessProfile, ucp.ErrUnsupported},
		"no such item":      {404, `{"detail":"Product mug not found"}`, "Product mug", ucp.PartyCaller, ucp.ErrNotFound},
		"404 in UCP's form": {404, `{"messages":[{"type":"error","code":"no_such_sku","content":"Not found."}]}`, "no_such_sku", ucp.PartyCaller, ucp.ErrNotFound},
		"password by title": {401, `<title>Mugs &ndash; Password Protected</title>`, "password page", ucp.PartyBusiness, ucp.ErrUnauthorized},
		"template":          {400, `{"message":"%1 is over %2.","parameters":["qty",5]}`, "qty is over 5.", ucp.PartyCaller, ucp.ErrInvalidRequest},
	} {
		for _, transport := range []ucp.Transport{ucp.TransportREST, ucp.TransportMCP} {
			t.Run(name+" over "+string(transport), func(t *testing.T) {
				client, _ := scripted(t, transport, canned{status: c.status, body: c.body})
				_, err := client.Create(t.Context(), checkout.Request{LineItems: lines("mug")})
				wantCause(t, err, c.party, c.text)
				if !errors.Is(err, c.kind) {
					t.Errorf("got %v, want it to match %q", err, c.kind)
				}
				if errors.Is(err, ucp.ErrPaymentDeclined) {
					t.Errorf("got %v as a decline, want none", err)
				}
			})
		}
	}
}

func TestMentionOfAPasswordIsNoPasswordPage(t *testing.T) {
	for _, title := range []string{"Database error: wrong password for root", "Reset your password", "New mugs are coming soon"} {
		client, _ := scripted(t, ucp.TransportREST, canned{status: 500, body: "<title>" + title + "</title>"})
		_, err := client.Get(t.Context(), "c")
		wantText(t, "the error", fmt.Sprint(err), "password page", false)
	}
}

func TestStandInForTheAgentCard(t *testing.T) {
	for _, c := range []struct {
		status     int
		page, text string
		kind       error
	}{
		{200, passwordPage, "password page", ucp.ErrInvalidProfile},
		{403, botPage, "check for bots", ucp.ErrForbidden},
		{503, botPage, "check for bots", ucp.ErrUnavailable},
		{402, "{}", "frozen", ucp.ErrUnavailable},
	} {
		client := (&scriptedAgent{card: c.page, status: c.status}).connect(t, a2aOrigin, a2aProfile)
		_, err := a2aComplete(t, client, pay("t"))
		wantCause(t, err, ucp.PartyBusiness, c.text)
		wantOutcome(t, err, checkout.ErrNotPlaced, c.kind)
	}
}

func TestPlain404IsAboutTheCheckoutOnlyOverREST(t *testing.T) {
	for transport, want := range map[ucp.Transport]bool{ucp.TransportREST: true, ucp.TransportMCP: false} {
		client, _ := scripted(t, transport, canned{status: 404, body: "404 page not found"})
		_, err := client.Get(t.Context(), "c")
		if got := errors.Is(err, ucp.ErrNotFound); got != want {
			t.Errorf("%s: %v: matches ErrNotFound: got %t, want %t", transport, err, got, want)
		}
	}
}

func TestShopifysCodesMatchButSettleNoCompletion(t *testing.T) {
	for code, kind := range map[string]error{
		"cart_not_found": ucp.ErrNotFound, "checkout_not_found": ucp.ErrNotFound, "order_not_found": ucp.ErrNotFound,
		"invalid_cart_id": ucp.ErrInvalidRequest, "invalid_checkout_id": ucp.ErrInvalidRequest, "invalid_order_id": ucp.ErrInvalidRequest,
		"orders_not_allowed": ucp.ErrForbidden, "profile_too_large": ucp.ErrInvalidProfile,
	} {
		t.Run(code, func(t *testing.T) {
			client, _ := scripted(t, ucp.TransportMCP, toolError(code))
			if _, err := client.Get(t.Context(), "c"); !errors.Is(err, kind) {
				t.Errorf("got %v, want it to match %q", err, kind)
			}
			wantOutcome(t, completeWith(t, ucp.TransportMCP, toolError(code)), checkout.ErrOutcomeUnknown)
		})
	}
}

func TestWhoAnsweredChangesNoOutcome(t *testing.T) {
	unknown, notPlaced := checkout.ErrOutcomeUnknown, checkout.ErrNotPlaced
	for status, want := range map[int]error{200: unknown, 202: unknown, 408: unknown, 409: unknown, 503: unknown, 402: notPlaced, 403: notPlaced, 430: notPlaced} {
		for _, page := range []string{passwordPage, botPage, `<title>This store is unavailable</title>`} {
			for _, transport := range []ucp.Transport{ucp.TransportREST, ucp.TransportMCP} {
				err := completeWith(t, transport, canned{status: status, body: page})
				wantOutcome(t, err, want)
				if errors.Is(err, ucp.ErrPaymentDeclined) {
					t.Errorf("got %v as a decline, want none", err)
				}
			}
		}
	}
	wantOutcome(t, completeWith(t, ucp.TransportREST, canned{status: 402}), notPlaced, ucp.ErrPaymentDeclined)
}

func TestShopPayIDStaysOutOfErrors(t *testing.T) {
	const id = "shop_7f3a9c"
	shop := testkit.Answering(t, 400, `{"message":"%id has expired","parameters":{"id":"`+id+`"}}`)
	payment := ucp.PayWith(ucp.Instrument{ID: id, HandlerID: "h", Type: "shop_pay"})
	_, err := checkout.NewClient(shop).Create(t.Context(), checkout.Request{LineItems: lines("mug"), Payment: &payment})
	wantCause(t, err, ucp.PartyCaller, ": [redacted] has expired")
}
