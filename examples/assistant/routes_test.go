package main

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/ucptest"
)

func visitorOf(t *testing.T, address string) *visitor {
	at, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	v := newVisitor(t)
	v.posts.set(replica{url: at})
	v.reads.set(replica{url: at})
	return v
}

func TestStandIn(t *testing.T) {
	address := start(t)
	for _, c := range []struct{ said, want string }{
		{"Hello", "I follow a few rules"},
		{"Do you have any teapots?", "I found 1"},
		{"a bicycle", "I found nothing"},
		{"cancel", "nothing to cancel"},
		{"Buy a cup, please", "Pay 20.12 USD"},
		{"Buy plum wine|cancel that", "Canceled. Nothing was charged"},
		{"Buy plum wine|my orders", "Orders placed: 0. Left to spend: 124.48 USD"},
		{"Buy the samovar", "not within the remaining spending limit of 150.00 USD"},
		{"Buy one of the variant «nothing» shop_9", "I could not do that"},
	} {
		t.Run(c.said, func(t *testing.T) {
			v := visitorOf(t, address)
			for text := range strings.SplitSeq(c.said, "|") {
				v.say(text)
			}
			v.see(c.want)
		})
	}
}

func TestBadFormsAreRefused(t *testing.T) {
	v := visitorOf(t, start(t))
	v.post("/say", url.Values{"text": {" "}}, http.StatusBadRequest)
	v.post("/say", url.Values{"text": {strings.Repeat("tea ", 5000)}}, http.StatusBadRequest)
	v.post("/buy", url.Values{"shop": {"shop_1"}, "variant": {"almond"}}, http.StatusBadRequest) // no card has shown it
	v.post("/approve", nil, http.StatusBadRequest)
	v.post("/decline", url.Values{"approval": {"unknown"}}, http.StatusBadRequest)
}

func TestChangedPriceIsNotPaid(t *testing.T) {
	business := ucptest.NewBusiness(ucptest.WithPaymentTerms())
	t.Cleanup(business.Close)
	v := visitorOf(t, start(t, shop{"Only", business.URL}))
	v.say("Buy a teapot")
	id := v.see(`<dt>Term</dt>.*name="approval" value="(.*?)"`)
	business.SetPrice("teapot", 36_00)
	v.post("/approve", url.Values{"approval": {id}}, http.StatusSeeOther)
	v.see("the business changed the terms, and nothing was charged")
	wantCharges(t, business, 0)
}

func TestApprovalThatNoLongerFitsSaysSo(t *testing.T) {
	business := ucptest.NewBusiness(ucptest.WithProducts(ucptest.Product{ID: "urn", Title: "Urn", Price: 100_00, Stock: 5}))
	t.Cleanup(business.Close)
	v := visitorOf(t, start(t, shop{"Only", business.URL}))
	v.say("Buy an urn")
	v.say("Buy an urn")
	for _, want := range []int{http.StatusSeeOther, http.StatusBadRequest} {
		v.post("/approve", url.Values{"approval": {v.see(`name="approval" value="(.*?)"`)}}, want)
	}
	wantCharges(t, business, 1)
}
