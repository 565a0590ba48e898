package payment

import (
	"encoding/json"
	"fmt"
)

// Each type that can hold card data, a credential or a checkout's id prints a summary.

// String returns a form that is safe to log.
func (c Card) String() string { return "Card(" + c.brand() + " [redacted])" }

// String returns a form that is safe to log.
func (a Acquired) String() string { return "Acquired(" + a.Instrument.String() + ")" }

// String returns a form that is safe to log.
func (s Source) String() string { return fmt.Sprintf("Source(%v [redacted])", s.Handlers) }

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(%v)", r.Sources) }

// String returns a form that is safe to log.
func (o Offer) String() string { return fmt.Sprintf("Offer(%s, %v)", o.Name, o.Amount) }

// String returns a form that is safe to log.
func (c Challenge) String() string { return "Challenge(" + string(c.Kind) + " [redacted])" }

// String returns a form that is safe to log.
func (b Binding) String() string { return "Binding([redacted])" }

// String returns a form that is safe to log.
func (c ProcessorConfig) String() string {
	return "ProcessorConfig(" + c.Declaration.Name + " [redacted])"
}

// MarshalJSON writes String, so that a logged slice of them shows nothing either.
func (s Source) MarshalJSON() ([]byte, error) { return json.Marshal(s.String()) }

// MarshalJSON writes String, so that a logged slice of them shows nothing either.
func (o Offer) MarshalJSON() ([]byte, error) { return json.Marshal(o.String()) }

// String returns a form that is safe to log.
func (c Config) String() string { return "Config([redacted])" }

// String returns a form that is safe to log.
func (t TokenizerConfig) String() string {
	return "TokenizerConfig(" + t.Declaration.Name + " [redacted])"
}

// String returns a form that is safe to log.
func (g GooglePayRequest) String() string { return "GooglePayRequest([redacted])" }

// String returns a form that is safe to log.
func (g GooglePayDataRequest) String() string { return "GooglePayDataRequest([redacted])" }

// String returns a form that is safe to log.
func (e *Encrypter) String() string { return "Encrypter" }

// String returns a form that is safe to log.
func (g *GooglePay) String() string { return "GooglePay" }

// String returns a form that is safe to log.
func (p *Processor) String() string { return "Processor" }

// String returns a form that is safe to log.
func (t *Tokenizer) String() string { return "Tokenizer" }

// String returns a form that is safe to log.
func (w *Wallet) String() string { return "Wallet" }
