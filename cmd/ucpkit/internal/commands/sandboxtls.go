package commands

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// writeCertificate replaces only what an earlier sandbox wrote: the name could
// be that of a private key, given in the belief that the sandbox reads it.
func writeCertificate(name string, certificate *x509.Certificate) error {
	old, err := os.ReadFile(name) //nolint:gosec // the user named it
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case len(old) > 0 && !holdsOnly(old, certificate.Subject.String()):
		return fmt.Errorf("%s exists and is not a sandbox's certificate; name a new file", name)
	}
	return os.WriteFile(name, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}), 0o644) //nolint:gosec // it is public
}

// holdsOnly reports whether data is one certificate, of that subject.
func holdsOnly(data []byte, subject string) bool {
	block, rest := pem.Decode(data)
	if block == nil || len(bytes.TrimSpace(rest)) > 0 {
		return false
	}
	certificate, err := x509.ParseCertificate(block.Bytes)
	return err == nil && certificate.Subject.String() == subject
}
