package transport

import (
	"net/url"
	"slices"

	"github.com/ucpkit/ucpkit/internal/failures"
)

// AddSecret names a credential that the call carries outside its body.
func (c *Call) AddSecret(s string) { c.hidden = append(c.hidden, s) }

// AddSecrets is AddSecret for a list that is worth making only if the call fails.
func (c *Call) AddSecrets(list func() []string) { c.listHidden = append(c.listHidden, list) }

// Scrub makes a business's words about a call safe to log.
func (c *Call) Scrub(text string) string { return failures.Scrub(text, c.secrets(), 400) }

// ScrubCode is Scrub for an error's code.
func (c *Call) ScrubCode(code string) string { return failures.ScrubCode(code, c.secrets()) }

func (c *Call) secrets() []string {
	all := slices.Concat(c.hidden, c.Credentials, []string{c.ID, url.PathEscape(c.ID)}, failures.SecretsIn(c.Body))
	for _, list := range c.listHidden {
		all = append(all, list()...)
	}
	return all
}
