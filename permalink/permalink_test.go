package permalink_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"unicode"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/permalink"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const endpoint = "https://shop.example/buy"

func builder(tb testing.TB, v ucp.Version, cfg permalink.Config) *permalink.Builder {
	return testkit.Must(permalink.NewBuilderAt(endpoint, v, cfg))(tb)
}

func mug(change func(*checkout.Request)) permalink.Link {
	l := permalink.Link{Request: checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}}}
	change(&l.Request)
	return l
}

func TestBothWays(t *testing.T) {
	wallet := mug(func(r *checkout.Request) {
		r.Context = &ucp.Context{Payment: []ucp.PaymentPreference{{Handler: "com.example.pay"}}}
	})
	for _, c := range []struct {
		v    ucp.Version
		link permalink.Link
		text string
	}{
		{"", mug(func(r *checkout.Request) { r.LineItems = append(r.LineItems, ucp.NewLineItem("a/b", 20)) }), "/mug:1,~YS9i:20"},
		{"", permalink.Link{ContinueTo: "/sale?a=b", Params: url.Values{"ref": {"a b+c"}}}, "?continue_to=/sale%3Fa%3Db&ref=a%20b%2Bc"},
		{"", mug(func(r *checkout.Request) { r.Discounts = ucp.DiscountCodes("A", "7") }), "/mug:1?discounts/codes/0=A&discounts/codes/1=7"},
		{"", mug(func(r *checkout.Request) { r.Attribution = ucp.Attribution{"a/~b": ""} }), "/mug:1?attribution/a~1~0b="},
		{"", mug(func(r *checkout.Request) { r.Fulfillment = ucp.PickUpAt("s1") }), "/mug:1?fulfillment/methods/0/selected_destination_id=s1&fulfillment/methods/0/type=pickup"},
		{"", mug(func(r *checkout.Request) { r.LineItems[0].Extra = ucp.Extra{"plan": []byte(`"monthly"`)} }), "/mug:1?line_items/0/plan=monthly"},
		{"", mug(func(r *checkout.Request) { r.Extra = ucp.Extra{"gift": []byte(`{"notes":["hi"]}`)} }), "/mug:1?gift/notes/0=hi"},
		{ucp.Version20260825, wallet, "/mug:1?context/payment/0/handler=com.example.pay"},
		{ucp.Version20260408, wallet, "/mug:1?context/payment_handlers/0=com.example.pay"},
	} {
		b := builder(t, c.v, permalink.Config{Fields: []string{"gift"}})
		if got, err := b.Build(c.link); got != endpoint+c.text {
			t.Errorf("Build = %s, %v; want %s", got, err, c.text)
		}
		if diff := cmp.Diff(&c.link, testkit.Must(b.Parse(endpoint+c.text))(t)); diff != "" {
			t.Errorf("%s: %s", c.text, diff)
		}
	}
}

func TestRoundTripProperty(t *testing.T) {
	b := builder(t, "", permalink.Config{AllowPersonal: true, MaxLength: 1 << 20})
	letter := rapid.OneOf(rapid.RuneFrom([]rune(`/~:,%&=+#?;. 01`)), rapid.Rune().Filter(func(r rune) bool { return !unicode.IsControl(r) }))
	text, name := rapid.StringOf(letter), rapid.StringOfN(letter, 1, 30, -1)
	property := rapid.Custom(func(t *rapid.T) permalink.Link {
		address := ucp.Address{StreetAddress: text.Draw(t, "street")}
		l := permalink.Link{Params: url.Values{"x-" + text.Draw(t, "param"): rapid.SliceOfN(text, 1, 3).Draw(t, "values")}, Request: checkout.Request{
			Buyer: &ucp.Buyer{FirstName: name.Draw(t, "name")}, Fulfillment: ucp.ShipTo(address),
			Discounts:   ucp.DiscountCodes(rapid.SliceOfN(text, 1, 12).Draw(t, "codes")...),
			Attribution: rapid.MapOfN(text, text, 1, 4).Draw(t, "attribution"),
		}}
		for _, id := range rapid.SliceOfN(name, 1, 12).Draw(t, "ids") {
			line := ucp.NewLineItem(id, rapid.Int64Range(1, 1<<53-1).Draw(t, "quantity"))
			if rapid.Bool().Draw(t, "weighed") {
				line.Item.QuantityUnit = &ucp.QuantityUnit{Unit: "KGM", Scale: 2, DisplayText: text.Draw(t, "unit")}
			}
			l.Request.LineItems = append(l.Request.LineItems, line)
		}
		return l
	})
	for seed := range 300 {
		want := property.Example(seed)
		link := testkit.Must(b.Build(want))(t)
		if u, err := url.Parse(link); err != nil || u.String() != link || strings.Contains(u.EscapedPath(), "%") {
			t.Fatalf("seed %d: %s is not a plain URL", seed, link)
		}
		if diff := cmp.Diff(&want, testkit.Must(b.Parse(link))(t)); diff != "" {
			t.Fatalf("seed %d: %s: %s", seed, link, diff)
		}
	}
}

