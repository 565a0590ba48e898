package commands

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// The names of the two schemas that are no operation's.
const (
	businessProfile = "business_profile"
	platformProfile = "platform_profile"
)

// A schemaQuery is what the flags say about which schemas are meant.
type schemaQuery struct {
	app          *app
	business     string
	capabilities []string
	response     bool
}

func (a *app) schemaCommand() *cobra.Command {
	q := &schemaQuery{app: a}
	list := a.command(&cobra.Command{Use: "list", Short: "List the operations that have a schema"}, 0, 0, q.list)
	show := a.command(&cobra.Command{
		Use: "print OPERATION", Short: "Print an operation's schema, with its extensions, as one JSON Schema",
		Example: "  ucpkit schema print create_checkout --release 2026-04-08\n  ucpkit schema print get_order --response --business shop.example",
	}, 1, 1, q.print)
	validate := a.command(&cobra.Command{
		Use: "validate OPERATION FILE", Short: "Check a JSON file against an operation's schema",
		Long:    "Check a JSON file, or - for standard input, against an operation's schema.\nIt exits with 3 if the file breaks it.",
		Example: "  ucpkit schema validate create_checkout request.json\n  ucpkit schema validate business_profile ucp.json",
	}, 2, 2, q.validate)
	mirror := a.command(&cobra.Command{
		Use: "mirror DIR", Short: "Copy a release's or a business's schemas into a folder",
		Long: `Copy a release's or a business's schemas into a folder, for --schemas and for
negotiate.Config.SchemaMirror. One folder can hold several releases.`,
		Example: "  ucpkit schema mirror ./schemas --release 2026-08-25",
	}, 1, 1, q.mirror)
	for _, c := range []*cobra.Command{list, show, validate, mirror} {
		f := c.Flags()
		f.StringVar(&q.business, "business", "", "use what would be negotiated with this `BUSINESS`")
		f.StringSliceVar(&q.capabilities, "capability", nil, "compose only the capability of this `NAME` (default: all)")
		f.StringVar(&a.settings.release, "release", "", "use the release of this `DATE` (default: the newest)")
		if c == show || c == validate {
			f.BoolVar(&q.response, "response", false, "use the response's schema, and not the request's")
		}
		c.MarkFlagsMutuallyExclusive("business", "capability")
		a.fetchFlags(c)
	}
	return parent(&cobra.Command{
		Use: "schema", Short: "Print, apply and mirror the protocol's JSON Schemas",
		Long: `Print, apply and mirror the protocol's JSON Schemas. They are fetched from their
publishers, unless --schemas has them.

An OPERATION is a name from "schema list", such as create_checkout.`,
	}, list, show, validate, mirror)
}

func (q *schemaQuery) schemas(ctx context.Context) (*negotiate.Schemas, error) {
	a := q.app
	if q.business != "" {
		shop, err := a.look(ctx, q.business)
		if err != nil {
			return nil, err
		}
		if a.usesStandIns(q.business) {
			a.log.Line("note: %s", standInNote)
		}
		return shop.Schemas(), nil
	}
	releases, err := releasesOrAll([]string{a.settings.release})
	if err != nil {
		return nil, err
	}
	cfg, err := a.config(false)
	if err != nil {
		return nil, err
	}
	platform, err := a.newPlatform(cfg)
	if err != nil {
		return nil, err
	}
	return platform.Schemas(releases[0], q.capabilities...)
}

const standInNote = "for a business on this machine, the sandbox's small schemas stand in for the published ones, unless --schemas has those"

func (a *app) usesStandIns(business string) bool {
	return onThisMachine(business) && cmp.Or(a.settings.schemas, a.Getenv("UCPKIT_SCHEMAS")) == ""
}

func (q *schemaQuery) schema(ctx context.Context, name string) (*negotiate.Schema, error) {
	schemas, err := q.schemas(ctx)
	switch {
	case err != nil:
		return nil, err
	case name == businessProfile:
		return schemas.BusinessProfile(ctx)
	case name == platformProfile:
		return schemas.PlatformProfile(ctx)
	}
	find := schemas.Request
	if q.response {
		find = schemas.Response
	}
	schema, err := find(ctx, name)
	if errors.Is(err, ucp.ErrInvalidRequest) || errors.Is(err, ucp.ErrUnsupported) {
		err = exit.WithHint(exit.BadInput("%w", err), "'ucpkit schema list' names the operations. One that only reads or cancels needs --response.")
	}
	return schema, err
}

func (q *schemaQuery) list(ctx context.Context, _ []string) error {
	schemas, err := q.schemas(ctx)
	if err != nil {
		return err
	}
	names := append(schemas.Operations(), businessProfile, platformProfile)
	q.app.show(map[string][]string{"operations": names}, func(p *output.Printer) { p.Lines("", names...) })
	return nil
}

func (q *schemaQuery) print(ctx context.Context, args []string) error {
	schema, err := q.schema(ctx, args[0])
	if err == nil {
		q.app.out.Document(json.RawMessage(schema.JSON()))
	}
	return err
}

func (q *schemaQuery) validate(ctx context.Context, args []string) error {
	name, file := args[0], args[1]
	data, err := q.app.readJSON(file)
	if err != nil {
		return err
	}
	schema, err := q.schema(ctx, name)
	if err != nil {
		return err
	}
	violations, err := schema.Validate(data)
	if err != nil {
		return fmt.Errorf("%s was not checked: %w", file, err)
	}
	q.app.show(struct {
		Valid      bool            `json:"valid"`
		Violations []ucp.Violation `json:"violations"`
	}{len(violations) == 0, append([]ucp.Violation{}, violations...)}, func(p *output.Printer) {
		if len(violations) == 0 {
			p.Line("%s is valid", file)
		}
		for _, v := range violations {
			p.Line("%s: %v", file, v)
		}
	})
	if len(violations) > 0 {
		return exit.ErrFaults
	}
	return nil
}

func (q *schemaQuery) mirror(ctx context.Context, args []string) error {
	q.app.live = true
	schemas, err := q.schemas(ctx)
	if err != nil {
		return err
	}
	if err := schemas.WriteMirror(ctx, args[0]); err != nil {
		return err
	}
	q.app.show(map[string]string{"dir": args[0]}, func(p *output.Printer) { p.Line("Wrote the schemas. To use them: --schemas %s", args[0]) })
	return nil
}
