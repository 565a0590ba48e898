package ucp

import "crypto"

// A Key is a private key and the id under which its public half is published.
type Key struct {
	ID string
	// Signer holds an ECDSA or Ed25519 key, in memory or in a KMS.
	Signer crypto.Signer `json:"-"`
}