func TestBuildRefuses(t *testing.T) {
	const hidden = "hunter2hunter2"
	param := func(name, value string) permalink.Link { return permalink.Link{Params: url.Values{name: {value}}} }
	for want, links := range map[error][]permalink.Link{
		permalink.ErrSecret: {
			mug(func(r *checkout.Request) {
				r.Payment = &ucp.Payment{Instruments: ucp.Instruments{{ID: hidden, Credential: &ucp.Credential{Type: "token"}}}}
			}),
			mug(func(r *checkout.Request) { r.Extra = ucp.Extra{"ap2": []byte(`{"checkout_mandate":"` + hidden + `"}`)} }),
			mug(func(r *checkout.Request) { r.CartID = hidden }),
			mug(func(r *checkout.Request) { r.Attribution = ucp.Attribution{"X-API-Key": hidden} }),
			param("access_token", hidden), param("a", "Bearer "+hidden), param("a", "eyJhbGciOiJIUzI1NiJ9.e30."+hidden),
			{ContinueTo: "/a?access%5Ftoken=" + hidden},
		},
		permalink.ErrPersonal: {
			mug(func(r *checkout.Request) { r.Buyer = &ucp.Buyer{FirstName: hidden} }),
			mug(func(r *checkout.Request) { r.Fulfillment = ucp.ShipTo(testkit.Address()) }),
			param("to", hidden+"@example.com"), param("Phone", hidden),
		},
		permalink.ErrTooLong: {param("a", strings.Repeat("é", 100))},
		nil: {
			mug(func(r *checkout.Request) { r.LineItems[0].Quantity = 0 }), mug(func(r *checkout.Request) { r.LineItems[0].Item.ID = "a\n" }),
			param("/buyer/x", "1"), param("continue_to", "/"), param("a", "\x00"),
			{ContinueTo: "//other.example"}, {ContinueTo: "https://other.example"}, {ContinueTo: `/\other.example`}, {ContinueTo: "/a b"},
			{ContinueTo: "/.//other.example"}, {ContinueTo: "/a/..//other.example"}, {ContinueTo: "/%2Fother.example"}, {ContinueTo: "a"},
		},
	} {
		for i, l := range links {
			got, err := builder(t, "", permalink.Config{MaxLength: permalink.BudgetQR}).Build(l)
			if err == nil || want != nil && !errors.Is(err, want) || strings.Contains(fmt.Sprint(err, l), hidden) {
				t.Errorf("%v, case %d: got %q, %v", want, i, got, err)
			}
		}
	}
	for _, bad := range []string{"", "http://shop.example/buy", endpoint + "/", endpoint + "?a", endpoint + "#", "https://u@shop.example"} {
		if _, err := permalink.NewBuilderAt(bad, "", permalink.Config{}); err == nil {
			t.Errorf("the endpoint %q was accepted", bad)
		}
	}
}

var malformed = []string{
	"/mug", "/mug:0", "/mug:01", "/mug:+1", "/mug:1,", "/a%2Fb:1", "/~:1", "/~YQ==:1", "/~YR:1", "/~_w:1", "/~Cg:1", "/mug:9007199254740992",
	"er/mug:1", "/mug:1?a=%zz", "/mug:1?a=%0A", "/mug:1?buyer/email=a&/buyer/email=b", "/mug:1?continue_to=/a&continue_to=/b",
	"/mug:1?discounts/codes/999999999999=A", "/mug:1?buyer/x=1&buyer/x/y=2", "/mug:1?line_items/1/quantity=2",
	"/mug:1?context/payment/0/handler=a&context/payment_handlers/0=b",
}

func TestParse(t *testing.T) {
	b := builder(t, "", permalink.Config{})
	for _, rest := range malformed {
		if l, err := b.Parse(endpoint + rest); err == nil {
			t.Errorf("%s was read as %v", rest, l)
		}
	}
	if _, err := b.Parse("https://other.example/buy/mug:1"); err == nil {
		t.Error("another business's link was read")
	}
	want := mug(func(*checkout.Request) {})
	want.Ignored = []string{
		"access_token", "buyer", "buyer/consent/marketing/granted", "continue_to", "discounts/applied/0/amount",
		"line_items/0/item/price", "line_items/0/quantity", "payment/instruments/0/id", "signals/dev.ucp.buyer_ip", "totals/0/amount",
	}
	if diff := cmp.Diff(&want, testkit.Must(b.Parse(endpoint+"/~bXVn:1?"+strings.Join(want.Ignored, "=5&")+"=5"))(t)); diff != "" {
		t.Error(diff)
	}
}

func FuzzParse(f *testing.F) {
	for _, rest := range append(malformed, "/a:1,~YS9i:2?continue_to=/a&context/payment_handlers/0=b&buyer/x/0=1&c=d&fulfillment/methods/0/destinations/0/postal_code=1") {
		f.Add(rest)
	}
	b := builder(f, "", permalink.Config{AllowPersonal: true, MaxLength: 1 << 20})
	f.Fuzz(func(t *testing.T, rest string) {
		first, err := b.Parse(endpoint + rest)
		if err != nil {
			return
		}
		base, _ := url.Parse(endpoint)
		if to, err := base.Parse(first.ContinueTo); err != nil || to.Host != base.Host {
			t.Fatalf("continue_to %q leaves the origin", first.ContinueTo)
		}
		link, err := b.Build(*first)
		if errors.Is(err, permalink.ErrSecret) {
			t.Fatalf("a secret was kept: %v", err)
		} else if err != nil {
			return
		}
		if again, err := b.Build(*testkit.Must(b.Parse(link))(t)); again != link {
			t.Fatalf("%s became %s, %v", link, again, err)
		}
	})
}

