package cart_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

func stub(t *testing.T, extensions ...string) (*testkit.Stub, *cart.Client) {
	for i := range extensions {
		extensions[i] += ` "extends":["dev.ucp.shopping.checkout","dev.ucp.shopping.cart"]`
	}
	shop := testkit.NewStub(t, ucp.Version20260825, append(extensions, ucp.CapabilityCart)...)
	return shop, cart.NewClient(shop.Business)
}

func holding(itemID, lineMembers, more string) string {
	return fmt.Sprintf(`{"id":"c","line_items":[{"id":"l","item":{"id":%q,"price":500},"quantity":2%s}]%s}`, itemID, lineMembers, more)
}

func two(itemID string) []ucp.LineItem { return []ucp.LineItem{ucp.NewLineItem(itemID, 2)} }

func TestShortfallSeesThroughRenaming(t *testing.T) {
	for name, c := range map[string]struct {
		asked, reply string
		want         int
	}{
		"a suffix is dropped":    {"v/7?shop=3", holding("v/7", "", ""), 0},
		"a number becomes a SKU": {"10", holding("roses", "", ""), 0},
		"a gift remains":         {"10", `{"id":"c","line_items":[{"item":{"id":"gift","price":0},"quantity":1}]}`, 1},
		"a substitute":           {"10", holding("11", "", `,"messages":[{"type":"warning","code":"out_of_stock","content":"Out."}]`), 1},
	} {
		shop, client := stub(t)
		shop.Answer(c.reply)
		if got := testkit.Must(client.Create(t.Context(), cart.Request{LineItems: two(c.asked)}))(t).Shortfall(); len(got) != c.want {
			t.Errorf("%s: %d lines fall short, want %d", name, len(got), c.want)
		}
	}
}

func TestAddFindsTheLine(t *testing.T) {
	shop, client := stub(t)
	shop.Answer(holding("roses", `,"category":"flowers"`, ""))
	c := testkit.Must(client.Create(t.Context(), cart.Request{LineItems: two("10")}))(t)
	c = testkit.Must(client.Update(t.Context(), c.ID, c.Request()))(t)
	req := c.Request()
	req.Add(ucp.NewLineItem("10", 1), ucp.NewLineItem("roses", 1))
	if len(req.LineItems) != 1 || req.LineItems[0].Quantity != 4 {
		t.Errorf("got %d lines and %d in the first, want one of 4", len(req.LineItems), req.LineItems[0].Quantity)
	}
}

func TestOurOwnMembersStayAndKeepLinesApart(t *testing.T) {
	shop, client := stub(t)
	shop.Answer(holding("mug", "", ""))
	engraved := two("mug")
	engraved[0].Extra = ucp.Extra{"engraving": []byte(`"A"`)}
	req := testkit.Must(client.Create(t.Context(), cart.Request{LineItems: engraved}))(t).Request()
	req.Add(ucp.NewLineItem("mug", 1))
	if got, want := string(testkit.Must(json.Marshal(req.LineItems))(t)), `"quantity":2,"engraving":"A"},{`; !strings.Contains(got, want) {
		t.Errorf("the lines are %s, want them to hold %s", got, want)
	}
}

func TestCodesThatAreNotEchoed(t *testing.T) {
	for more, rejected := range map[string]int{``: 1, `,"totals":[{"type":"discount","amount":-100}]`: 0} {
		shop, client := stub(t, ucp.CapabilityDiscount)
		shop.Answer(holding("mug", "", more))
		c := testkit.Must(client.Create(t.Context(), cart.Request{LineItems: two("mug"), Discounts: ucp.DiscountCodes("TEN")}))(t)
		c = testkit.Must(client.Refresh(t.Context(), c))(t)
		if got := c.RejectedCodes(); len(got) != rejected {
			t.Errorf("with %q, %d codes are rejected, want %d", more, len(got), rejected)
		}
		if got := c.Request().Discounts; got == nil || !slices.Equal(got.Codes, []string{"TEN"}) {
			t.Errorf("with %q, the next request lacks the code", more)
		}
	}
}

