package purchase_test

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// refuse turns an answer into a 400. Only its code can tell of another payment.
func refuse(resp *http.Response, code string) {
	_ = resp.Body.Close()
	resp.StatusCode, resp.ContentLength = http.StatusBadRequest, -1
	resp.Body = io.NopCloser(strings.NewReader(`{"code":"` + code + `","content":"The checkout cannot be changed now."}`))
}

// wantHeldUntilPlaced checks that the payment of "a" is held, and that a sweep finds its order once reads show one.
func (r *rig) wantHeldUntilPlaced() {
	r.t.Helper()
	r.want("a", purchase.StateUnsettled, guide)
	sweeper := r.replica(r.editing(func(co map[string]any) {
		co["status"], co["order"] = "completed", map[string]any{"id": "o", "permalink_url": "https://shop.example/o"}
	}))
	r.store.makeDue(r.t)
	testkit.Must(0, sweeper.Sweep(r.t.Context()))(r.t)
	r.want("a", purchase.StatePlaced, guide)
	r.wantSends(1)
}

// A gateway repeats the completion. The business accepts the first copy, and refuses the second.
func TestRefusalFreesNoPaymentInProgress(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	co := r.open("a")
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			refuse(resp, "bad_request")
		}
	}))
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	_, err = r.Open(t.Context(), r.request("b", co))
	wantError(t, err, purchase.ErrConflict)
	r.wantHeldUntilPlaced()
}

func TestPaymentThatACheckSawAndARefusalTellsOfOutlastsALaggingRead(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour))
	r.open("a")
	var firstRead []byte
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			testkit.Must(r.Check(t.Context(), "a"))(t)
			refuse(resp, "invalid_state")
			return
		}
		if firstRead == nil {
			firstRead = testkit.Must(io.ReadAll(resp.Body))(t)
		}
		_ = resp.Body.Close()
		resp.Body, resp.ContentLength = io.NopCloser(bytes.NewReader(firstRead)), -1
	}))
	_, err := sender.Complete(t.Context(), "a", pay(ucptest.TokenAsync), quick)
	wantError(t, err, checkout.ErrPending)
	r.wantHeldUntilPlaced()
}

func TestPaymentInProgressIsHeldThoughTheReadAfterAPrivacyRefusalFails(t *testing.T) {
	r := newRig(t, ucptest.WithCompletionDelay(time.Hour), ucptest.WithAffiliateAttribution())
	r.open("a")
	sender := r.replica(r.onReply(func(req *http.Request, resp *http.Response) {
		if req.Method == http.MethodPost {
			refuse(resp, "pii_not_allowed")
			testkit.Must(r.Check(t.Context(), "a"))(t)
			r.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
		}
	}))
	req := pay(ucptest.TokenAsync)
	req.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", Token: ucp.NewSecret("affiliate_secret")}
	_, err := sender.Complete(t.Context(), "a", req, quick)
	wantError(t, err, checkout.ErrPending)
	r.business.ClearFaults()
	r.wantHeldUntilPlaced()
}
