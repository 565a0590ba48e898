package payment

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ucpkit/ucpkit/ucp"
)

// tryAll is the specification's definition of a match, by brute force.
func tryAll(c Combination, types []string, counts []int) bool {
	for g, group := range c {
		if len(types) == 0 {
			if counts[g] < group.Min || counts[g] > group.Max {
				return false
			}
		} else if slices.Contains(group.Types, types[0]) {
			next := slices.Clone(counts)
			if next[g]++; tryAll(c, types[1:], next) {
				return true
			}
		}
	}
	return len(types) == 0
}

func TestAllowsAgreesWithBruteForce(t *testing.T) {
	kind := rapid.SampledFrom([]string{"card", "gift_card", "credit"})
	group := rapid.Custom(func(t *rapid.T) Group {
		return Group{rapid.SliceOfN(kind, 1, 3).Draw(t, "types"), rapid.IntRange(0, 2).Draw(t, "min"), rapid.IntRange(1, 3).Draw(t, "max")}
	})
	rapid.Check(t, func(t *rapid.T) {
		c := Combination(rapid.SliceOfN(group, 0, 4).Draw(t, "groups"))
		for _, types := range rapid.SliceOfN(rapid.SliceOfN(kind, 0, 6), 20, 20).Draw(t, "payments") {
			if got, want := c.Allows(types...), tryAll(c, types, make([]int, len(c))); got != want {
				t.Fatalf("%v allows %v: got %v", c, types, got)
			}
		}
	})
}

func TestConstraints(t *testing.T) {
	for constraints, want := range map[string]bool{
		`{}`:                    true,
		`{"brands":["master"]}`: true,
		`{"brands":["visa"]}`:   false,
		`{"brands":"visa"}`:     false,
		`{"properties":{"brand":{"const":"visa"}}}`:                                    false,
		`{"properties":{"brand":{"enum":["MASTERCARD"]},"funding":{"const":"debit"}}}`: true,
		`{"anyOf":[{"brands":[]},{"properties":{"brand":{"const":"mastercard"}}}]}`:    true,
		`{"anyOf":[{"properties":{"brand":{"enum":["visa"]}}}]}`:                       false,
	} {
		list := []ucp.AvailableInstrument{{Type: "card", Constraints: json.RawMessage(constraints)}}
		if got := available(list, "card", NewCard("2223003122003222", 1, 2099, "").brand()); got != want {
			t.Errorf("%s: got %v", constraints, got)
		}
	}
}

func TestCardCheck(t *testing.T) {
	token := NewCard("4242424242424242", 1, 2099, "")
	token.Credential.Type = ucp.CredentialNetworkToken
	for want, card := range map[string]Card{
		"expired": NewCard("4242 4242 4242 4242", 1, 2020, ""), "four-digit": NewCard("4242424242424242", 1, 30, ""),
		"CVC": NewCard("4242424242424242", 1, 2099, "12"), "cryptogram": token, "type": {},
	} {
		if err := card.check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A changed key would let every outstanding action run again.
func TestStoredFormatsOfActions(t *testing.T) {
	want, err := os.ReadFile("testdata/stored/action-1.txt")
	if got := storeKey("action", "https://shop.example", "co", ucp.ActionThreeDSChallenge, "a"); got != strings.TrimSpace(string(want)) {
		t.Errorf("got %s, %v", got, err)
	}
}

// FuzzPeerInput gives the same bytes to each parser of a business's or a browser's JSON.
func FuzzPeerInput(f *testing.F) {
	for _, seed := range []string{
		`{"allowed_combinations":[[{"types":["card"],"min":9007199254740991,"max":-1},{"types":["card"],"max":9007199254740991}]]}`,
		`{"anyOf":[{"brands":["visa"]}],"properties":{"brand":{"enum":["visa"]}}}`,
		`{"jsonrpc":"2.0","id":1,"method":"action.ready","params":{"id":"a"}}`,
		`{"paymentMethodData":{"info":{"billingAddress":{"name":" "}},"tokenizationData":{"type":"DIRECT","token":"t"}}}`,
		`{"merchant_info":{"a__é":{"b_":null}},"allowed_payment_methods":[{"type":"CARD","parameters":{"allowed_card_networks":["VISA"]},
			"tokenization_specification":{"type":"DIRECT","parameters":{"public_key":"k"}}}]}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		combinations, _ := readCombinations(data)
		for _, c := range combinations {
			c.Allows("card", "card", "gift_card")
		}
		available([]ucp.AvailableInstrument{{Type: "card", Constraints: data}}, "card", "visa")
		if reply, _, _ := (&Challenge{Origins: []string{"o"}, ActionID: "a"}).Receive("o", data); reply != nil && !json.Valid(reply) {
			t.Errorf("replied %s", reply)
		}
		offer := Offer{Handler: ucp.PaymentHandler{Config: data}, Amount: ucp.Money{Amount: 1, Currency: "USD"}}
		_, _ = GooglePayInstrument(offer, data)
		if req, err := NewGooglePayRequest(offer); err == nil {
			if _, err := json.Marshal(req); err != nil {
				t.Error(err)
			}
		}
	})
}
