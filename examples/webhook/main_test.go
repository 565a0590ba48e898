package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	want := regexp.MustCompile(`^user-42: order created, \d+\.\d\d USD
user-42: shipped by Example Post, https://example.com/track/\S+
user-42: refunded 5.00 USD
A tampered event: 400 Bad Request {"code":"digest_mismatch".*
$`)
	if !want.MatchString(out.String()) {
		t.Errorf("got:\n%s", &out)
	}
}
