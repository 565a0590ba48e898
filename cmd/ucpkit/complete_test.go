package main

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestCompleteAsksFirst(t *testing.T) {
	s, b := readyShell(t, "biscuits")
	s.typed = "y\n" // a pipe is not a person
	s.exits(exit.BadUsage, "checkout", "complete", "checkout-1").says("--yes")
	s.terminal = true
	for _, s.typed = range []string{"", "\n", "no\n", "yes please\n"} {
		s.exits(exit.NotPlaced, "checkout", "complete", "checkout-1").says("Contains nuts.", "1 Example Street", "Pay 12.02 USD to "+b.URL+"?")
	}
	if len(sent(b, "complete_checkout")) != 0 {
		t.Fatal("a completion was sent without consent")
	}
	s.typed = "Y\r\n"
	decoded[checkoutView](s.exits(0, "checkout", "complete", "checkout-1", "--json"))
	wantCharges(t, b, 1)
}

func TestChangedTermsNeedAnotherLook(t *testing.T) {
	s, b := readyShell(t, "mug")
	b.SetPrice("mug", 9900)
	s.pay(exit.NotPlaced).says("Changed since you reviewed it", "checkout get checkout-1")
	s.pay(exit.NotPlaced) // as a script that tries again would
	s.exits(0, "checkout", "get", "checkout-1").says("99.00 USD")
	s.pay(exit.NotPlaced, "--max-total", "100 usd").says("--max-total")
	wantCharges(t, b, 0)
	s.pay(0, "--max-total", "120USD")
}

func TestDeclineFreesTheCheckout(t *testing.T) {
	for _, token := range []string{ucptest.TokenDecline, ucptest.TokenDecline402, ucptest.TokenAsyncDecline} {
		s, b := readyShell(t, "mug", ucptest.WithCompletionDelay(10*time.Millisecond))
		s.env["UCPKIT_PAYMENT_TOKEN"] = token
		s.pay(exit.NotPlaced)
		delete(s.env, "UCPKIT_PAYMENT_TOKEN")
		s.pay(0)
		wantCharges(t, b, 1)
	}
}

func TestNeedsBuyer(t *testing.T) {
	s, b := readyShell(t, "liqueur")
	got := decoded[checkoutView](s.pay(exit.NeedsBuyer, "--json"))
	if got.Outcome != "needs_buyer" || got.Step.URL == "" || len(sent(b, "complete_checkout")) != 0 {
		t.Errorf("outcome %q, URL %q, or a credential was sent", got.Outcome, got.Step.URL)
	}
	b.Approve(got.Checkout.ID)
	s.pay(0)

	s, b = readyShell(t, "mug")
	s.env["UCPKIT_PAYMENT_TOKEN"] = ucptest.TokenEscalate
	s.pay(exit.NeedsBuyer).says(b.URL + "/checkout/")
}

func TestPendingIsNeverSentAgain(t *testing.T) {
	s, b := readyShell(t, "mug", ucptest.WithCompletionDelay(time.Hour))
	s.env["UCPKIT_PAYMENT_TOKEN"] = ucptest.TokenAsync
	s.pay(exit.Pending, "--wait", "1ms").says("checkout wait checkout-1")
	s.pay(exit.Pending, "--wait", "1ms", "--resend")
	s.exits(exit.Pending, "checkout", "wait", "checkout-1", "--wait", "1ms")
	if n := len(sent(b, "complete_checkout")); n != 1 {
		t.Errorf("%d completions were sent", n)
	}
}

