package purchase_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A dump is all that a ledger has put in its store.
type dump struct {
	Origin  string              `json:"origin"`
	Entries map[string][]byte   `json:"entries"`
	Jobs    map[string][]string `json:"jobs"`
}

// The sample was sealed by keyring(1). Its callback refused the change of "untold".
func TestStoredFormats(t *testing.T) {
	var frozen dump
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/ledger.json"), &frozen))(t)
	r := newRig(t)
	for key, value := range frozen.Entries {
		testkit.Must(0, r.store.Set(t.Context(), key, value, 0))(t)
	}
	for queue, jobs := range frozen.Jobs {
		for _, job := range jobs {
			testkit.Must(0, r.store.Schedule(t.Context(), queue, job, time.Hour))(t)
		}
	}
	for id, state := range map[string]purchase.State{
		"replaced": purchase.StateClosed, "open": purchase.StateOpen, "unsettled": purchase.StateUnsettled,
		"handed off": purchase.StateHandedOff, "placed": purchase.StatePlaced, "lost": purchase.StateLost, "untold": purchase.StateClosed,
	} {
		p := r.want(id, state, 4*guide)
		if total, _ := p.Checkout.Total(); total.Amount != guide || p.Business != frozen.Origin {
			t.Errorf("%s: got %v at %s, want 5.40 at %s", id, total, p.Business, frozen.Origin)
		}
	}
	if got := testkit.Must(r.Get(t.Context(), "open"))(t).Metadata["user"]; got != "user-1" {
		t.Errorf("metadata: got %q, want user-1", got)
	}
	var lost []string
	for p, err := range r.List(t.Context(), purchase.StateLost, 0) {
		lost = append(lost, testkit.Must(p, err)(t).ID)
	}
	if len(lost) != 1 || lost[0] != "lost" {
		t.Errorf("lost: got %q, want one", lost)
	}
	testkit.Must(r.Check(t.Context(), "untold"))(t)
	event := r.event(testkit.Must(r.Get(t.Context(), "lost"))(t).Checkout.ID, 2*guide, time.Time{})
	event.Business = frozen.Origin
	testkit.Must(0, r.OnEvent(t.Context(), event))(t)
	r.want("lost", purchase.StatePlaced, 5*guide)
	r.wantHeard("untold closed", "lost placed")
}

func TestNothingPrivateIsStoredBare(t *testing.T) {
	r := newRig(t)
	co := r.checkout(1)
	co.Payment = &ucp.Payment{Instruments: ucp.Instruments{
		ucp.TokenInstrument(ucptest.HandlerID, "echoed-token"), {ID: "listed-token", HandlerID: "shop_pay", Type: "shop_pay"},
	}}
	testkit.Must(r.Open(t.Context(), r.request("buy-7731", co)))(t)
	testkit.Must(r.Complete(t.Context(), "buy-7731", pay(ucptest.TokenSuccess), ucp.WithBearerToken("buyers-token")))(t)

	for key := range r.store.keys() {
		value := testkit.Must(r.store.Get(t.Context(), key))(t)
		for _, private := range []string{"buyer@example.com", co.ID, "buy-7731", r.budget.ID} {
			if strings.Contains(key+string(value), private) {
				t.Errorf("%s shows %q", key, private)
			}
		}
		opened, _ := keyring(t, 1).Open(value, key)
		if strings.Contains(key, "record") && !bytes.Contains(opened, []byte("buy-7731")) {
			t.Errorf("%s was not opened", key)
		}
		for _, credential := range []string{"echoed-token", "listed-token", "buyers-token", ucptest.TokenSuccess} {
			if bytes.Contains(opened, []byte(credential)) {
				t.Errorf("%s holds the credential %q", key, credential)
			}
		}
	}
}

func TestOnlyWhatHasEndedExpires(t *testing.T) {
	r := newRig(t)
	r.open("open")
	r.handOff("live")
	r.handOff("ended")
	testkit.Must(r.Cancel(t.Context(), "ended"))(t)
	r.store.expire(t)
	r.want("live", purchase.StateHandedOff, guide)
	for _, id := range []string{"open", "ended"} {
		_, err := r.Get(t.Context(), id)
		wantError(t, err, purchase.ErrNotFound)
	}
	if got := len(r.store.keys()); got != 4 {
		t.Errorf("keys left: got %d, want a record, its two names and the budget", got)
	}
}

func TestChecksMoveRecordsToANewKey(t *testing.T) {
	r := newRig(t)
	r.lose("a")
	withKeys := func(seeds ...byte) *purchase.Ledger {
		return r.replica(func(cfg *purchase.Config) { cfg.Keyring = keyring(t, seeds...) })
	}
	_, err := withKeys(2).Complete(t.Context(), "a", pay(ucptest.TokenSuccess))
	wantError(t, err, store.ErrUnsealable, checkout.ErrOutcomeUnknown)

	r.store.makeDue(t)
	testkit.Must(0, withKeys(2, 1).Sweep(t.Context()))(t)
	r.Ledger = withKeys(2)
	r.want("a", purchase.StateLost, guide)
}
