package order_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// state returns the delivery of a word such as "A1": an order labelled A, under the unsigned Webhook-Id 1.
func state(word string) order.Delivery {
	return order.Delivery{Target: "/hooks", Header: http.Header{"Webhook-Id": {word[1:]}}, Body: fmt.Appendf(nil, `{"id":"1","label":%q}`, word[:1])}
}

func TestEventsWithNoSignedID(t *testing.T) {
	for name, c := range map[string]struct{ sent, want string }{
		"a change back":                  {"A1 B2 A3", "ABA"},
		"back and forth, with no labels": {"A B A B A", "ABABA"},
		"a retry of the newest":          {"A B B A A", "ABA"},
		"a replay under a new label":     {"A1 B2 B3", "AB"},
		"a late retry":                   {"A1 B2 A1 B2 B3", "AB"},
		"a late retry of a change back":  {"A1 B2 A3 C4 A3", "ABAC"},
	} {
		for kind, shared := range map[string]store.Store{"sound": &store.Memory{}, "lossy": &testkit.LossyStore{}} {
			t.Run(name+", "+kind+" store", func(t *testing.T) {
				got, ids := "", map[string]bool{}
				hook := trusting(t, ucp.Version20260825, shared, func(_ context.Context, e *order.Event) error {
					got, ids[e.ID] = got+e.Order.Label, true
					return nil
				})
				for word := range strings.FieldsSeq(c.sent) {
					expect(t, hook, state(word), "200")
				}
				if got != c.want {
					t.Errorf("OnEvent got %s, want %s", got, c.want)
				}
				if len(ids) != len(c.want) {
					t.Errorf("got %d distinct ids, want %d", len(ids), len(c.want))
				}
			})
		}
	}
}

func TestChangeBackKeepsItsIDWhenRetried(t *testing.T) {
	var ids []string
	hook := trusting(t, ucp.Version20260825, nil, func(_ context.Context, e *order.Event) error {
		if ids = append(ids, e.ID); len(ids) == 3 {
			return errors.New("the queue is down")
		}
		return nil
	})
	expect(t, hook, state("A"), "200")
	expect(t, hook, state("B"), "200")
	expect(t, hook, state("A"), "500 internal_error")
	expect(t, hook, state("A"), "200")
	if len(ids) != 4 || ids[2] != ids[3] {
		t.Errorf("got the ids %q, want four, of which the last two are equal", ids)
	}
}

// The sample is a store that has accepted A1, and then B.
func TestStoredFormatsOfUnnamedEvents(t *testing.T) {
	var entries map[string]string
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/unnamed.json"), &entries))(t)
	shared, got := &store.Memory{}, ""
	for key, value := range entries {
		testkit.Must(0, shared.Set(t.Context(), key, []byte(value), 0))(t)
	}
	hook := trusting(t, ucp.Version20260825, shared, func(_ context.Context, e *order.Event) error { got += e.Order.Label; return nil })
	for _, step := range [][2]string{{"A1", ""}, {"A3", "A"}} {
		expect(t, hook, state(step[0]), "200")
		if got != step[1] {
			t.Errorf("after %s, OnEvent got %q, want %q", step[0], got, step[1])
		}
	}
}