func TestUnknownOutcome(t *testing.T) {
	lose := func(t *testing.T) (*shell, *ucptest.Business) {
		s, b := readyShell(t, "mug")
		b.Inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
		s.pay(exit.Unknown, "--wait", "1ms").says("Do not pay another way").omits("/checkout/")
		return s, b
	}
	t.Run("holds back another payment", func(t *testing.T) {
		s, b := lose(t)
		s.pay(exit.Unknown, "--wait", "1ms").omits("/checkout/")
		s.exits(0, "checkout", "get", "checkout-1").says("outcome is unknown").omits("Next: ucpkit checkout complete")
		s.exits(exit.BadUsage, "checkout", "update", "checkout-1", "mug=2")
		s.exits(0, "checkout", "list").says("outcome_unknown")
		s.pay(exit.Unknown, "--resend", "--max-total", "1USD") // a refusal now says nothing of the first
		b.Inject(ucptest.Fault{Operation: "discovery", Status: 404})
		s.pay(exit.Unknown)
		if n := len(sent(b, "complete_checkout")); n != 1 {
			t.Errorf("%d completions were sent", n)
		}
		s.exits(0, "checkout", "cancel", "checkout-1")
		s.pay(exit.NotPlaced)
	})
	t.Run("is resent under the same key and profile", func(t *testing.T) {
		s, b := lose(t)
		if s.try("checkout", "complete", "checkout-1", "--yes", "--resend").code != 0 { // another process can take the port
			s, b = lose(t)
			s.pay(0, "--resend")
		}
		both := sent(b, "complete_checkout")
		for _, name := range []string{"Idempotency-Key", "Ucp-Agent"} {
			if first, second := both[0].Header.Get(name), both[1].Header.Get(name); first == "" || first != second {
				t.Errorf("%s was %q, then %q", name, first, second)
			}
		}
		wantCharges(t, b, 1)
	})
	t.Run("is not resent as another platform", func(t *testing.T) {
		s, b := lose(t)
		key := filepath.Join(s.dir, "key.pem")
		s.exits(0, "keygen", key)
		s.pay(exit.Unknown, "--resend", "--key", key).says("cannot be resent")
		wantCharges(t, b, 0)
	})
}

func TestLostReplyIsFoundByReading(t *testing.T) {
	s, b := readyShell(t, "mug", ucptest.WithoutIdempotency())
	b.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Drop: true})
	s.pay(0)
	wantCharges(t, b, 1)
}

func TestShellsThatRacePayOnce(t *testing.T) {
	s, b := readyShell(t, "mug", ucptest.WithoutIdempotency())
	var shells sync.WaitGroup
	for range 6 {
		shells.Go(func() {
			if o := s.try("checkout", "complete", "checkout-1", "--yes", "--wait", "1ms"); o.code != 0 && o.code != exit.Unknown {
				t.Errorf("exit code %d: %s", o.code, o.stderr)
			}
		})
	}
	shells.Wait()
	wantCharges(t, b, 1)
	s.pay(0)
}

func TestStoredFormats(t *testing.T) {
	s := newShell(t)
	if err := os.CopyFS(s.env["UCPKIT_STATE_DIR"], os.DirFS("testdata/stored")); err != nil {
		t.Fatal(err)
	}
	s.exits(0, "cart", "list").says("cart-1", "24.00 USD")
	s.exits(0, "checkout", "list").says("checkout-1", "30.92 USD", "outcome_unknown")
	r := testkit.Must(saved.Load(s.env["UCPKIT_STATE_DIR"], saved.KindCheckout, "checkout-1"))(t)
	at := testkit.Must(r.Attempt())(t)
	if r.Release != ucp.Version20260825 || r.Transport != ucp.TransportREST || !r.Served || r.Context.Country != "US" ||
		len(at.IdempotencyKey) != 36 || at.ProfileURL != r.ProfileURL {
		t.Errorf("read %+v and %+v", r.ConnectionSettings, at)
	}

	s.write("state/checkout-2.json", `{"format":2}`)
	s.exits(exit.Failed, "checkout", "get", "checkout-2").says("format 2")
	s.write("state/checkout-2.json", `{"format":1,"check`)
	s.exits(exit.Failed, "checkout", "get", "checkout-2").says("damaged")
}
