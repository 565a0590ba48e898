package httpsig

import (
	"crypto/sha256"
	"encoding/base64"
	"time"

	"github.com/dunglas/httpsfv"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/ucp"
)

// Sign sets Signature and Signature-Input, and Content-Digest if there is a body.
func Sign(m *Message, key ucp.Key, now time.Time) error {
	if len(m.Body) > 0 {
		sum := sha256.Sum256(m.Body)
		m.Header.Set("Content-Digest", "sha-256=:"+base64.StdEncoding.EncodeToString(sum[:])+":")
	}
	input := httpsfv.InnerList{Params: httpsfv.NewParams()}
	for _, name := range m.required() {
		input.Items = append(input.Items, httpsfv.NewItem(name))
	}
	input.Params.Add("created", now.Unix())
	input.Params.Add("keyid", key.ID)
	params, err := httpsfv.Marshal(input)
	if err != nil {
		return err
	}
	base, err := m.base(input)
	if err != nil {
		return err
	}
	signature, err := jose.SignRaw(key.Signer, base)
	if err != nil {
		return err
	}
	m.Header.Set("Signature-Input", "sig1="+params)
	m.Header.Set("Signature", "sig1=:"+base64.StdEncoding.EncodeToString(signature)+":")
	return nil
}
