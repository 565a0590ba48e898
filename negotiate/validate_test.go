package negotiate_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A schemaWorld is every host, in memory: August businesses with gift wrap and
// a ribbon for it, and the hosts of their schemas.
type schemaWorld struct {
	mu            sync.Mutex
	wrap          string // gift wrap's schema; if empty, its host never answers
	reply         string
	status        int
	fetches, sent int
	// These are how long a schema and a call take.
	delay, callDelay time.Duration
}

const schemaWorldCheckout = `{"ucp": {"version": "2026-08-25"%s}, "id": "c1", "status": "incomplete", "currency": "USD", "line_items": [], "totals": []%s}`

func schemaWorldCapabilities() ucp.Capabilities {
	caps := giftWrapCapability("2026-08-01")
	caps["com.example.ribbon"] = []ucp.Capability{{
		Version: "2026-08-01", Spec: "https://example.com/ribbon", Schema: "https://example.com/ribbon.json", Extends: ucp.Parents{giftWrap},
	}}
	return caps
}

func (w *schemaWorld) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Host == "example.com" {
		time.Sleep(w.delay)
	} else {
		time.Sleep(w.callDelay)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	out := httptest.NewRecorder()
	out.Header().Set("Content-Type", "application/json")
	switch {
	case r.URL.Path == "/.well-known/ucp":
		caps := schemaWorldCapabilities()
		caps[ucp.CapabilityCheckout] = []ucp.Capability{{Version: ucp.Version20260825}}
		_ = json.NewEncoder(out).Encode(ucp.Profile{UCP: ucp.Metadata{Version: ucp.Version20260825, Capabilities: caps, Services: ucp.Services{
			ucp.ServiceShopping: {{Version: ucp.Version20260825, Transport: ucp.TransportREST, Endpoint: "https://" + r.URL.Host}},
		}}})
	case r.URL.Path == "/ribbon.json":
		w.fetches++
		fmt.Fprint(out, `{"$defs": {"com.example.gift_wrap": {"properties": {"ribbon": {"type": "boolean"}}}}}`)
	case r.URL.Host == "example.com":
		if w.fetches++; w.wrap == "" {
			w.mu.Unlock()
			defer w.mu.Lock()
			<-r.Context().Done()
			return nil, r.Context().Err()
		}
		fmt.Fprint(out, w.wrap)
	default:
		w.sent++
		out.WriteHeader(max(w.status, http.StatusOK))
		fmt.Fprint(out, w.reply)
	}
	return out.Result(), nil
}

func (w *schemaWorld) platform(t *testing.T, cfg negotiate.Config) *negotiate.Platform {
	w.reply = fmt.Sprintf(schemaWorldCheckout, "", "")
	cfg.Capabilities, cfg.SchemaMirror = schemaWorldCapabilities(), ucptest.SchemaMirror()
	cfg.Network.WrapTransport = func(http.RoundTripper) http.RoundTripper { return w }
	return offlinePlatform(t, cfg)
}

func (w *schemaWorld) connect(t *testing.T, cfg negotiate.Config) *negotiate.Business {
	return testkit.Must(w.platform(t, cfg).Connect(t.Context(), "https://shop.example"))(t)
}

// writeCheckout creates a checkout, or with an id updates it.
func writeCheckout(ctx context.Context, shop *negotiate.Business, id, members string) (*ucp.Response, error) {
	op := ucp.Operation{Capability: ucp.CapabilityCheckout, Name: "create_checkout", Method: http.MethodPost, Path: "/checkout-sessions", Writes: true}
	if id != "" {
		op.Name, op.Method, op.Path = "update_checkout", http.MethodPut, op.Path+"/{id}"
	}
	return shop.Call(ctx, op, id, json.RawMessage(`{"line_items": []`+members+`}`))
}

func warningLines(warnings []ucp.Warning) (list []string) {
	for _, w := range warnings {
		list = append(list, w.String())
	}
	return list
}

