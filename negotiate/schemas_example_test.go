package negotiate_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"testing/fstest"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func ExamplePlatform_Schemas() {
	ctx := context.Background()
	platform := ucptest.NewPlatform(negotiate.Config{})
	defer platform.Close()

	schemas, err := platform.Schemas(ucp.Version20260825, ucp.CapabilityCheckout, ucp.CapabilityDiscount)
	if err != nil {
		log.Panic(err)
	}
	schema, err := schemas.Request(ctx, "create_checkout")
	if err != nil {
		log.Panic(err)
	}
	violations, err := schema.Validate([]byte(`{"line_items": [{"item": {"id": "mug"}, "quantity": 0}]}`))
	fmt.Println(violations, err)
	// Output: [$.line_items[0].quantity must be at least 1 (minimum)] <nil>
}

func ExampleSchemas_WriteMirror() {
	ctx := context.Background()
	platform := ucptest.NewPlatform(negotiate.Config{})
	defer platform.Close()
	dir, _ := os.MkdirTemp("", "schemas")
	defer os.RemoveAll(dir)

	for _, v := range ucp.Versions() {
		schemas, err := platform.Schemas(v)
		if err == nil {
			err = schemas.WriteMirror(ctx, dir)
		}
		if err != nil {
			log.Panic(err)
		}
	}
	cfg := negotiate.Config{ProfileURL: "https://agent.example/ucp", SchemaMirror: os.DirFS(dir)}

	_, err := fs.Stat(cfg.SchemaMirror, "ucp.dev/2026-08-25/schemas/shopping/checkout.json")
	fmt.Println(err)
	// Output: <nil>
}

func ExampleValidation() {
	ctx := context.Background()
	business := ucptest.NewBusiness()
	defer business.Close()
	platform := ucptest.NewPlatform(negotiate.Config{
		Validation: negotiate.ValidateStrict,
		SchemaMirror: fstest.MapFS{
			"ucp.dev/2026-08-25/schemas/shopping/checkout.json": {Data: []byte(`{"required": ["buyer"]}`)},
		},
	})
	defer platform.Close()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		log.Panic(err)
	}
	req := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}}

	_, err = checkout.NewClient(shop).Create(ctx, req)
	if found, ok := errors.AsType[*ucp.ViolationError](err); ok {
		fmt.Println(found.Violations[0].Path, found.Violations[0].Rule)
	}
	// Output: $.buyer required
}
