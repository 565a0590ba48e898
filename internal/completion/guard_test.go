package completion

import (
	"strconv"
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

var (
	name     = Name{Origin: "https://shop.example", Endpoint: "https://shop.example/ucp", ID: "c"}
	working  = Reading{Status: statusInProgress}
	declined = Reading{Status: statusReady, Messages: []ucp.Message{{Type: ucp.MessageError, Code: "payment_failed"}}}
)

func wantState(t *testing.T, g *Guard, n Name, want State) {
	t.Helper()
	if got, _ := g.Look(n); got.State != want {
		t.Errorf("the state of %v is %q, want %q", n, got.State, want)
	}
}

func TestOvertakenReadingSettlesNothing(t *testing.T) {
	g := NewGuard()
	asked := g.Now()
	g.Observe(name, working, g.Now())
	g.Observe(name, declined, asked)
	wantState(t, g, name, Accepted)
	g.Observe(name, declined, g.Now())
	wantState(t, g, name, Failed)
}

func TestEitherOriginOrEndpointNamesACheckout(t *testing.T) {
	g := NewGuard()
	g.Observe(name, working, g.Now())
	wantState(t, g, Name{Origin: "https://alias.example", Endpoint: name.Endpoint, ID: "c"}, Accepted)
	wantState(t, g, Name{Origin: name.Origin, Endpoint: "https://shop.example/mcp", ID: "c"}, Accepted)
	wantState(t, g, Name{Origin: "https://other.example", Endpoint: "https://other.example/ucp", ID: "c"}, Unsent)
}

func TestFinishedCheckoutsDoNotPushOutUnsettledOnes(t *testing.T) {
	g := NewGuard()
	g.Observe(name, working, g.Now())
	for i := range maxSettled + 1 {
		g.put(Name{ID: strconv.Itoa(i)}.keys(), Progress{State: Placed})
	}
	wantState(t, g, name, Accepted)
	wantState(t, g, Name{ID: "0"}, Unsent)
}

func TestOldErrorsAreKnownThroughAnotherOrigin(t *testing.T) {
	g, declined := NewGuard(), []ucp.Message{{Type: ucp.MessageError, Code: "payment_failed"}}
	g.Refused(Name{Origin: "https://shop.example", Endpoint: "https://api.example", ID: "c"}, declined)
	if got := g.OldErrors(Name{Origin: "https://www.shop.example", Endpoint: "https://api.example", ID: "c"}).News(declined); got != nil {
		t.Errorf("got the news %v, want none", got)
	}
}
