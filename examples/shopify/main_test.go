package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	inWorld(func(w world) { run(t.Context(), w, &out) })
	want := regexp.MustCompile(`^.+, 35.00 USD, from .+ \(paid placement: false\)
Shipping is about \d+\.\d\d USD
The buyer finishes at https://\S+
A webhook says orders/create: gid://shopify/Order/\d+
Paid with Shop Pay: gid://shopify/Order/\d+
$`)
	if !want.MatchString(out.String()) {
		t.Errorf("got:\n%s", &out)
	}
}
