package main

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	const want = `paid 5.40 USD with visa 4242 through com.example.processor_tokenizer
paid 5.40 USD with visa 4242 through com.example.platform_tokenizer
paid 5.40 USD with visa 4242 through com.example.platform_encrypted
presenting dev.ucp.common.payment.device_data_collection
presenting dev.ucp.common.payment.three_ds_challenge
paid 5.40 USD with visa 3220 through com.example.processor_tokenizer
4 charges
`
	if diff := cmp.Diff(want, out.String()); diff != "" {
		t.Error(diff)
	}
}