func TestValidationWarnsByDefault(t *testing.T) {
	var log bytes.Buffer
	w := &schemaWorld{wrap: giftWrapSchema}
	shop := w.connect(t, negotiate.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	if err := shop.Schemas().Load(t.Context()); err != nil {
		t.Fatal(err)
	}
	w.reply = fmt.Sprintf(schemaWorldCheckout, "", `, "ribbon": "red"`)
	resp := testkit.Must(writeCheckout(t.Context(), shop, "", `, "gift_wrap": {"note": "a private message"}`))(t)
	if diff := cmp.Diff([]string{
		"schema_violation: $.gift_wrap.note: in the request, it must have at most 10 characters (maxLength)",
		"schema_violation: $.ribbon: in the response, it is string, want boolean (type)",
	}, warningLines(resp.Warnings)); diff != "" {
		t.Error(diff)
	}
	w.status, w.reply = http.StatusBadRequest, `{}`
	if _, err := writeCheckout(t.Context(), shop, "", `, "buyer": 1`); err == nil || !strings.Contains(log.String(), "path=$.buyer") {
		t.Errorf("a failed call's violation was not logged: %v\n%s", err, &log)
	}
}

func TestValidationStrict(t *testing.T) {
	w := &schemaWorld{wrap: giftWrapSchema}
	shop := w.connect(t, negotiate.Config{Validation: negotiate.ValidateStrict})
	_, err := writeCheckout(t.Context(), shop, "", `, "gift_wrap": {"note": "a private message"}`)
	found, ok := errors.AsType[*ucp.ViolationError](err)
	if !ok || !errors.Is(err, ucp.ErrSchemaViolation) || !errors.Is(err, ucp.ErrInvalidRequest) || w.sent != 0 || strings.Contains(err.Error(), "private") {
		t.Fatalf("a bad request: %v, %d sent", err, w.sent)
	}
	if diff := cmp.Diff([]string{"$.gift_wrap.note maxLength"}, brief(found.Violations)); diff != "" {
		t.Error(diff)
	}
	testkit.Must(writeCheckout(t.Context(), shop, "", ""))(t)

	w.reply = fmt.Sprintf(schemaWorldCheckout, "", `, "ribbon": "red"`)
	_, err = writeCheckout(t.Context(), shop, "", "")
	if e, _ := errors.AsType[*ucp.Error](err); !errors.Is(err, ucp.ErrSchemaViolation) || !errors.Is(err, ucp.ErrInvalidResponse) || e.Attempts != 1 || string(e.Body) != w.reply {
		t.Errorf("a bad response: %v", err)
	}

	w = &schemaWorld{wrap: strings.Repeat(" ", 1<<20) + giftWrapSchema}
	_, err = writeCheckout(t.Context(), w.connect(t, negotiate.Config{Validation: negotiate.ValidateStrict}), "", "")
	if !errors.Is(err, ucp.ErrSchemaUnavailable) || !errors.Is(err, ucp.ErrTooLarge) || w.sent != 0 {
		t.Errorf("an oversized schema: %v, %d sent", err, w.sent)
	}
}

func TestValidationOffFetchesNothing(t *testing.T) {
	w := &schemaWorld{wrap: giftWrapSchema}
	resp := testkit.Must(writeCheckout(t.Context(), w.connect(t, negotiate.Config{Validation: negotiate.ValidateOff}), "", `, "buyer": 1`))(t)
	if resp.Warnings != nil || w.fetches != 0 {
		t.Errorf("%v, %d fetches", resp.Warnings, w.fetches)
	}
}

// expectInstant makes a call with two faults, one that the mirror's schemas find
// and one that only gift wrap's does.
func expectInstant(t *testing.T, shop *negotiate.Business, want ...string) {
	t.Helper()
	start := time.Now()
	var got []string
	for _, w := range testkit.Must(writeCheckout(t.Context(), shop, "", `, "buyer": 1, "gift_wrap": 1`))(t).Warnings {
		got = append(got, strings.TrimSpace(string(w.Code)+" "+w.Path))
	}
	if waited := time.Since(start); waited != 0 || !slices.Equal(got, want) {
		t.Errorf("got %q after %v, want %q at once", got, waited, want)
	}
}

const (
	badBuyer    = "schema_violation $.buyer"
	badGiftWrap = "schema_violation $.gift_wrap"
)

func TestSchemasLoadInTheBackground(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &schemaWorld{wrap: giftWrapSchema, delay: time.Second}
		shop := w.connect(t, negotiate.Config{})
		expectInstant(t, shop, badBuyer)
		time.Sleep(2 * time.Second)
		expectInstant(t, shop, badBuyer, badGiftWrap)

		// Expired files serve while they are fetched again.
		time.Sleep(25 * time.Hour)
		expectInstant(t, shop, badBuyer, badGiftWrap)
		time.Sleep(2 * time.Second)
		synctest.Wait()
		if w.fetches != 4 {
			t.Errorf("got %d fetches, want two files twice", w.fetches)
		}
	})
}

