package httpx

import (
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
)

// A TLSVersionError is a host that has no version of TLS in common with the client.
type TLSVersionError struct {
	Err          error
	tls12Allowed bool
}

func (e *TLSVersionError) Error() string {
	if e.tls12Allowed {
		return "the host speaks neither TLS 1.3 nor 1.2: " + e.Err.Error()
	}
	return "the host does not speak TLS 1.3, and TLS 1.2 needs Network.AllowTLS12: " + e.Err.Error()
}

func (e *TLSVersionError) Unwrap() error { return e.Err }

// explainTLS names the setting that bears on a failed handshake. Package
// crypto/tls exports no type for these alerts, so their words are matched.
func (c *Client) explainTLS(err error) error {
	if err == nil {
		return nil
	}
	_, unknownAuthority := errors.AsType[x509.UnknownAuthorityError](err)
	text := err.Error()
	switch {
	case strings.Contains(text, "tls: protocol version not supported"), strings.Contains(text, "tls: server selected unsupported protocol version"):
		return &TLSVersionError{err, c.cfg.AllowTLS12}
	case strings.Contains(text, "tls: handshake failure") && !c.cfg.AllowTLS12: // how some older servers say the same
		return fmt.Errorf("%w; if the host speaks only TLS 1.2, see Network.AllowTLS12", err)
	case unknownAuthority:
		return fmt.Errorf("%w; for a private authority, see Network.RootCAs", err)
	}
	return err
}
