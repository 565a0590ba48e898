package jose

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Header is a JWS's protected header. Members that name a key by value or
// by URL are never trusted, and stay in Extra.
type Header struct {
	Alg   string    `json:"alg"`
	KeyID string    `json:"kid,omitzero"`
	Type  string    `json:"typ,omitzero"`
	B64   *bool     `json:"b64,omitzero"`
	Crit  []string  `json:"crit,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// Unencoded reports whether the payload is signed as it is (RFC 7797).
func (h Header) Unencoded() bool { return h.B64 != nil && !*h.B64 }

// A JWS is a parsed, and not yet verified, compact serialisation.
type JWS struct {
	Header Header
	// Payload is nil if it is detached.
	Payload []byte

	protected string
	signature []byte
}

// Parse reads a compact JWS strictly.
func Parse(compact string) (*JWS, error) {
	parts := strings.SplitN(compact, ".", 4)
	if len(parts) != 3 || strings.ContainsAny(compact, "\r\n") {
		return nil, errors.New("not a compact JWS")
	}
	j := &JWS{protected: parts[0]}
	header, err := B64.DecodeString(parts[0])
	if err != nil {
		return nil, errors.New("the JWS header is not unpadded base64url")
	}
	if err := wire.Unmarshal(header, &j.Header); err != nil {
		return nil, fmt.Errorf("the JWS header: %w", err)
	}
	switch h := j.Header; {
	case signatureSize[h.Alg] == 0:
		return nil, fmt.Errorf("%w: alg %.16q", ErrUnsupported, h.Alg)
	case h.Crit != nil && (!slices.Equal(h.Crit, []string{"b64"}) || h.B64 == nil):
		return nil, errors.New(`the JWS header's "crit" is not understood`)
	case h.Unencoded() && (h.Crit == nil || parts[1] != ""):
		return nil, errors.New(`"b64":false needs "crit" and a detached payload`)
	}
	if parts[1] != "" {
		if j.Payload, err = B64.DecodeString(parts[1]); err != nil {
			return nil, errors.New("the JWS payload is not unpadded base64url")
		}
	}
	if j.signature, err = B64.DecodeString(parts[2]); err != nil {
		return nil, errors.New("the JWS signature is not unpadded base64url")
	}
	return j, nil
}

// Verify checks a JWS that carries its payload.
func (j *JWS) Verify(key PublicKey) error {
	if j.Payload == nil {
		return errors.New("the JWS has no payload")
	}
	return j.verify(key, j.Payload)
}

// VerifyDetached checks a JWS that does not carry its payload.
func (j *JWS) VerifyDetached(key PublicKey, payload []byte) error {
	if j.Payload != nil {
		return errors.New("the JWS's payload is not detached")
	}
	return j.verify(key, payload)
}

func (j *JWS) verify(key PublicKey, payload []byte) error {
	if j.Header.Alg != key.Alg {
		return fmt.Errorf("%w: alg is %s, and the key is for %s", ErrSignature, j.Header.Alg, key.Alg)
	}
	return key.Verify(signingInput(j.protected, j.Header, payload), j.signature)
}

func signingInput(protected string, h Header, payload []byte) []byte {
	input := make([]byte, 0, len(protected)+1+B64.EncodedLen(len(payload)))
	input = append(append(input, protected...), '.')
	if h.Unencoded() {
		return append(input, payload...)
	}
	return B64.AppendEncode(input, payload)
}

// Sign returns a compact JWS. The key sets the header's alg and kid.
func Sign(key ucp.Key, h Header, payload []byte) (string, error) {
	protected, signature, err := sign(key, h, payload)
	return protected + "." + B64.EncodeToString(payload) + "." + signature, err
}

// SignDetached is Sign with the payload left out.
func SignDetached(key ucp.Key, h Header, payload []byte) (string, error) {
	protected, signature, err := sign(key, h, payload)
	return protected + ".." + signature, err
}

func sign(key ucp.Key, h Header, payload []byte) (protected, signature string, err error) {
	if h.Alg, err = Algorithm(key.Signer); err != nil {
		return "", "", err
	}
	h.KeyID = key.ID
	header, err := wire.Marshal(&h) // not by jwx, which leaves names unescaped
	if err != nil {
		return "", "", err
	}
	protected = B64.EncodeToString(header)
	raw, err := SignRaw(key.Signer, signingInput(protected, h, payload))
	return protected, B64.EncodeToString(raw), err
}
