package purchase

import "fmt"

// These hold checkouts, links and the application's own data.

// String returns a form that is safe to log.
func (p Purchase) String() string {
	return fmt.Sprintf("Purchase(%q, %s, %s)", p.ID, p.State, p.Business)
}

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(%q, %d budgets)", r.ID, len(r.Budgets)) }

// String returns a form that is safe to log.
func (c Config) String() string { return "Config([redacted])" }

// String returns a form that is safe to log.
func (l *Ledger) String() string { return "Ledger" }