func TestAResponseIsCheckedIfItsSchemasArriveDuringTheCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &schemaWorld{wrap: giftWrapSchema, delay: 50 * time.Millisecond, callDelay: 200 * time.Millisecond}
		shop := w.connect(t, negotiate.Config{})
		w.reply = fmt.Sprintf(schemaWorldCheckout, "", `, "ribbon": "red"`)
		if got := testkit.Must(writeCheckout(t.Context(), shop, "", ""))(t).Warnings; len(got) != 1 || got[0].Path != "$.ribbon" {
			t.Errorf("got %v, want a violation at $.ribbon", got)
		}
	})
}

func TestASilentSchemaHostCostsNoTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &schemaWorld{}
		p := w.platform(t, negotiate.Config{})
		defer p.CloseIdleConnections() // or the bubble would end with a fetch under way
		shop := testkit.Must(p.Connect(t.Context(), "https://shop.example"))(t)
		expectInstant(t, shop, badBuyer)
		for _, pause := range []time.Duration{40 * time.Second, time.Hour} {
			time.Sleep(pause)
			expectInstant(t, shop, "schema_unavailable", badBuyer)
		}

		p.CloseIdleConnections()
		w.wrap = giftWrapSchema
		if err := shop.Schemas().Load(t.Context()); err != nil {
			t.Fatal(err)
		}
		expectInstant(t, shop, badBuyer, badGiftWrap)
	})
}

func TestASchemaThatRequiresAnotherVersionDropsItsExtension(t *testing.T) {
	for requires, dropped := range map[string]bool{
		`{"protocol": {"min": "2027-01-01"}}`: true,
		`{"capabilities": {"dev.ucp.shopping.checkout": {"min": "2026-01-11", "max": "2026-04-08"}}}`: true,
		`{"protocol": {"min": "2026-08-25", "max": "2026-08-25"}}`:                                    false,
	} {
		w := &schemaWorld{wrap: `{"requires": ` + requires + `,` + giftWrapSchema[1:]}
		p := w.platform(t, negotiate.Config{})
		shop, other := testkit.Must(p.Connect(t.Context(), "https://shop.example"))(t), testkit.Must(p.Connect(t.Context(), "https://shop.example"))(t)
		testkit.Must(writeCheckout(t.Context(), shop, "", ""))(t)
		if err := peer.PlatformOf(p).Schemas.Wait(t.Context()); err != nil {
			t.Fatal(err)
		}
		resp := testkit.Must(writeCheckout(t.Context(), shop, "", `, "gift_wrap": 1, "ribbon": 1`))(t)
		wrap, _ := shop.WhyNot(giftWrap)
		ribbon, _ := shop.WhyNot("com.example.ribbon")
		if got := wrap.Reason == negotiate.DropRequires && ribbon.Reason == negotiate.DropNoParent; got != dropped || (resp.Warnings == nil) != dropped {
			t.Errorf("%s: %v, %v, %v", requires, wrap, ribbon, resp.Warnings)
		}
		if !other.Supports(giftWrap) {
			t.Error("the shared agreement was changed")
		}
		if err := other.Schemas().Load(t.Context()); err != nil || other.Supports(giftWrap) == dropped {
			t.Errorf("%s: after Load: %v, %v", requires, err, other.Capabilities())
		}
	}
}

