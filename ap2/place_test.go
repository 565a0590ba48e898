package ap2_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/store"
)

func TestSenderAllowsNoSkew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := offline(body(usd(540), "guide"))
		mandates := must(newIssuer(func(cfg *ap2.IssuerConfig) { cfg.Lifetime = time.Minute }).Authorize(t.Context(), p))
		time.Sleep(59 * time.Second)
		if _, _, err := ap2.Place(t.Context(), p.Business, p.Checkout, p.Payment, mandates); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second)
		_, _, err := ap2.Place(t.Context(), p.Business, p.Checkout, p.Payment, mandates)
		wantError(t, err, "", ap2.ErrExpired)
	})
}

func TestAgentRefusesSchedulesAboveTheTotal(t *testing.T) {
	const term = `"payment":{"terms":[{"id":"t","title":"Later","schedules":[{"id":"s","type":"deferred","amount":54000}]}]},"totals":[{"type":"total","amount":540}]}`
	p := offline(strings.Replace(body(usd(540), "guide"), `"totals":[{"type":"total","amount":540}]}`, term, 1))
	_, err := newAgent(&store.Memory{}).Close(t.Context(), must(newIssuer().Open(t.Context(), intent(1000))), p)
	wantError(t, err, "schedules", ap2.ErrConstraint)
}
