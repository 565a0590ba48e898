package ap2

import (
	"context"
	"encoding/json"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

// A WalletRequest asks the buyer's wallet for mandates over OpenID4VP. The
// wallet obtains the consent, and signs with the key of the buyer's credential.
type WalletRequest struct {
	// TransactionData is an element of the request's transaction_data.
	TransactionData ucp.Secret
	// Expect is what the answer must meet. Put its Nonce in the request, set its
	// Issuers, and its Audience to what the wallet will write, and pass it to
	// [Verify]. Another replica gets the same from AskWallet, given the same
	// stored checkout and Purchase.Nonce.
	Expect Expect
}

// AskWallet verifies the checkout again and returns what to ask a wallet for.
// credentialIDs are the ids, in the request's DCQL query, of the credentials
// that may answer. The mandates are valid for 15 minutes, which includes the
// buyer's time to decide.
func AskWallet(ctx context.Context, p Purchase, credentialIDs ...string) (*WalletRequest, error) {
	if len(credentialIDs) == 0 {
		return nil, badInput("a wallet request needs the id of a credential")
	}
	d, err := p.draft(ctx)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	d.stamp(now, now.Add(15*time.Minute))
	contents := []any{d.checkoutContent}
	for _, content := range d.paymentContents {
		contents = append(contents, content)
	}
	request, disclosures, err := sdjwt.Conceal(sdjwt.Object{
		"type": "delegate", "format": typeRoot, "credential_ids": credentialIDs,
		"transaction_data_hashes_alg": []sdjwt.Hash{sdjwt.SHA256}, "delegate_payload": contents,
	})
	var data []byte
	if request["delegate_disclosures"] = disclosures; err == nil {
		data, err = json.Marshal(request)
	}
	if err != nil {
		return nil, badInput("%v", err)
	}
	return &WalletRequest{ucp.NewSecret(jose.B64.EncodeToString(data)), Expect{
		BusinessKeys: p.Business.PublicKey, Audience: d.presentation.Audience, Nonce: d.presentation.Nonce,
		CheckoutHash: d.hash, Payments: d.payments, Merchant: d.merchant,
	}}, nil
}