func TestBusinessResolvesLink(t *testing.T) {
	const id = "gid://shop/Variant/1"
	shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithProducts(ucptest.Product{ID: id, Price: 1000, Stock: 9}))
	link := permalink.FromCart(cart.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem(id, 2)}, Discounts: ucp.DiscountCodes("10OFF"), Buyer: &ucp.Buyer{Email: "a+b@example.com"},
	})
	link.ContinueTo = "/sale"
	text := testkit.Must(testkit.Must(permalink.NewBuilder(shop, permalink.Config{AllowPersonal: true}))(t).Build(link))(t)
	browser := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	resp, err := browser.Get(text)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusSeeOther || resp.Header.Get("Location") != business.URL+"/sale" {
		t.Fatalf("HTTP %d, %v", resp.StatusCode, resp.Header)
	}
	c := testkit.Must(cart.NewClient(shop).Get(t.Context(), resp.Cookies()[0].Value))(t)
	if total, _ := c.Total(); total.Amount != 1800 || c.Buyer.Email != "a+b@example.com" {
		t.Errorf("the link gave %v for %s", total, c.Buyer.Email)
	}
	if got, err := permalink.HandOffCart(shop, c, permalink.Config{}); got != c.ContinueURL {
		t.Errorf("HandOffCart = %q, %v", got, err)
	}
	c.ContinueURL = ""
	if got, err := permalink.HandOffCart(shop, c, permalink.Config{}); !strings.HasSuffix(got, ":2?discounts/codes/0=10OFF") {
		t.Errorf("HandOffCart = %q, %v", got, err)
	}
}

func TestHandOff(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithBuyerConsent())
	co := testkit.Must(checkout.NewClient(shop).Create(t.Context(), mug(func(r *checkout.Request) {
		r.Buyer, r.Fulfillment, r.Discounts = &ucp.Buyer{Email: "a@example.com"}, ucp.ShipTo(testkit.Address()), ucp.DiscountCodes("10OFF")
		r.Payment = &ucp.Payment{Instruments: ucp.Instruments{{ID: "i", HandlerID: ucptest.HandlerID, Type: "card"}}}
	}).Request))(t)
	if got, err := permalink.HandOff(shop, co, permalink.Config{}); got != co.ContinueURL {
		t.Errorf("got %q, %v; want continue_url", got, err)
	}
	co.ContinueURL = "javascript:alert(1)"
	for _, cfg := range []permalink.Config{{}, {AllowPersonal: true, MaxLength: 100}} {
		if got, err := permalink.HandOff(shop, co, cfg); got != business.URL+"/buy/mug:1?discounts/codes/0=10OFF" {
			t.Errorf("%+v: got %q, %v", cfg, got, err)
		}
	}
	got := testkit.Must(permalink.HandOff(shop, co, permalink.Config{AllowPersonal: true}))(t)
	if !strings.Contains(got, "buyer/email=") || !strings.Contains(got, "postal_code=62704") || strings.Contains(got, "consent") || strings.Contains(got, "payment") {
		t.Errorf("a personal link is %s", got)
	}
	without, _ := testkit.Shop(t, negotiate.Config{}, ucptest.WithoutCapabilities(ucp.CapabilityPermalink))
	if _, err := permalink.HandOff(without, co, permalink.Config{}); !errors.Is(err, ucp.ErrNotNegotiated) {
		t.Errorf("without permalinks: %v", err)
	}
	co.Status = checkout.StatusCompleteInProgress
	if got, err := permalink.HandOff(shop, co, permalink.Config{}); err == nil {
		t.Errorf("a checkout being paid gave %s", got)
	}
}

func TestHandOffLeavesOutRequestConstraints(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{})
	const constraints = `"ucp":{"request_constraints":{"title":"Fixed"}}`
	reply := []byte(`{"id":"c","status":"incomplete","context":{` + constraints + `},
		"line_items":[{"id":"l","item":{"id":"mug",` + constraints + `},"quantity":1,"plan":"monthly",` + constraints + `}]}`)
	want := business.URL + "/buy/mug:1?line_items/0/plan=monthly"
	co := testkit.Must(checkout.NewClient(shop).Decode(t.Context(), reply))(t)
	if got, err := permalink.HandOff(shop, co, permalink.Config{AllowPersonal: true}); got != want {
		t.Errorf("a checkout gave %q, %v; want %q", got, err, want)
	}
	c := testkit.Must(cart.NewClient(shop).Decode(reply))(t)
	if got, err := permalink.HandOffCart(shop, c, permalink.Config{AllowPersonal: true}); got != want {
		t.Errorf("a cart gave %q, %v; want %q", got, err, want)
	}
}
