package main

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
)

func TestSearchSeveralBusinesses(t *testing.T) {
	s, one, other := newShell(t), startShop(t), startShop(t)
	broken := httptest.NewServer(http.NotFoundHandler())
	defer broken.Close()
	all := one.URL + "," + broken.URL + "," + other.URL
	s.exits(0, "search", all, "teapot").says(one.URL+"\n", other.URL+"\n", "failed: ", "35.00 USD")

	got := decoded[struct {
		Results []struct {
			Business string
			Result   *catalog.Result
			Error    *exit.Failure
		}
	}](s.exits(0, "search", all, "teapot", "--json")).Results
	if len(got) != 3 || got[0].Result == nil || got[1].Error == nil || got[2].Business != other.URL {
		t.Errorf("got %+v, want a result, an error and a result, in the order given", got)
	}

	s.exits(exit.Failed, "search", broken.URL+","+broken.URL, "tea").says("no business could be searched")
	s.exits(exit.BadUsage, "search", all, "tea", "--cursor", "next").says("one business")
	s.exits(exit.BadUsage, "search", one.URL+",", "tea").says("is not a business")
	s.env["UCPKIT_API_KEY"] = "key"
	s.exits(exit.BadUsage, "search", all, "tea").says("would go to all")
}

func TestOneProduct(t *testing.T) {
	s, b := newShell(t), startShop(t)
	shown := s.exits(0, "product", b.URL, "product_cup", "Color=Blue").says("Options", "Blue (selected)")
	s.exits(0, shown.suggested("Next")...).says("cup_blue_small")
	s.exits(0, "product", b.URL, "product_cup", "Color=Plaid").says("does not have Color=Plaid").omits("Next")
	s.exits(0, "product", b.URL, "biscuits").says("disclosure: Contains nuts.")
	if got := decoded[catalog.Detail](s.exits(0, "product", b.URL, "product_cup", "--json")); got.Product.ID != "product_cup" {
		t.Errorf("got %v, want the cup", got)
	}
	s.exits(exit.Failed, "product", b.URL, "unknown")
	s.exits(exit.BadUsage, "product", b.URL, "product_cup", "Blue").says("Size=Large")
}
