package checkout_test

import (
	"net/http"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestResendNeedsARead(t *testing.T) {
	reviewed, down := state("ready_for_complete", 500, ""), canned{status: http.StatusInternalServerError}
	client, sends := scripted(t, ucp.TransportREST, reviewed, down)
	_, err := client.Complete(t.Context(), parse(t, reviewed.body), pay("t"), checkout.WithResend())
	wantOutcome(t, err, checkout.ErrOutcomeUnknown)
	wantCount(t, "sends", sends(), 1)
}
