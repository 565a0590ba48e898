package checkouts

import (
	"bytes"
	"encoding/json"
	"maps"

	"github.com/ucpkit/ucpkit/checkout"
)

// This file finds credentials wherever a business or a caller has put them, beyond
// the members that the specification gives them.

const credentialMember = "credential"

// withoutNested returns a checkout's JSON without any member named "credential", and
// the tokens that those held. Handlers' and actions' settings stay, since they must go on working.
func withoutNested(data json.RawMessage) (_ json.RawMessage, tokens []string, changed bool) {
	if !bytes.Contains(data, []byte(`"`+credentialMember+`"`)) {
		return data, nil, false
	}
	var members map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if decoder.Decode(&members) != nil {
		return data, nil, false
	}
	var walk func(any)
	walk = func(value any) {
		switch value := value.(type) {
		case []any:
			for _, element := range value {
				walk(element)
			}
		case map[string]any:
			if credential, found := value[credentialMember]; found {
				tokens, changed = append(tokens, secretsOf(credential)...), true
				delete(value, credentialMember)
			}
			for _, member := range value {
				walk(member)
			}
		}
	}
	settings := map[string]any{}
	for _, name := range []string{"ucp", "actions"} {
		if member, found := members[name]; found {
			settings[name] = member
			delete(members, name)
		}
	}
	if walk(members); changed {
		maps.Copy(members, settings)
		data, _ = json.Marshal(members) // all of it has just been decoded
	}
	return data, tokens, changed
}

// secretsOf lists the parts of a credential that can pay.
func secretsOf(credential any) (secrets []string) {
	switch credential := credential.(type) {
	case string:
		return []string{credential}
	case json.Number:
		return []string{credential.String()}
	case map[string]any:
		for _, name := range []string{"token", "number", "cryptogram", "encrypted_data"} {
			secrets = append(secrets, secretsOf(credential[name])...)
		}
	}
	return secrets
}

// tokensOf lists what can pay in a checkout, as the business sent it.
func tokensOf(co *checkout.Checkout) []string {
	whole, _ := co.MarshalJSON() // without it, the typed members must do
	_, tokens, _ := withoutNested(whole)
	if co.AP2 != nil {
		tokens = append(tokens, co.AP2.CheckoutMandate.Reveal())
		for _, mandate := range co.AP2.PaymentMandates {
			tokens = append(tokens, mandate.Reveal())
		}
	}
	return append(tokens, instrumentTokens(co)...)
}

// instrumentTokens lists what can pay among a checkout's instruments.
func instrumentTokens(co *checkout.Checkout) (tokens []string) {
	if co.Payment == nil {
		return nil
	}
	for _, in := range co.Payment.Instruments {
		if IDIsToken(co, in) {
			tokens = append(tokens, in.ID)
		}
		if c := in.Credential; c != nil {
			tokens = append(tokens, c.Token.Reveal(), c.Number.Reveal(), c.Cryptogram.Reveal(), c.EncryptedData.Reveal())
		}
	}
	return tokens
}
