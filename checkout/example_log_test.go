package checkout_test

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

type savedCheckout struct {
	Checkout *checkout.Checkout // named, not embedded
	Attempt  int
}

func (s savedCheckout) LogValue() slog.Value {
	return slog.GroupValue(slog.Any("checkout", s.Checkout), slog.Int("attempt", s.Attempt))
}

func Example_logging() {
	withoutTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	logger := slog.New(slog.NewJSONHandler(os.Stdout, &slog.HandlerOptions{ReplaceAttr: withoutTime}))
	co := &checkout.Checkout{
		ID: "c1?key=secret", Status: checkout.StatusIncomplete,
		Messages: []ucp.Message{{Type: "error", Code: "invalid", Content: "jane@example.com bounces"}},
	}

	logger.Info("saved", "row", savedCheckout{co, 1})
	logger.Info("refused", "messages", fmt.Sprint(co.Messages))
	// Output:
	// {"level":"INFO","msg":"saved","row":{"checkout":"Checkout(\"incomplete\", 0 lines, \"0.00\")","attempt":1}}
	// {"level":"INFO","msg":"refused","messages":"[Message(\"error\", \"invalid\")]"}
}