func TestShippingEstimate(t *testing.T) {
	req := cart.Request{LineItems: two("mug"), Fulfillment: ucp.ShipTo(testkit.Address())}
	onCheckoutsOnly := testkit.NewStub(t, ucp.Version20260825, ucp.CapabilityCart, ucp.CapabilityFulfillment)
	if _, err := cart.NewClient(onCheckoutsOnly.Business).Create(t.Context(), req); !errors.Is(err, ucp.ErrNotNegotiated) {
		t.Errorf("got %v, want ErrNotNegotiated", err)
	}

	shop, client := stub(t, ucp.CapabilityFulfillment)
	shop.Answer(holding("mug", "", `,"fulfillment":{"methods":[{"id":"m","type":"shipping","line_item_ids":["l"],
		"groups":[{"id":"g","options":[{"id":"o","title":"Ground","totals":[{"type":"total","amount":700}]}]}]}]}`))
	c := testkit.Must(client.Create(t.Context(), req))(t)
	if got, _ := c.Fulfillment.Methods[0].Groups[0].Options[0].Cost(); got != 700 {
		t.Errorf("the estimate is %d, want 700", got)
	}
	if c.Extra["fulfillment"] == nil {
		t.Error("Extra lacks the fulfillment that earlier programs read there")
	}
	testkit.Must(client.Update(t.Context(), c.ID, c.Request()))(t)
	for _, sent := range shop.Requests() {
		if !strings.Contains(sent, testkit.Address().StreetAddress) {
			t.Errorf("the address is not in %s", sent)
		}
	}
}

func TestNewNameStandsInTheSamePlace(t *testing.T) {
	line := func(itemID string, price int) string {
		return fmt.Sprintf(`{"id":%q,"item":{"id":%[1]q,"price":%d},"quantity":2}`, itemID, price)
	}
	for name, c := range map[string]struct {
		reply []string
		want  int
	}{
		"in its place":     {[]string{line("roses", 500), line("mug", 500)}, 0},
		"behind a gift":    {[]string{line("gift", 0), line("roses", 500), line("mug", 500)}, 0},
		"in another place": {[]string{line("mug", 500), line("wrapping", 200)}, 1},
	} {
		shop, client := stub(t)
		shop.Answer(`{"id":"c","line_items":[` + strings.Join(c.reply, ",") + `]}`)
		req := cart.Request{LineItems: append(two("10"), two("mug")...)}
		if got := testkit.Must(client.Create(t.Context(), req))(t).Shortfall(); len(got) != c.want {
			t.Errorf("%s: %d lines fall short, want %d", name, len(got), c.want)
		}
	}
}

func TestAddAfterGet(t *testing.T) {
	for name, c := range map[string]struct {
		members string
		added   ucp.Extra
		want    int
	}{
		"the business's member": {`,"position":1`, nil, 1},
		"a vendor's member":     {`,"com.example.engraving":"A"`, nil, 2},
		"the same engraving":    {`,"position":1,"engraving":"A"`, ucp.Extra{"engraving": []byte(`"A"`)}, 1},
		"another engraving":     {`,"engraving":"A"`, ucp.Extra{"engraving": []byte(`"B"`)}, 2},
	} {
		shop, client := stub(t)
		shop.Answer(holding("mug", c.members, ""))
		req := testkit.Must(client.Get(t.Context(), "c"))(t).Request()
		req.Add(ucp.LineItem{Item: ucp.Item{ID: "mug"}, Quantity: 1, Extra: c.added})
		if got := len(req.LineItems); got != c.want {
			t.Errorf("%s: got %d lines, want %d", name, got, c.want)
		}
	}
}

func TestMembersOfAnItemKeepLinesApart(t *testing.T) {
	req := cart.Request{LineItems: two("mug")}
	req.Add(ucp.LineItem{Item: ucp.Item{ID: "mug", Extra: ucp.Extra{"glaze": []byte(`"blue"`)}}, Quantity: 1})
	if got := len(req.LineItems); got != 2 {
		t.Errorf("got %d lines, want 2", got)
	}
}

func TestLineWithAnotherItemLosesItsOldName(t *testing.T) {
	shop, client := stub(t)
	shop.Answer(holding("roses", "", ""), holding("tulips", "", ""))
	c := testkit.Must(client.Create(t.Context(), cart.Request{LineItems: two("10")}))(t)
	edited := c.Request()
	edited.LineItems[0].Item.ID = "tulips"
	for who, req := range map[string]cart.Request{"the caller": edited, "the buyer": testkit.Must(client.Refresh(t.Context(), c))(t).Request()} {
		if req.Remove("10") {
			t.Errorf("%s changed the item, and the line still answers to the old one's id", who)
		}
	}
}

func TestFulfillmentOfAnEarlierStoredCartIsNotSent(t *testing.T) {
	var c cart.Cart
	testkit.Must(0, json.Unmarshal(testkit.Must(os.ReadFile("testdata/stored/cart-1-fulfillment.json"))(t), &c))(t)
	shop, client := stub(t)
	shop.Answer(holding("mug", "", ""))
	testkit.Must(client.Update(t.Context(), c.ID, c.Request()))(t)
	if got := shop.Requests()[0]; strings.Contains(got, "fulfillment") {
		t.Errorf("sent %s, want no fulfillment", got)
	}
}