func TestEachSchemaIsCompiledOnce(t *testing.T) {
	w := &schemaWorld{wrap: giftWrapSchema}
	p := w.platform(t, negotiate.Config{Validation: negotiate.ValidateStrict})
	var wg sync.WaitGroup
	for i := range 300 {
		wg.Go(func() {
			shop, err := p.Connect(t.Context(), fmt.Sprintf("https://shop%d.example", i))
			if err == nil {
				_, err = writeCheckout(t.Context(), shop, "", "")
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if p.SchemaCompilations() != 2 || w.fetches != 2 {
		t.Errorf("%d compilations and %d fetches, want a request and a response from two vendors' files", p.SchemaCompilations(), w.fetches)
	}
}

func TestRequestConstraintsApplyToTheNextRequest(t *testing.T) {
	w := &schemaWorld{wrap: giftWrapSchema}
	p := w.platform(t, negotiate.Config{Validation: negotiate.ValidateStrict})
	shop, other := testkit.Must(p.Connect(t.Context(), "https://shop.example"))(t), testkit.Must(p.Connect(t.Context(), "https://other.example"))(t)
	plain := w.reply
	w.reply = fmt.Sprintf(schemaWorldCheckout, `, "request_constraints": {"required": ["buyer"]}`, "")
	testkit.Must(writeCheckout(t.Context(), shop, "", ""))(t)
	w.reply = plain

	for range 2 { // a refused request does not use them up
		_, err := writeCheckout(t.Context(), shop, "c1", "")
		if found, ok := errors.AsType[*ucp.ViolationError](err); !ok || brief(found.Violations)[0] != "$.buyer request_constraints.required" {
			t.Fatalf("got %v", err)
		}
	}
	testkit.Must(writeCheckout(t.Context(), shop, "c2", ""))(t)
	testkit.Must(writeCheckout(t.Context(), other, "c1", ""))(t)
	testkit.Must(writeCheckout(t.Context(), shop, "c1", `, "buyer": {}`))(t)
	testkit.Must(writeCheckout(t.Context(), shop, "c1", ""))(t) // the last reply had none
}

func TestValidateHandlerConfig(t *testing.T) {
	const config = `{"required": ["merchant"], "properties": {"merchant": {"type": "string"}}}`
	for _, text := range []string{
		config,
		`{"$defs": {"com.example.pay": {"business_schema": {"properties": {"config": ` + config + `}}}}}`,
	} {
		w := &schemaWorld{wrap: text}
		shop, strict := w.connect(t, negotiate.Config{}), w.connect(t, negotiate.Config{Validation: negotiate.ValidateStrict})
		h := ucp.PaymentHandler{ID: "pay", Schema: "https://example.com/pay.json"}
		if got := testkit.Must(shop.ValidateHandlerConfig(t.Context(), "com.example.pay", h))(t); len(got) != 1 || got[0].Path != "$.config.merchant" {
			t.Errorf("got %v", got)
		}
		if _, err := strict.ValidateHandlerConfig(t.Context(), "com.example.pay", h); !errors.Is(err, ucp.ErrSchemaViolation) || !errors.Is(err, ucp.ErrInvalidProfile) {
			t.Errorf("got %v", err)
		}
		h.Config = json.RawMessage(`{"merchant": "m"}`)
		testkit.Must(strict.ValidateHandlerConfig(t.Context(), "com.example.pay", h))(t)

		h.Schema, w.fetches = "https://example.com/other.json", 0
		if _, err := strict.ValidateHandlerConfig(t.Context(), "org.example.pay", h); !errors.Is(err, ucp.ErrSchemaUnavailable) || w.fetches != 0 {
			t.Errorf("an unbound URL: %v, %d fetches", err, w.fetches)
		}
	}
}

func TestSchemasOfARelease(t *testing.T) {
	const wishlist = "com.example.wishlist"
	p := testkit.Platform(t, negotiate.Config{
		AP2:          true,
		Capabilities: ucp.Capabilities{wishlist: {{Version: "2026-08-01", Spec: "https://example.com/", Schema: "https://example.com/wishlist.json"}}},
		SchemaMirror: fstest.MapFS{"example.com/wishlist.json": {Data: []byte(`{"required": ["name"]}`)}},
	})
	for _, v := range ucp.Versions() {
		all := testkit.Must(p.Schemas(v))(t)
		if err := errors.Join(all.Load(t.Context()), all.WriteMirror(t.Context(), t.TempDir())); err != nil {
			t.Errorf("%s: %v", v, err)
		}
		s := testkit.Must(all.Request(t.Context(), wishlist+"/create_wishlist"))(t)
		if got := testkit.Must(s.Validate([]byte(`{}`)))(t); len(got) != 1 {
			t.Errorf("%s: %v", v, got)
		}
	}
	only := testkit.Must(p.Schemas(ucp.Version20260408, ucp.CapabilityCheckout))(t)
	failure := func(_ any, err error) error { return err }
	for text, err := range map[string]error{
		"is unknown, want one of":     failure(p.Schemas("2025-01-01")),
		"has no capability":           failure(p.Schemas(ucp.Version20260111, ucp.CapabilityCart)),
		"none of what it extends":     failure(p.Schemas(ucp.Version20260408, ucp.CapabilityDiscount)),
		"want capability/name":        failure(only.Request(t.Context(), "buy")),
		"not among the capabilities":  failure(only.Request(t.Context(), "create_cart")),
		"the request of get_checkout": failure(only.Request(t.Context(), "get_checkout")),
		"not valid JSON":              failure(testkit.Must(only.Response(t.Context(), "get_checkout"))(t).Validate([]byte(`{} x`))),
	} {
		if _, ok := errors.AsType[*ucp.Error](err); !ok || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
}
